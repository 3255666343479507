"""Functions of many states at once: their forms, and the refusal of those that mix the states."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import pybraid
from pybraid._api.arguments import system_from
from pybraid._methods.catalogue import METHODS
from pybraid._model.grid import time_grid

from ranks import on_ranks

GRID = time_grid((0, 1), 1000)
RATES = np.array([1.0, 2, 3])


def lorenz(t, y):
    return [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]


def factory_of(f, y0, **keywords):
    start = np.asarray(y0, dtype=float)
    return system_from(f, GRID, start, {"vectorized": True, **keywords}).propagators


def sweep(factory, starts, steps=50):
    first = np.linspace(0, GRID.steps - steps, len(starts)).astype(int)
    return factory.for_tableau(METHODS["rk4"]).step_batch(starts, GRID, first, steps)[0]


@pytest.mark.parametrize("levels", [1, None, 3])
@pytest.mark.parametrize("method", ["rk4", "sdirk3"])
def test_a_solve_matches_scipy(method, levels):
    def f(t, y, force):
        assert y.shape == (2, len(t)) and t.ndim == 1
        return y[1], force * np.cos(t) - np.sin(y[0])

    keywords = {"steps": 512, "args": (0.5,), "method": method, "levels": levels}
    result = pybraid.solve(f, (0, 2), [1, 0], vectorized=True, **keywords)
    wanted = solve_ivp(
        lambda t, y: [y[1], np.cos(t) / 2 - np.sin(y[0])],
        (0, 2),
        [1, 0],
        t_eval=result.t,
        rtol=1e-12,
        atol=1e-12,
    )
    assert result.converged
    np.testing.assert_allclose(result.y, wanted.y.T, atol=1e-8)


@pytest.mark.parametrize("by_keyword", [False, True])
def test_a_vectorized_stepper(by_keyword):
    def step(y, t0, t1, level):
        assert y.shape == t0.shape == t1.shape == (len(y),)
        return y * np.exp(np.sin(t1) - np.sin(t0))

    def tangent(y, v, t0, t1, level):
        return v * math.exp(math.sin(t1) - math.sin(t0))

    stepper = pybraid.Stepper(step, tangent, vectorized=not by_keyword)
    result = pybraid.solve(stepper, (0, 3), 2, steps=64, levels=2, rank=1, vectorized=by_keyword)
    np.testing.assert_allclose(result.y, 2 * np.exp(np.sin(result.t)), rtol=1e-9)


def test_exponents_of_a_linear_system():
    spectrum = pybraid.lyapunov(
        lambda t, y: [y[1] - y[0], -2 * y[1]], (0, 100), [1, 1], steps=1000, vectorized=True
    )
    np.testing.assert_allclose(spectrum.exponents, [-1, -2], atol=1e-3)


def keeps_and_overwrites(t, y, seen=[]):  # noqa: B006
    seen.append(y)
    y *= -1
    t[:] = np.nan
    return y


@pytest.mark.parametrize(
    ("shape", "f", "constant_entries"),
    [
        ((), lambda t, y: -y, []),
        ((), lambda t, y: [-y], []),
        ((), lambda t, y: 1, [0]),
        ((1,), lambda t, y: -y[0], []),
        ((3,), lambda t, y: (-y[0], 1, -y[2]), [1]),
        ((3,), lambda t, y: [np.float32(1), list(-y[1]), np.array(1.0)], [0, 2]),
        ((3,), lambda t, y: np.asfortranarray(-y), []),
        ((3,), lambda t, y: list(np.asfortranarray(-y)), []),
        ((3,), lambda t, y: (-y).astype(">f8"), []),
        ((3,), keeps_and_overwrites, []),
        ((2, 3), lambda t, y: -y, []),
        ((2, 3), lambda t, y: -y.reshape(6, -1), []),
        ((2, 3), lambda t, y: list(-y.reshape(6, -1)), []),
        ((2, 3), lambda t, y: [-y[0], 1.0], [3, 4, 5]),
        ((2, 3), lambda t, y: [-y[0], (-y[1, 0], 1, -y[1, 2])], [4]),
    ],
)
@pytest.mark.parametrize("count", [1, 2, 3, 6, 13])
def test_forms_of_a_result(shape, f, constant_entries, count):
    starts = np.random.default_rng(0).uniform(1, 2, (count, math.prod(shape)))
    wanted = starts * math.exp(-0.02)
    wanted[:, constant_entries] = starts[:, constant_entries] + 0.02
    np.testing.assert_allclose(sweep(factory_of(f, np.ones(shape)), starts, 20), wanted, rtol=1e-13)


def branching(t, y):
    return -y if t > 0.5 else y


NOT_VECTORIZED = [
    (lambda t, y: np.roll(y, 1) - y, "mixes the columns"),
    (lambda t, y: y.mean() - y, "mixes the columns"),
    (lambda t, y: -y / np.linalg.norm(y), "mixes the columns"),
    (lambda t, y: 1e-6 * y.max() - y, "mixes the columns"),
    (lambda t, y: np.where(t > 0.9, np.roll(y, 1), -y), "at t = 0.9.*mixes the columns"),
    (lambda t, y: -y if t[0] > 0.5 else y, "times of the others"),
    (lambda t, y: -y if np.any(t > 0.5) else y, "times of the others"),
    (branching, "truth value of an array"),
    (lambda t, y: [math.sin(y[0, 0] if len(t) == 1 else y[0]), 0, 0], "TypeError"),
    (lambda t, y: np.array([y[1], y[0], 1.0]), "list of rows"),
    (lambda t, y: -RATES * y, r"returned the shape \(3, 3\), but must return \(3, 1\)"),
    (lambda t, y: -y.T, r"returned the shape \(7, 3\), but must return \(3, 7\)"),
    (lambda t, y: -y / y.size, "number of columns"),
    (lambda t, y: np.random.default_rng().random(y.shape), "two values for one argument"),
]


@pytest.mark.parametrize(("f", "cause"), NOT_VECTORIZED)
@pytest.mark.parametrize("y0", [[1, 1, 1], [0.5, 0, -1]])
def test_the_start_names_the_cause(f, cause, y0):
    with pytest.raises(ValueError, match=f"f is not vectorized: .*{cause}"):
        pybraid.solve(f, (0, 1), y0, steps=100, vectorized=True)


def test_a_stepper_that_mixes_is_refused():
    stepper = pybraid.Stepper(lambda y, t0, t1, _: y * np.exp(t0 - t1.max()), vectorized=True)
    with pytest.raises(ValueError, match=r"step is not vectorized: .*times of the others"):
        pybraid.solve(stepper, (0, 1), [1, 2], steps=100)


def mixing_between(begin, end):
    return lambda t, y: np.where((begin < t) & (t < end), y.mean() - y, -y)


@given(st.floats(0.17, 0.3))
def test_mixing_in_a_small_part_of_a_window_is_found_in_its_states_and_in_its_sweeps(begin):
    factory = factory_of(mixing_between(begin, begin + 0.03), RATES)
    times = GRID.times(range(1001))
    states = np.outer(np.exp(-times), RATES)
    factory.check_states(times[:150], states[:150])
    with pytest.raises(ValueError, match="mixes the columns"):
        factory.check_states(times, states)
    with pytest.raises(ValueError, match="mixes the columns"):
        sweep(factory, states[::16], 64)


def test_a_branch_on_the_state_is_named_when_it_is_first_met():
    factory = factory_of(lambda t, y: -y if y.max() < 5 or y[0] > 0 else y, RATES)
    with pytest.raises(ValueError, match=r"not vectorized: .*truth value"):
        sweep(factory, np.outer([1, 2, 3, 4], RATES))


def solve_with_late_mixing(world):
    try:
        f = mixing_between(0.87, 0.93)
        pybraid.solve(f, (0, 1), RATES, steps=512, levels=2, vectorized=True, comm=world)
    except ValueError as error:
        return str(error)


def test_every_rank_hears_of_mixing():
    for message in (solve_with_late_mixing(None), *on_ranks(2, solve_with_late_mixing)):
        assert "mixes the columns" in message


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_rounding_in_a_matrix_product_is_no_mixing(precision):
    n = 50
    laplacian = (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)).astype(precision) * 100.1
    steady = np.linalg.solve(laplacian.astype(float), -np.ones(n))  # where all terms cancel
    factory = factory_of(lambda t, y: laplacian @ y.astype(precision) + 1, steady)
    states = np.tile(steady, (37, 1))
    factory.check_states(np.linspace(0, 1, 37), states)
    np.testing.assert_allclose(sweep(factory, states, 200), states, rtol=1e-4)


def test_states_outside_the_domain_do_not_fail_the_check_of_the_start():
    def f(t, y):
        return [[-math.sqrt(1 - entry) for entry in y[0]], -y[1]]

    result = pybraid.solve(f, (0, 1), [1, 1], steps=20, levels=1, vectorized=True)
    np.testing.assert_allclose(result.last, [1, math.exp(-1)], rtol=1e-6)


@pytest.mark.parametrize("levels", [1, 2])
def test_a_domain_error_on_the_solution_is_raised(levels):
    def f(t, y):
        return [[-1 - math.sqrt(entry) for entry in y[0]]]

    with pytest.raises(ValueError, match=r"^math domain error|nonnegative"):
        pybraid.solve(f, (0, 2), [1], steps=64, levels=levels, vectorized=True)


def test_the_checks_take_few_calls():
    calls = []
    factory = factory_of(lambda t, y: calls.append(t) or lorenz(t, y), RATES)
    calls.clear()
    states = sweep(factory, np.random.default_rng(0).uniform(-9, 9, (300, 3)), 400)
    factory.check_states(np.linspace(0, 1, 300), states)
    assert 1600 < len(calls) < 1.03 * 1600


@pytest.mark.parametrize(
    ("f", "vectorized", "error", "message"),
    [
        (pybraid.problems.Lorenz(), True, TypeError, "leave out vectorized"),
        (lorenz, "yes", TypeError, "vectorized"),
        (3, True, TypeError, "f must be a function"),
        (lambda t, y: None, True, TypeError, "returned None"),
        (lambda t, y: 1j * y, True, TypeError, "complex"),
        (lambda t, y: y[:2], True, ValueError, r"^f returned the shape \(2, 1\)"),
        (lambda t, y: {}[1], True, KeyError, "1"),
    ],
)
def test_bad_input(f, vectorized, error, message):
    with pytest.raises(error, match=message):
        pybraid.solve(f, (0, 1), RATES, steps=10, vectorized=vectorized)


def test_a_c_function_cannot_be_vectorized():
    f = numba.cfunc("void(float64, CPointer(float64), CPointer(float64), voidptr)")(
        lambda t, y, out, data: None
    )
    with pytest.raises(TypeError, match="C function of one state"):
        pybraid.solve(f, (0, 1), RATES, steps=10, vectorized=True)
