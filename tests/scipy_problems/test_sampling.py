"""t_eval, dense output and events, against closed forms and SciPy."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.integrate
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pybraid

GRIDS = [{"steps": 1000, "window": 300}, {"rtol": 1e-9, "atol": 1e-9, "window": 100}]


def oscillator(t, y, *args):
    return np.array([y[1], -y[0]])


def circle(t):
    return np.stack([np.cos(t), -np.sin(t)], axis=-1)


def event(function, **attributes):
    vars(function).update(attributes)
    return function


@pytest.mark.parametrize("method", ["euler", "trapezoid", "rk4", "RK45", "DOP853", "Radau"])
def test_the_interpolant_keeps_the_accuracy_of_the_steps(method):
    result = pybraid.solve(oscillator, (0, 6), [1, 0], steps=20, method=method, dense_output=True)
    times = np.linspace(0, 6, 500)
    assert np.array_equal(result.sol(result.t), result.y)
    between, on_grid = result.sol(times) - circle(times), result.y - circle(result.t)
    assert np.abs(between).max() < 1.5 * np.abs(on_grid).max()


def test_the_interpolant_of_a_stiff_problem():
    def f(t, y):
        return -1e8 * (y - np.cos(t)) - np.sin(t)

    result = pybraid.solve(f, (0, 6), 1.0, steps=12, method="Radau", dense_output=True)
    assert_allclose(result.sol(np.linspace(0, 6, 99)), np.cos(np.linspace(0, 6, 99)), atol=1e-7)


def test_shapes_and_reach_of_the_interpolant_of_a_stepper():
    stepper = pybraid.Stepper(lambda y, t0, t1, level: y * np.exp(1j * (t1 - t0)))
    result = pybraid.solve(stepper, (1, 0), np.full((2, 3), 1j), steps=16, dense_output=True)
    sol = pickle.loads(pickle.dumps(result)).sol
    assert sol(0.3).shape == (2, 3) and sol([[0.1, 0.2]]).shape == (1, 2, 2, 3)
    assert_allclose(sol([0.3, 1.001])[:, 0, 0], 1j * np.exp([-0.7j, 0.001j]), rtol=1e-9)
    assert np.isnan(sol([2, -1])).all()


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sets(st.floats(0, 10) | st.integers(0, 10)), st.sampled_from(GRIDS), st.booleans())
def test_any_t_eval(chosen, grid, backwards):
    t_span, times = (10, 0) if backwards else (0, 10), sorted(chosen, reverse=backwards)
    result = pybraid.solve(oscillator, t_span, circle(t_span[0]), t_eval=times, **grid)
    assert result.t.tolist() == times and result.y.shape == (len(times), 2)
    assert_allclose(result.y, circle(np.array(times)), atol=1e-7)
    assert_allclose(result.last, circle(t_span[1]), atol=1e-7)


@pytest.mark.parametrize("grid", ["steps", "max_step"])
def test_with_t_eval_memory_does_not_grow_with_the_steps(grid):
    def peak(steps):
        keywords = {grid: steps if grid == "steps" else 1 / steps, "window": 200}
        tracemalloc.start()
        pybraid.solve(lambda t, y: -y, (0, 1), np.ones(50), t_eval=[1], vectorized=True, **keywords)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(800) * 1.5 > peak(4000)


@pytest.mark.parametrize("t_span", [(0.1, 20), (20, 0.1)])
@pytest.mark.parametrize("grid", GRIDS)
def test_events_are_scipys(grid, t_span):
    events = [
        lambda t, y, level: y[0] - level,
        event(lambda t, y, level: y[1], direction=1),
        event(lambda t, y, level: y[0], direction=-1, terminal=3),
        lambda t, y, level: 1,
    ]
    call = oscillator, t_span, circle(t_span[0])
    theirs = scipy.integrate.solve_ivp(*call, events=events, args=(0.5,), rtol=1e-11, atol=1e-11)
    result = pybraid.solve(*call, events=events, args=(0.5,), dense_output=True, **grid)
    for t, y, wanted in zip(result.t_events, result.y_events, theirs.t_events, strict=True):
        assert_allclose(t, wanted, atol=1e-6)
        assert_allclose(y, circle(wanted), atol=1e-6)
    assert result.converged and result.terminal_event == 2
    assert result.t[-1] == result.t_events[2][-1] and f"{result.t[-1]:.6g}." in result.message
    assert np.array_equal(result.last, result.y[-1]) and np.isnan(result.sol(t_span[1])).all()


def test_a_zero_on_a_time_point_counts_once():
    events = [lambda t, y: t * (t - 0.25) * (t - 0.5) * (t - 1)]
    result = pybraid.solve(oscillator, (0, 1), [1, 0], steps=64, window=32, events=events)
    assert result.t_events[0].tolist() == [0, 0.25, 0.5, 1]


def test_a_terminal_event_at_the_start():
    stop = event(lambda t, y: y[1], terminal=True)
    result = pybraid.solve(oscillator, (0, 1), [1, 0], events=stop, dense_output=True)
    assert result.t.tolist() == [0, 0] and result.sol(0).tolist() == result.last.tolist() == [1, 0]


def raises_beyond(t, y):
    if t > 0.97:
        raise LookupError("the table has ended")
    return y**2


@pytest.mark.parametrize("grid", [{"steps": 2000}, {"rtol": 1e-8}])
@pytest.mark.parametrize("f", [lambda t, y: y**2, raises_beyond])
def test_what_lies_beyond_a_terminal_event_does_no_harm(f, grid):
    events = [event(lambda t, y: y - 10, terminal=True), lambda t, y: math.log(12 - y)]
    result = pybraid.solve(f, (0, 2), 1.0, events=events, t_eval=[0.5, 0.95], **grid)
    assert result.converged and result.t.tolist() == [0.5]
    assert_allclose([*result.t_events[0], result.last], [0.9, 10], rtol=1e-5)


@pytest.mark.parametrize("grid", [{"steps": 200}, {}])
def test_what_lies_before_a_terminal_event_is_raised(grid):
    with pytest.raises(LookupError):
        pybraid.solve(raises_beyond, (0, 2), 0.1, events=event(lambda t, y: 1, terminal=1), **grid)


def test_an_unconverged_window_has_no_events():
    seen = []
    keywords = {"steps": 4096, "levels": 3, "max_iterations": 1, "dense_output": True}
    with pytest.warns(pybraid.ConvergenceWarning):
        result = pybraid.solve(
            pybraid.problems.Lorenz(),
            (0, 10),
            [1, 1, 1],
            events=lambda *p: seen.append(p),
            **keywords,
        )
    assert not seen and not len(result.t_events[0]) and result.sol is None


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"t_eval": [0.5, 0.2]}, ValueError, "strictly increasing"),
        ({"t_eval": [0.2, 0.5], "t_span": (1, 0)}, ValueError, "strictly decreasing"),
        ({"t_eval": [2]}, ValueError, "within t_span"),
        ({"t_eval": 0.5}, ValueError, "a list of times"),
        ({"t_eval": [1], "save_every": 2}, TypeError, "not both"),
        ({"dense_output": "yes"}, TypeError, "True or False"),
        ({"events": [3]}, TypeError, "list of functions"),
        ({"events": lambda t, y: y}, TypeError, "one real number"),
        ({"events": lambda t, y: math.nan}, ValueError, "returned NaN"),
        ({"events": lambda t, y: 1 // (t < 0.5)}, ZeroDivisionError, "zero"),
        ({"events": event(lambda t, y: t, terminal=1.5)}, ValueError, "positive integer"),
        ({"events": event(lambda t, y: t, direction="up")}, TypeError, "must be a number"),
    ],
)
def test_bad_input(changes, error, words):
    with pytest.raises(error, match=words):
        pybraid.solve(**{"f": oscillator, "t_span": (0, 1), "y0": [1, 0], "steps": 9, **changes})
