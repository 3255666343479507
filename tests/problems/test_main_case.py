"""KS on 256 points, with 8192 steps over 4 Lyapunov times, against the SciPy baseline."""

import json

import numpy as np
import pytest

import pybraid

from launch import ROOT
from oracles import ks_lobatto_steps
from ranks import on_ranks
from reference.ks_baseline import march

KS = pybraid.problems.KuramotoSivashinsky(nx=256, length=64)
SPAN, STEPS = 4 * KS.lyapunov_time, 8192
MGRIT = {"levels": 4, "coarsening": (16, 4), "rank": 9, "defer_level": 1, "tol": 1e-8}
BASELINE = json.loads((ROOT / "tests/reference/ks_256x8192.json").read_text())["last"]


def solve(**keywords):
    return pybraid.solve(KS, (0, SPAN), KS.initial_state(), steps=STEPS, **keywords)


def history_and_end(world):
    whole = solve(comm=world, **MGRIT).gather()
    return whole and (whole.residuals, whole.y[-1])


@pytest.fixture(scope="module")
def result():
    return solve(**MGRIT)


def test_sequential_stepping_ends_at_the_baseline():
    np.testing.assert_allclose(solve(levels=1).y[-1], BASELINE, atol=1e-6, rtol=0)


def test_mgrit_ends_at_the_baseline(result):
    assert result.converged
    assert result.iterations <= 10
    np.testing.assert_allclose(result.y[-1], BASELINE, atol=1e-4, rtol=0)


def test_trajectory_has_a_small_residual_at_every_point(result):
    stepped = ks_lobatto_steps(result.y[:-1], SPAN / STEPS)
    np.testing.assert_allclose(stepped[-1], march(result.y[-2], SPAN / STEPS, 1), atol=1e-9, rtol=0)
    np.testing.assert_array_equal(result.y[0], KS.initial_state())
    assert np.sqrt(np.mean((result.y[1:] - stepped) ** 2, axis=1).sum()) < 1e-8


@pytest.mark.parametrize("ranks", [2, 3])
def test_history_is_the_same_on_more_ranks(result, ranks):
    residuals, end = on_ranks(ranks, history_and_end, timeout=300)[0]
    np.testing.assert_allclose(residuals, result.residuals, rtol=1e-12)
    np.testing.assert_array_equal(end, result.y[-1])
