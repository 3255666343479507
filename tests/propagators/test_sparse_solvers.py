"""Both sparse solvers: UMFPACK, and SciPy's."""

import os
import sys

import numpy as np
import pytest
from scipy import sparse

import pybraid
from pybraid._propagators import sparse_lu

from launch import run
from reference.ks_baseline import circulant, march


def umfpack():
    """Only CI must have it."""
    if sparse_lu._umfpack() is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("scikit-umfpack is not installed")
    return sparse_lu._umfpack()


@pytest.fixture(params=["umfpack", "scipy"])
def solver(request, monkeypatch):
    if request.param == "umfpack":
        umfpack()
    monkeypatch.setenv("PYBRAID_SPARSE", request.param)
    assert (sparse_lu.sparse_lu() is sparse_lu.Umfpack) == (request.param == "umfpack")


FIRST = circulant([1 / 12, -2 / 3, 0, 2 / 3, -1 / 12], 64)
LINEAR = circulant([1 / 6, -23 / 12, 31 / 6, -41 / 6, 31 / 6, -23 / 12, 1 / 6], 64)
START = np.sin(2 * np.pi * np.arange(64) / 64)


def solve_ks(start=START, t_span=(0, 4), **options):
    def jac(t, u):
        return LINEAR - FIRST * u[:, np.newaxis] - sparse.diags_array(FIRST @ u)

    def f(t, u):
        return LINEAR @ u - u * (FIRST @ u)

    return pybraid.solve(f, t_span, start, steps=16, method="lobatto3c", jac=jac, **options)


def test_ks_matches_the_baseline(solver):
    np.testing.assert_allclose(solve_ks(rank=2).y[-1], march(START, 0.25, 16, 1e-12), atol=1e-9)


def test_pattern_may_change_from_step_to_step(solver):
    def jac(t, y):
        return sparse.csr_array([[-50, 50.0 * (t > 0.5)], [0, 0]])

    def f(t, y):
        return jac(t, y) @ y

    options = {"steps": 8, "method": "backward_euler", "levels": 1}
    result = pybraid.solve(f, (0, 1), [1, 2], jac=jac, **options)
    np.testing.assert_allclose(result.y, pybraid.solve(f, (0, 1), [1, 2], **options).y, atol=1e-12)


def test_duplicate_entries_add_up(solver):
    twice = sparse.csc_array(([-400.0, -600], [0, 0], [0, 2]), shape=(1, 1))
    result = pybraid.solve(
        lambda t, y: -1000 * y, (0, 1), [1], steps=1, method="backward_euler", jac=twice
    )
    assert result.y[-1] == pytest.approx(1 / 1001)


def test_singular_matrix_is_a_failed_step(solver):
    with pytest.warns(pybraid.ConvergenceWarning, match="Newton"):
        pybraid.solve(
            lambda t, y: y,
            (0, 1),
            [1, 1],
            steps=1,
            method="backward_euler",
            jac=sparse.eye_array(2),
        )


def test_symbolic_factorisation_is_made_once(monkeypatch):
    calls, context = [], umfpack().UmfpackContext
    for name in ("symbolic", "numeric"):
        method = getattr(context, name)
        monkeypatch.setattr(context, name, lambda *a, m=method: calls.append(m.__name__) or m(*a))
    growing = np.append(0, np.geomspace(0.01, 4, 16))  # steps that no one factorisation serves
    assert solve_ks(START + 0.1, growing, levels=1).converged
    assert calls.count("symbolic") == 1
    assert calls.count("numeric") > 1


WITHOUT_UMFPACK = """
import sys
sys.modules["scikits.umfpack"] = None
import os, numpy as np, pybraid, pytest
from scipy import sparse

ks = pybraid.problems.KuramotoSivashinsky(nx=32)
assert pybraid.solve(ks, (0, 5), ks.initial_state(), steps=256).converged
decay = lambda: pybraid.solve(
    lambda t, y: -y, (0, 1), [1], steps=1, method="backward_euler", jac=-sparse.eye_array(1)
)
print(decay().y[-1, 0])
os.environ["PYBRAID_SPARSE"] = "umfpack"
with pytest.raises(ValueError, match="needs the extra"):
    decay()
"""


def test_all_works_without_suitesparse(tmp_path):
    assert float(run([sys.executable, "-c", WITHOUT_UMFPACK], cwd=tmp_path).stdout) == 0.5
