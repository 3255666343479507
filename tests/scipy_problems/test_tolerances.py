"""Grids that tolerances choose, against SciPy and closed forms."""

import math
import runpy

import numpy as np
import pytest
import scipy.integrate
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

import pybraid
from pybraid._methods.catalogue import SCIPY_METHODS, tableau_of
from pybraid._methods.embedded import error_estimator
from pybraid.problems import KuramotoSivashinsky, Lorenz

from launch import ROOT

CLASSIC = runpy.run_path(str(ROOT / "benchmarks/classic_problems.py"))
PROBLEMS, lorenz = CLASSIC["PROBLEMS"], CLASSIC["lorenz"]


def oscillator(t, y):
    return np.array([y[1], -y[0]])


def test_the_orders_of_the_methods_and_of_their_estimators():
    orders = {
        name: (tableau_of(name).order, *(each.order for each in error_estimator(name).embedded))
        for name in SCIPY_METHODS
    }
    assert orders == {"RK23": (3, 2), "RK45": (5, 4), "DOP853": (8, 5, 3), "Radau": (5, 3)}


@pytest.mark.parametrize(
    ("name", "method", "rtol"),
    [
        ("Arenstorf", "DOP853", 1e-9),
        ("Kepler", "RK45", 1e-6),
        ("Van der Pol, 2", "RK23", 1e-4),
        ("Van der Pol, 1000", "Radau", 1e-4),
        ("Robertson", "Radau", 1e-6),
        ("Ginzburg-Landau", "RK45", 1e-3),
    ],
)
def test_error_is_no_larger_than_scipys(name, method, rtol):
    problem = PROBLEMS[name]

    def keywords(rtol):
        return {"method": method, "rtol": rtol, "atol": rtol * problem.atol_share}

    tight, theirs = (
        scipy.integrate.solve_ivp(*problem[:3], **keywords(each)).y[:, -1]
        for each in (rtol / 1000, rtol)
    )
    result = pybraid.solve(*problem[:3], vectorized=True, **keywords(rtol))
    assert result.converged and result.t[-1] == problem.t_span[1]
    assert result.windows.steps[result.windows.levels > 1].sum() > 0.7 * result.settings.steps
    assert np.abs(result.last - tight).max() < 3 * np.abs(theirs - tight).max()


@pytest.mark.parametrize("vectorized", [False, True])
def test_scipy_would_accept_every_step_of_a_chaotic_run(vectorized):
    tolerances = {"rtol": 1e-7, "atol": 1e-7}
    result = pybraid.solve(lorenz, (0, 12), [-8, 8, 27], vectorized=vectorized, **tolerances)
    assert len(result.windows) > 1 and not result.fell_back
    for i, h in enumerate(np.diff(result.t)):
        solver = scipy.integrate.RK45(lorenz, 0, result.y[i], h, first_step=h, **tolerances)
        solver.step()
        assert solver.t == h and np.abs(solver.y - result.y[i + 1]).max() < 1e-7


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from(SCIPY_METHODS), st.floats(-2, 2).filter(bool))
def test_linear_systems(seed, method, span):
    a, y0 = np.split(np.random.default_rng(seed).standard_normal((4, 3)), [3])
    result = pybraid.solve(lambda t, y: a @ y, (0, span), y0[0], method=method, rtol=1e-6)
    exact = expm(span * a) @ y0[0]
    assert np.abs(result.last - exact).max() < 2e-5 * np.abs(result.y).max()
    assert (np.diff(result.t) * np.sign(span) > 0).all() and result.t[-1] == span


@pytest.mark.parametrize("method", SCIPY_METHODS[:3])
def test_one_level_takes_scipys_own_steps(method):
    keywords = {"method": method, "rtol": 1e-6, "atol": [1e-9, 1e-5]}
    theirs = scipy.integrate.solve_ivp(oscillator, (0, 200), [1, 0], **keywords)
    result = pybraid.solve(oscillator, (0, 200), [1, 0], levels=1, **keywords)
    assert not result.fell_back and len(result.windows) > 1
    assert_allclose(result.t, theirs.t, rtol=1e-9)


