"""Locking, windows and the rule for their tolerance, on spans far past the paper's horizon."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from oracles import ks_lobatto_steps, lorenz96_rhs, lorenz_euler_defects, lorenz_rhs

LORENZ = Lorenz()


def solve(problem, lyapunov_times, **keywords):
    t_span, steps = (0, lyapunov_times * problem.lyapunov_time), 2048 * lyapunov_times
    result = pybraid.solve(problem, t_span, problem.initial_state(), steps=steps, **keywords)
    assert result.converged
    return result


def lorenz_residual(result):
    """With the one step length of the grid, since the differences of late times are rounded."""
    h = result.t[-1] / result.settings.steps
    return np.linalg.norm(np.diff(result.y, axis=0) - h * lorenz_rhs(result.y[:-1]))


@pytest.mark.parametrize(
    ("span", "levels", "most"), [(12, 2, 10), (24, 2, 15), (48, 2, 25), (24, 5, 30)]
)
@pytest.mark.parametrize("cycle", ["V", "nested"])
def test_lorenz_in_one_window(span, levels, most, cycle):
    result = solve(LORENZ, span, levels=levels, window=2048 * span, rank=3, tol=1e-10, cycle=cycle)
    assert (len(result.windows), result.settings.levels) == (1, levels)
    assert result.iterations <= most
    assert lorenz_residual(result) < 1e-10


@pytest.mark.parametrize("cycle", ["V", "F"])
def test_ks_on_four_levels_over_8_lyapunov_times(cycle):
    options = {"levels": 4, "coarsening": (16, 4), "rank": 9, "window": 16384, "cycle": cycle}
    assert solve(KuramotoSivashinsky(), 8, **options).iterations <= 15


def assert_by_mgrit(result, problem):
    assert not result.fell_back
    assert result.windows.levels.min() >= 2
    assert (result.windows.stop - result.windows.start).min() >= 2 * problem.lyapunov_time
    assert result.windows.steps.sum() == result.settings.steps


def test_defaults_solve_lorenz_over_1000_lyapunov_times():
    result = solve(LORENZ, 1000)
    assert_by_mgrit(result, LORENZ)
    assert lorenz_residual(result) < 1e-10


def test_defaults_solve_lorenz96_over_50_lyapunov_times(tmp_path):
    solve(Lorenz96(), 50, output=tmp_path / "run.h5")
    result = pybraid.load(tmp_path / "run.h5")
    assert_by_mgrit(result, Lorenz96())
    x, h, slopes = result.y[:-1], result.t[1], [0]
    for node in (0, 0.5, 0.5, 1):
        slopes.append(lorenz96_rhs(x + node * h * slopes[-1]))
    change = h / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])
    assert np.linalg.norm(np.diff(result.y, axis=0) - change) < 1e-9


def test_defaults_solve_ks_over_100_lyapunov_times():
    """On a coarser mesh than usual, for speed; benchmarks/long_spans.py has the usual one."""
    problem = KuramotoSivashinsky(nx=96)
    result = solve(problem, 100)
    assert_by_mgrit(result, problem)
    parts = np.array_split(np.arange(len(result.t) - 1), 800)
    gaps = (result.y[at + 1] - ks_lobatto_steps(result.y[at], result.t[1]) for at in parts)
    assert np.sqrt(sum(np.sum(gap**2) for gap in gaps) / problem.nx) < 1e-8


def test_locked_points_cost_no_more_steps():
    starts = []

    def euler(y, t0, t1, level):
        starts.extend([t0] * (level == 0))
        return y + (t1 - t0) * lorenz_rhs(y)

    options = {"levels": 2, "coarsening": 2, "rank": 0, "relaxation": "F", "window": 2000}
    options["cycle"] = "V"
    result = pybraid.solve(
        pybraid.Stepper(euler), (0, 3), LORENZ.initial_state(), steps=2000, **options
    )
    assert starts.count(result.t[1998]) >= result.iterations > 8
    assert starts.count(0) <= 4


@given(st.integers(1, 300), st.integers(1, 90), st.integers(1, 9), st.integers(1, 4), st.booleans())
def test_windows_tile_the_span(steps, window, every, levels, lock):
    t = 0.3 + np.linspace(0, 0.7, steps + 1) ** 1.2 * steps / 300
    options = {"steps": steps, "window": window, "levels": levels, "lock": lock}
    whole = pybraid.solve(LORENZ, t, [1, 2, 20], **options)
    assert whole.converged
    assert whole.windows.steps.tolist() == np.diff([*range(0, steps, window), steps]).tolist()
    np.testing.assert_allclose(whole.t, t, rtol=1e-15)
    assert np.linalg.norm(lorenz_euler_defects(whole.t, whole.y)) < 1e-10
    thinned = pybraid.solve(LORENZ, t, [1, 2, 20], save_every=every, **options)
    np.testing.assert_array_equal(thinned.t, whole.t[::every])
    np.testing.assert_array_equal(thinned.y, whole.y[::every])
    np.testing.assert_array_equal(thinned.last, whole.y[-1])


def test_windows_share_the_tolerance():
    result = solve(LORENZ, 16, window=1024, tol=1e-4, rank=0)
    assert result.windows.residual.max() < 1e-4 / np.sqrt(32)
    assert np.linalg.norm(result.windows.residual) == pytest.approx(lorenz_residual(result), 1e-3)
    assert result.iterations == result.windows.iterations.max()


def test_tolerance_that_rounding_does_not_allow_is_owned_up_to():
    result = solve(LORENZ, 64, window=1024, tol=1e-12)
    assert result.windows.residual.max() < 1e-12 < np.linalg.norm(result.windows.residual)
    assert "rounding does not allow" in result.message


def test_vectors_are_carried_from_window_to_window():
    directions = {}

    def tangent(y, v, t0, t1, level):
        directions.setdefault(t0, v)
        return v * np.exp((t1 - t0) * np.array([-3, 0.1]))

    stepper = pybraid.Stepper(
        lambda y, t0, t1, level: y / (1 - (t1 - t0) * np.array([-3, 0.1])), tangent
    )
    pybraid.solve(stepper, (0, 8), [1, 1], steps=128, window=64, levels=2, rank=1)
    assert abs(directions[0][0] / directions[0][1]) > 0.1
    assert abs(directions[4][0] / directions[4][1]) < 1e-3


def test_failures_ahead_of_the_front_are_contained():
    """Coarse steps overshoot into states for which f is undefined; the solution stays clear."""
    failures = []

    def f(t, y):
        failures.extend([t] * bool(np.abs(y).max() > 70))
        return lorenz_rhs(y) if np.abs(y).max() <= 70 else np.full(3, np.nan)

    options = {"levels": 2, "coarsening": 8, "theta": False, "rank": 3, "method": "euler"}
    options |= {"cycle": "V", "tol": 1e-8}
    result = pybraid.solve(f, (0, 2), LORENZ.initial_state(), steps=400, window=400, **options)
    assert failures
    assert result.converged
    assert np.linalg.norm(lorenz_euler_defects(result.t, result.y)) < result.settings.tol


def test_blow_up_in_a_later_window_gives_its_time_and_keeps_what_came_before():
    with pytest.warns(
        pybraid.ConvergenceWarning, match=r"from t = 1\.00.* blew up.*up to t = 0\.9"
    ):
        result = pybraid.solve(lambda t, u: u * u, (0, 2), 1, steps=1000, window=150)
    assert np.isnan([result.last, *result.y[result.t > 1.2]]).all()
    np.testing.assert_allclose(result.y[:451], 1 / (1 - result.t[:451]), rtol=1e-6)
