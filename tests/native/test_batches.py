"""Steps of many intervals at once, in every instruction set that this processor has."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pybraid
from pybraid._api.arguments import system_from
from pybraid._methods.catalogue import METHODS
from pybraid._methods.theta import theta_method
from pybraid._model.grid import time_grid
from pybraid._native.propagators import Propagator, instruction_sets
from pybraid._propagators.system import Batching
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from tableaus import OTHERS

SEEDS = st.integers(0, 2**32 - 1)
UNIFORM = time_grid((0.3, 1.1), 200)
LISTED = time_grid(0.3 + np.cumsum(np.random.default_rng(0).uniform(1e-3, 6e-3, 201)), None)
GRIDS = st.sampled_from([UNIFORM, LISTED])
RK4, COARSE = METHODS["rk4"], theta_method(METHODS["rk4"], 4, True)
EXPLICIT = [RK4, COARSE, METHODS["heun"], OTHERS["one_stage_euler"], OTHERS["dormand_prince"]]
IMPLICIT = [METHODS[name] for name in ("backward_euler", "trapezoid", "lobatto3c", "sdirk3")]
IMPLICIT += [OTHERS[name] for name in ("gauss4", "lobatto3a4", "lobatto3b", "shuffled", "radau5")]


@pytest.fixture(scope="module", autouse=True, params=instruction_sets())
def every_instruction_set(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYBRAID_SIMD", request.param)
        yield


def lorenz(t, y):
    return 10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]


def ring(t, y):
    return (np.roll(y, -1, 0) - np.roll(y, 2, 0)) * np.roll(y, 1, 0) - y + 8


def forced(t, y):
    return y[1], t * t - y[0] * y[0] * y[0] - y[1] / (1 + t)


def forced_ring(t, y):
    return ring(t, y) * t


compiled_forced = numba.njit(forced)
calls_sine = numba.njit(lambda t, y: (y[1], -math.sin(y[0])))

# The problem, its equation in NumPy, its dimension, and whether it is vectorized.
CASES = {
    "lorenz": (Lorenz(), lorenz, 3, False),
    "lorenz96": (Lorenz96(7), ring, 7, False),
    "long lorenz96": (Lorenz96(70), ring, 70, False),
    "python": (forced, forced, 2, False),
    "long python": (forced_ring, forced_ring, 9, False),
    "vectorized": (forced, forced, 2, True),
    "long vectorized": (forced_ring, forced_ring, 9, True),
    "numba": (compiled_forced, forced, 2, False),
}


def factory_of(f, size, **keywords):
    return system_from(f, UNIFORM, np.ones(size), keywords).propagators


def propagator_of(case, tableau):
    f, _, size, vectorized = CASES[case]
    return factory_of(f, size, vectorized=vectorized).for_tableau(tableau)


def numpy_steps(f, tableau, y, times):
    """The states after each step, with a column for each interval. Implicit stages are found by
    fixed-point iteration."""
    states = []
    for t, h in zip(times[:-1], np.diff(times, axis=0), strict=True):
        slopes = np.zeros((len(tableau.b), *y.shape))
        for _ in range(30 if np.triu(tableau.a).any() else 1):
            for s, (row, c) in enumerate(zip(tableau.a, tableau.c, strict=True)):
                slopes[s] = f(t + c * h, y + h * np.tensordot(row, slopes, 1))
        y = y + h * np.tensordot(tableau.b, slopes, 1)
        states.append(y)
    return np.array(states)


def assert_matches_numpy(case, tableau, grid, seed, count):
    rng, (_, f, size, _) = np.random.default_rng(seed), CASES[case]
    steps, stride, every = rng.integers(1, [6, 3, 4])
    starts, first = rng.uniform(-3, 3, (count, size)), rng.integers(0, 201 - steps * stride, count)
    next_kept = rng.integers(1, steps + 2, count)
    propagator = propagator_of(case, tableau)
    last, kept = propagator.step_batch(starts, grid, first, steps, stride, every, next_kept)
    times = grid.times_at(first + stride * np.arange(steps + 1)[:, np.newaxis])
    wanted = numpy_steps(f, tableau, starts.T, times)
    np.testing.assert_allclose(last, wanted[-1].T, rtol=0, atol=2e-13)
    for j in range(count):
        wanted_rows = wanted[next_kept[j] - 1 :: every, :, j]
        np.testing.assert_allclose(kept[j], wanted_rows, rtol=0, atol=2e-13)
    chosen = rng.permutation(count)[: rng.choice([1, count])]
    again, _ = propagator_of(case, tableau).step_batch(
        starts[chosen], grid, first[chosen], steps, stride
    )
    np.testing.assert_array_equal(again, last[chosen])


@pytest.mark.parametrize("case", CASES)
@given(st.data(), GRIDS, SEEDS, st.integers(1, 9) | st.integers(10, 140))
def test_explicit_methods_match_numpy_wherever_an_interval_stands(case, data, grid, seed, count):
    tableau = data.draw(st.sampled_from(EXPLICIT[: 2 if case == "numba" else None]))
    assert_matches_numpy(
        case, tableau, grid, seed, count if "python" not in case else count % 9 + 1
    )


@pytest.mark.parametrize("case", ["vectorized", "long vectorized"])
@given(st.sampled_from(IMPLICIT), GRIDS, SEEDS, st.integers(1, 20))
def test_implicit_methods_match_numpy_wherever_an_interval_stands(case, tableau, grid, seed, count):
    assert_matches_numpy(case, tableau, grid, seed, count)


@pytest.mark.parametrize("case", CASES)
def test_a_failed_interval_spoils_only_itself(case):
    size, propagator = CASES[case][2], propagator_of(case, RK4)
    starts = np.random.default_rng(0).uniform(-3, 3, (70, size))
    sound, _ = propagator.step_batch(starts, UNIFORM, np.arange(70), 4)
    failing = [0, 5, 6, 69]
    starts[0, -1], starts[5, 0], starts[6], starts[69] = np.nan, np.inf, 1e90 * starts[6], np.nan
    with np.errstate(all="ignore"):
        last, kept = propagator.step_batch(starts, UNIFORM, np.arange(70), 4, next_kept=4)
    assert np.isnan(last[failing]).all() and not np.isfinite(kept[6]).all()
    np.testing.assert_array_equal(np.delete(last, failing, 0), np.delete(sound, failing, 0))
    starts[failing] = 1
    assert np.isfinite(propagator.step_batch(starts[:7], UNIFORM, 0, 4)[0]).all()


@pytest.mark.parametrize("method", ["rk4", "sdirk2"])
@pytest.mark.parametrize("count", [1, 30])
def test_f_gets_finite_states_at_the_times_of_the_grid(method, count):
    times = []

    def f(t, y):
        assert np.isfinite(y).all() and y.shape == (1, len(t))
        times.extend(t)
        return np.where(y > 2, np.inf, 100)

    propagator = factory_of(f, 1, vectorized=True).for_tableau(METHODS[method])
    times.clear()
    starts = np.linspace(-9, 2, count)[:, np.newaxis]
    last, _ = propagator.step_batch(starts, UNIFORM, 190, 10)
    np.testing.assert_allclose(last, np.where(starts + 4 > 2, np.nan, starts + 4))
    assert set(UNIFORM.times(range(191, 201))) <= set(times) and max(times) == UNIFORM.stop


def raising(error):
    def f(t, y):
        if np.any(y > 5):
            raise error
        return -y

    return f


@numba.njit
def compiled_raising(t, y):
    if y[0] > 5:
        raise ValueError("too large")
    return (-y[0],)


@pytest.mark.parametrize(
    ("f", "method"),
    [
        (raising(OverflowError), "rk4"),
        (raising(ZeroDivisionError), "rk4"),
        (raising(ValueError), "rk4"),
        (raising(ValueError), "sdirk3"),
        (compiled_raising, "rk4"),
    ],
)
def test_a_domain_error_is_narrowed_down_to_its_intervals(f, method):
    starts = np.ones((20, 1))
    starts[[3, 17, 18]] = 6
    factory = factory_of(f, 1, vectorized=f is not compiled_raising)
    assert factory.batching(method).width > 20
    last, _ = factory.for_tableau(METHODS[method]).step_batch(starts, UNIFORM, 0, 2)
    np.testing.assert_allclose(last, np.where(starts > 5, np.nan, math.exp(-0.008)), rtol=1e-10)


def van_der_pol(t, y):
    return y[1], 300 * ((1 - y[0] ** 2) * y[1] - y[0])


def van_der_pol_jacobian(t, y):
    assert y.shape == (2,) and np.ndim(t) == 0
    return [[0, 1], [-300 * (2 * y[0] * y[1] + 1), 300 * (1 - y[0] ** 2)]]


@pytest.mark.parametrize("jac", [None, van_der_pol_jacobian])
@pytest.mark.parametrize("method", ["backward_euler", "lobatto3c", "sdirk3"])
def test_stiff_intervals_take_the_steps_that_they_take_alone(method, jac):
    starts = np.random.default_rng(1).uniform([1.2, -30], [3, 30], (40, 2))
    single = factory_of(van_der_pol, 2, jac=jac).for_tableau(METHODS[method])
    batched = factory_of(van_der_pol, 2, jac=jac, vectorized=True).for_tableau(METHODS[method])
    last, _ = batched.step_batch(starts, UNIFORM, 0, 1, stride=2)
    wanted = [single.step(start, 0.008, t=0.3)[0] for start in starts]
    np.testing.assert_allclose(last, wanted, rtol=1e-11, atol=1e-11)


@given(st.sampled_from(IMPLICIT[:5]), st.lists(st.integers(-12, 12), min_size=3, max_size=3))
def test_batched_newton_does_not_depend_on_the_units(tableau, exponents):
    units, calls = 10.0 ** np.array(exponents), []

    def f(t, y):
        calls.append(len(t))
        return lorenz(t, y / units[:, np.newaxis]) * units[:, np.newaxis]

    propagator = factory_of(f, 3, vectorized=True).for_tableau(tableau)
    starts = np.random.default_rng(0).uniform(-9, 9, (30, 3))
    calls.clear()
    last, _ = propagator.step_batch(starts * units, UNIFORM, 0, 2)
    times = UNIFORM.times(range(3))[:, np.newaxis]
    wanted = numpy_steps(lorenz, tableau, starts.T, times)[-1].T
    np.testing.assert_allclose(last / units, wanted, rtol=0, atol=1e-13)
    assert len(calls) < 40


@given(st.sampled_from(IMPLICIT[:4]), st.lists(st.integers(-12, 12), min_size=4, max_size=4))
def test_batched_newton_solves_entries_that_start_at_zero_in_any_units(tableau, exponents):
    def f(t, y):
        return np.array([y[1], -y[0] - 9 * np.sin(y[0]), 0 * y[2], np.sin(t) - 20 * y[3] ** 3])

    units, starts = 10.0 ** np.array(exponents), np.array([[2.0, 0, 1, 0], [0, 1, 0, 0.5]])
    column = units[:, np.newaxis]
    arguments = lambda t, y: column * f(t, y / column), UNIFORM, starts[0] * units
    factory = system_from(*arguments, {"vectorized": True}).propagators
    last, _ = factory.for_tableau(tableau).step_batch(starts * units, UNIFORM, 0, 3, stride=3)
    wanted = numpy_steps(f, tableau, starts.T, UNIFORM.times(range(0, 10, 3))[:, np.newaxis])
    np.testing.assert_allclose(last / units, wanted[-1].T, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("edge", "side"), [(0, 1), (3, -1)])
def test_batched_newton_from_the_edge_of_the_domain(edge, side):
    with np.errstate(invalid="ignore"):
        factory = factory_of(
            lambda t, y: side * (1 - np.sqrt(side * (y - edge))), 1, vectorized=True
        )
        propagator = factory.for_tableau(METHODS["backward_euler"])
        last, _ = propagator.step_batch([[edge], [edge + side]], UNIFORM, 0, 1)
    root = (math.sqrt(0.004**2 + 4 * 0.004) - 0.004) / 2  # of r² = h (1 − r)
    np.testing.assert_allclose(side * (last[:, 0] - edge), [root**2, 1], rtol=1e-10)


def test_a_jacobian_that_is_far_too_large_gives_no_result():
    factory = factory_of(lambda t, y: -y, 2, jac=-1e30 * np.eye(2), vectorized=True)
    propagator = factory.for_tableau(METHODS["backward_euler"])
    assert np.isnan(propagator.step_batch(np.ones((5, 2)), UNIFORM, 0, 1)[0]).all()


def test_a_matrix_that_needs_pivoting_takes_the_step_alone():
    a = np.array([[250.0, 1000], [1000, 0]])  # the first pivot of I - h A is 0
    propagator = factory_of(lambda t, y: a @ y, 2, jac=a, vectorized=True)
    starts = np.arange(10.0).reshape(5, 2)
    grid = time_grid([0, 1 / 250, 1], None)
    last, _ = propagator.for_tableau(METHODS["backward_euler"]).step_batch(starts, grid, 0, 1)
    np.testing.assert_allclose(last.T, np.linalg.solve(np.eye(2) - a / 250, starts.T), atol=1e-13)


@pytest.mark.parametrize(("method", "most_calls"), [("rk4", 4), ("lobatto3c", 6), ("sdirk2", 10)])
def test_intervals_share_their_calls(method, most_calls):
    calls = []
    factory = factory_of(lambda t, y: calls.append(t) or lorenz(t, y), 3, vectorized=True)
    calls.clear()
    starts = np.random.default_rng(0).uniform(-9, 9, (100, 3))
    factory.for_tableau(METHODS[method]).step_batch(starts, UNIFORM, np.arange(100), 5)
    assert 5 <= len(calls) <= 5 * most_calls


@given(GRIDS, st.integers(1, 30))
def test_a_vectorized_black_box(grid, count):
    stepper = pybraid.Stepper(lambda y, t0, t1, level: y * t1 / t0 + level, vectorized=True)
    propagator = Propagator.black_box(factory_of(stepper, 2)._map(0))
    starts, first = np.arange(2.0 * count).reshape(count, 2), 3 * np.arange(count)
    starts[-1] = np.nan
    last, _ = propagator.step_batch(starts, grid, first, 4, stride=2)
    growth = grid.times_at(first + 8) / grid.times_at(first)
    np.testing.assert_allclose(last, starts * growth[:, np.newaxis], rtol=1e-14)


@numba.njit
def table_lookup(t, y, rates, offset=1):
    y[0] += offset  # it may change its argument
    if y[0] > 50:
        raise KeyError("off the table")
    return -rates[int(y[0]) % 3], 1


def test_an_inlined_function_with_arguments_and_an_exception():
    rates = np.array([1.0, 2, 3])
    factory = factory_of(table_lookup, 2, args=(rates,))
    assert factory.batching("rk4").kind == "lanes"
    starts = np.column_stack([np.arange(20) + 0.5, np.zeros(20)])
    starts[4] = np.nan
    last, _ = factory.for_tableau(RK4).step_batch(starts, UNIFORM, 0, 5)
    slopes = np.column_stack([-rates[(np.arange(20) + 1) % 3], np.ones(20)])
    np.testing.assert_allclose(last, starts + 0.02 * slopes)
    starts[11] = 60
    with pytest.raises(KeyError, match="off the table"):
        factory.for_tableau(RK4).step_batch(starts, UNIFORM, 0, 5)


def test_a_numba_function_that_cannot_be_vectorised_is_not_inlined():
    assert factory_of(calls_sine, 2).batching("rk4") == Batching()


@pytest.mark.parametrize(
    ("f", "size", "vectorized", "method", "wanted"),
    [
        (Lorenz(), 3, False, "rk4", Batching("lanes", 5504)),
        (Lorenz(), 3, False, "euler", Batching()),
        (Lorenz96(40), 40, False, "rk4", Batching("lanes", 448)),
        (Lorenz96(40), 40, False, "sdirk2", Batching()),
        (KuramotoSivashinsky(32), 32, False, "lobatto3c", Batching()),
        (ring, 40, False, "rk4", Batching()),
        (ring, 40, True, "rk4", Batching("vectorized", 400)),
        (ring, 40, True, "lobatto3c", Batching("vectorized", 80)),
        (ring, 80, True, "lobatto3c", Batching()),
        (ring, 9000, True, "rk4", Batching()),
    ],
)
def test_the_planner_learns_the_same_in_every_set(f, size, vectorized, method, wanted):
    assert factory_of(f, size, vectorized=vectorized).batching(method) == wanted