@pytest.mark.parametrize("vectorized", [False, True])
def test_max_step_and_first_step(vectorized):
    limits = {"max_step": 0.01, "first_step": 0.002}
    result = pybraid.solve(oscillator, (0, 20), [1, 0], vectorized=vectorized, **limits)
    assert result.t[1] == 0.002 and np.diff(result.t).max() <= 0.01 * (1 + 1e-9)
    assert len(result.t) < 3000


def test_atol_for_each_entry():
    def error(atol):
        result = pybraid.solve(lambda t, y: [0, -20 * y[1]], (0, 1), [1, 1e-9], atol=atol)
        return abs(result.last[1] / (1e-9 * math.exp(-20)) - 1)

    assert error([1e-6, 0]) < 1e-2 < error([0, 1e-6])


def test_jumps_in_f():
    result = pybraid.solve(lambda t, y: [math.floor(t)], (0, 5.5), [0], rtol=1e-9, atol=1e-9)
    assert result.converged and result.last == pytest.approx(12.5, abs=1e-6)


def test_a_fallback_is_reported():
    result = pybraid.solve(lorenz, (0, 2), [1, 1, 1], rtol=1e-9, levels=2, max_iterations=1)
    assert result.converged and result.fell_back and "in sequence" in result.message
    tight = scipy.integrate.solve_ivp(lorenz, (0, 2), [1, 1, 1], rtol=1e-11, atol=1e-11)
    assert_allclose(result.last, tight.y[:, -1], rtol=1e-4)


@pytest.mark.parametrize("method", ["RK45", "Radau"])
@pytest.mark.parametrize("f", [lambda t, y: y**2, lambda t, y: [1 if t < 1 else np.nan]])
def test_a_blow_up_is_no_result(f, method):
    with pytest.warns(pybraid.ConvergenceWarning, match=r"t = (1\b|1\.0|0\.99)"):
        result = pybraid.solve(f, (0, 2), [1.0], method=method)
    assert not result.converged and np.isnan(result.last).all()
    assert result.t[-1] < 1.01 and np.isfinite(result.y).all()


def test_an_exception_on_the_solution_is_raised():
    with pytest.raises(ValueError, match="math domain"):
        pybraid.solve(lambda t, y: [math.sqrt(1 - t)], (0, 2), [0.0])


@pytest.mark.parametrize(
    ("problem", "method"), [(Lorenz(), "RK45"), (KuramotoSivashinsky(32, 22), "Radau")]
)
def test_built_in_problems(problem, method):
    start = problem.initial_state()
    result = pybraid.solve(problem, (0, 2), start, rtol=1e-8, atol=1e-8)
    fine = pybraid.solve(problem, (0, 2), start, steps=2000, method=method, levels=1)
    assert result.settings.method == method and result.windows.levels.max() > 1
    assert_allclose(result.last, fine.last, atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"steps": 10, "rtol": 1e-6}, TypeError, "leave out rtol"),
        ({"t_span": [0, 1, 2], "max_step": 1}, TypeError, "leave out max_step"),
        ({"method": "rk4"}, TypeError, "steps is needed.*RK45"),
        ({"f": pybraid.Stepper(lambda y, *rest: y)}, TypeError, "steps is needed"),
        ({"lyapunov": True}, TypeError, "give steps"),
        ({"rtol": -1}, ValueError, "rtol must not be negative"),
        ({"atol": [1, 2, 3]}, ValueError, "shape of y0"),
        ({"atol": np.nan}, ValueError, "finite"),
        ({"max_step": 0}, ValueError, "max_step must be positive"),
        ({"first_step": 2}, ValueError, "first_step must be at most"),
        ({"t_span": (1, 1)}, ValueError, "strictly"),
    ],
)
def test_bad_input(changes, error, words):
    with pytest.raises(error, match=words):
        pybraid.solve(**{"f": oscillator, "t_span": (0, 1), "y0": [1, 0], **changes})
