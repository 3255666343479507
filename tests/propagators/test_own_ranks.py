"""The user's own problem on several ranks."""

import os
import signal
import time
import traceback

import numpy as np
import pytest

import pybraid

from oracles import lorenz96_rhs
from ranks import on_ranks

FIELD = np.sin(np.arange(12.0) ** 2).reshape(3, 4)


def forced(t, y):
    return lorenz96_rhs(y, forcing=8 * np.cos(t))


CASES = {
    "differences": (forced, FIELD, {"rank": 3}),
    "pattern": (forced, FIELD, {"method": "sdirk2", "jac_sparsity": np.ones((12, 12)), "rank": 0}),
    "scalar": (lambda t, y: np.sin(t * y), 1, {"levels": 3, "coarsening": 3}),
    "black box": (pybraid.Stepper(lambda y, t0, t1, _: y + (t1 - t0) * forced(t0, y)), FIELD, {}),
    "blow-up": (lambda t, y: 8 * y * y, 1, {}),
}


def solve_all_cases(world):
    wholes = {}
    for name, (f, y0, keywords) in CASES.items():
        whole = pybraid.solve(f, (0, 0.25), y0, steps=25, **keywords).gather()
        wholes[name] = whole and (whole.message, whole.y)
    return wholes


@pytest.mark.filterwarnings("ignore::pybraid.ConvergenceWarning")
def test_same_result_as_on_one_rank():
    alone, shared = solve_all_cases(None), on_ranks(3, solve_all_cases)[0]
    for name in CASES:
        assert shared[name][0] == alone[name][0]
        if name != "blow-up":
            np.testing.assert_allclose(shared[name][1], alone[name][1], rtol=1e-13, atol=1e-14)


class Refusal(Exception):
    pass


def refuse():
    raise Refusal("no more")


def interrupt():
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.1)


def fail_on_rank_1(world, fault, role):
    """Once rank 1 has failed, the rest of a sweep would take the others ten minutes."""
    calls = []

    def costly(t, y):
        calls.append(t)
        if world.rank == 1 and len(calls) == 20:
            fault()
        time.sleep(0.01 * (len(calls) > 20))
        return -y

    def jac(t, y):
        return np.diag(costly(t, np.ones(2)))  # a sparse one would be kept, and seldom called

    f, keywords = {
        "f": (costly, {"method": "euler", "theta": False}),
        "jac": (lambda t, y: -y, {"jac": jac, "theta": False, "method": "backward_euler"}),
        "step": (pybraid.Stepper(lambda y, t0, t1, level: -costly(t0, y)), {}),
    }[role]
    keywords |= {"levels": 2, "window": 180_000}
    try:
        pybraid.solve(f, (0, 1), [1, 2], steps=180_000, coarsening=60_000, rank=0, **keywords)
    except BaseException as error:
        return type(error).__name__, str(error), traceback.format_exc()


def fail_in_every_way(world):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    errors = [fail_on_rank_1(world, refuse, role) for role in ("f", "jac", "step")]
    interrupted = fail_on_rank_1(world, interrupt, "f")
    return errors, interrupted, pybraid.solve(forced, (0, 0.1), FIELD, steps=16).converged


def test_exception_on_one_rank_ends_all_promptly_and_they_can_solve_again():
    for rank, (errors, interrupted, again) in enumerate(on_ranks(3, fail_in_every_way, timeout=60)):
        for kind, text, trace in errors:
            assert (kind == "Refusal" and "in refuse" in trace) == (rank == 1)
            assert text == ("no more" if rank == 1 else "on rank 1: Refusal: no more")
        assert interrupted[0] == "KeyboardInterrupt"
        assert again


def errors_when_rank_1_differs(world, changes):
    errors = []
    for change in changes:
        arguments = {"y0": FIELD, "steps": 8} | (change if world.rank == 1 else {})
        with pytest.raises((TypeError, ValueError)) as caught:
            pybraid.solve(forced, (0, 0.1), **arguments)
        errors.append(str(caught.value))
    for _ in range(1000):  # MPICH has 2048 communicators, and a solve uses three or more
        pybraid.solve(lambda t, y: -y, (0, 1e-6), 1, steps=8, method="euler", rank=0)
    return errors


def test_bad_input_on_one_rank_raises_on_all_and_no_communicator_leaks():
    faults = {
        "disagree on the shape of y0": {"y0": FIELD.T},
        "disagree on method": {"method": ([[0]], [1])},
        "jac returned the shape": {"jac": np.eye(2)},
        "positional argument": {"args": (1,)},
    }
    for errors in on_ranks(2, errors_when_rank_1_differs, list(faults.values())):
        for text, error in zip(faults, errors, strict=True):
            assert text in error
