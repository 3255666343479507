"""Solves for test_prebuilt.py, which compares two installations. It writes them as JSON."""

import json
import sys
import warnings
from unittest.mock import patch

import numpy as np

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz

COARSE_EULER = {"method": "euler", "levels": 2, "rank": 0, "theta": False, "tol": 1e-4}


def summary(problem, span, steps, **keywords):
    result = pybraid.solve(problem, (0, span), problem.initial_state(), steps=steps, **keywords)
    return {
        "converged": result.converged,
        "lock": result.settings.lock,
        "windows": len(result.windows),
        "residuals": list(result.residuals),
        "last": result.last.tolist(),
    }


def solves(**keywords):
    lorenz, ks = Lorenz(), KuramotoSivashinsky(nx=32, length=22)
    paper = lorenz, 4 * lorenz.lyapunov_time, 4096
    two_levels = {"levels": 2, "coarsening": 2, "relaxation": "F", "window": 4096, **keywords}
    return {
        "plain": summary(*paper, theta=False, rank=0, **two_levels),
        "theta": summary(*paper, theta=True, rank=0, **two_levels),
        "both": summary(*paper, theta=True, rank=3, **two_levels),
        "ks": summary(ks, 10, 256, levels=3, coarsening=4, rank=4, window=256, **keywords),
    }


def refusal(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except ValueError as error:
        return str(error)


def after_a_bad_last_correction():
    """The last residual as reported, and that of the result, which must be the measured iterate."""
    with patch("pybraid._mgrit.iteration._measure", return_value=(np.inf, 0)):
        result = pybraid.solve(lambda t, u: -u, (0, 4), 1, steps=64, **COARSE_EULER).gather()
    return result and [result.residuals[-1], np.linalg.norm(result.y[1:] - result.y[:-1] * 15 / 16)]


def only_with_prebuilt():
    import test_lowlevel_adjoint as adjoint
    import test_lowlevel_features as features
    from lowlevel_apps import Decay, quiet_core
    from mpi4py.MPI import COMM_WORLD

    features.every_feature(COMM_WORLD)
    adjoint.everything(COMM_WORLD)
    core, lorenz = quiet_core(Decay()), Lorenz()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybraid.ConvergenceWarning)
        cut_short = summary(lorenz, 10, 4096, levels=3, max_iterations=2)
        cut_short_core = quiet_core(Decay(), max_iter=2)
        cut_short_core.drive()
    return {
        "long": summary(lorenz, 20 * lorenz.lyapunov_time, 20480),
        "undone": after_a_bad_last_correction(),
        "cut short": [cut_short["converged"], cut_short_core.converged],
        "checks pass": core.test_all(0, 0.1, 0.2) and core.test_delta(0, 0.1, 1),
        "refusals": [
            refusal(summary, lorenz, 1, 64, lock=True),
            refusal(core.set_prefix_locking, True),
            refusal(core.set_fused_ops, project=max),
        ],
    }


if __name__ == "__main__":
    results = solves() | only_with_prebuilt()
    from mpi4py.MPI import COMM_WORLD

    if COMM_WORLD.rank == 0:
        with open(sys.argv[1], "w") as file:
            json.dump(results, file)
