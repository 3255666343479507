"""Exponents against closed forms, the sum rule, plain NumPy and published values."""

import math
import tracemalloc
import warnings

import numba
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import LowLevelCallable
from scipy.linalg import block_diag, expm

import pybraid
from pybraid import ConvergenceWarning, lyapunov
from pybraid._lyapunov.statistics import Batches, kaplan_yorke
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from oracles import lorenz96_rhs, lorenz_rhs

LORENZ_SUM = -41 / 3
MIXING = np.eye(5) + 0.3 * np.random.default_rng(1).standard_normal((5, 5))
MATRIX = MIXING @ block_diag(0.3, [[-0.1, 2], [-2, -0.1]], -0.8, -2) @ np.linalg.inv(MIXING)


def linear(t, y):
    return MATRIX @ y


@numba.njit
def compiled_linear(t, y):
    return (MATRIX * y).sum(axis=1)


def in_c():
    double, pointer = numba.float64, numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(double, pointer, pointer, numba.types.voidptr))
    def f(t, y, out, data):
        for i in range(5):
            out[i] = sum([MATRIX[i, j] * y[j] for j in range(5)])

    return f, LowLevelCallable(f.ctypes)


EXACT_STEP = expm(0.1 * MATRIX)
KINDS = {
    "bare": (linear, {}),
    "dense": (linear, {"jac": lambda t, y: MATRIX}),
    "constant": (linear, {"jac": MATRIX, "method": "sdirk3"}),
    "sparse": (linear, {"jac": lambda t, y: scipy.sparse.csr_array(MATRIX)}),
    "pattern": (linear, {"jac_sparsity": MATRIX != 0}),
    "product": (linear, {"jvp": lambda t, y, v: MATRIX @ v}),
    "numba": (compiled_linear, {}),
    "stepper": (pybraid.Stepper(lambda y, t0, t1, level: EXACT_STEP @ y), {}),
    "tangent": (pybraid.Stepper(lambda y, *_: EXACT_STEP @ y, lambda y, v, *_: EXACT_STEP @ v), {}),
}


def assert_has_the_rates(spectrum):
    np.testing.assert_allclose(spectrum.exponents[[0, 3, 4]], [0.3, -0.8, -2], atol=2e-3)
    assert spectrum.exponents[1:3].mean() == pytest.approx(-0.1, abs=1e-3)
    np.testing.assert_allclose(spectrum.exponents[1:3], -0.1, atol=0.03)  # a bounded wobble over T
    assert spectrum.kaplan_yorke == pytest.approx(3.125, abs=2e-3)
    assert spectrum.positive_sum == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_linear_system_has_the_real_parts_of_its_eigenvalues(kind):
    f, keywords = KINDS[kind]
    assert_has_the_rates(lyapunov(f, (0, 60), np.ones(5), steps=600, transient=30, **keywords))


def test_low_level_callable():
    _owner, f = in_c()
    assert_has_the_rates(lyapunov(f, (0, 60), np.ones(5), steps=600, transient=30))


def test_shaped_state_with_args_and_a_rate_that_varies_on_an_uneven_grid():
    rates = np.array([[0.5, -1], [-2, -3]])
    times = 5 + 40 * np.linspace(0, 1, 2001) ** 1.3
    spectrum = lyapunov(
        lambda t, y, a: (a + np.cos(t)) * y, times, np.ones((2, 2)), args=(rates,), transient=20
    )
    edges = spectrum.finite_edges
    mean_cosine = np.diff(np.sin(edges)) / np.diff(edges)
    assert edges[[0, -1]] == pytest.approx([25, 45], abs=0.02)
    wanted = rates.ravel() + mean_cosine[:, np.newaxis]
    np.testing.assert_allclose(spectrum.finite_exponents, wanted, atol=1e-4)
    np.testing.assert_allclose(spectrum.running[-1], spectrum.exponents)


def test_map_as_a_stepper():
    """Sprott gives 0.41922 for the Hénon map, whose Jacobian has the determinant −0.3."""
    henon = pybraid.Stepper(lambda y, *_: np.array([1 - 1.4 * y[0] ** 2 + y[1], 0.3 * y[0]]))
    spectrum = lyapunov(henon, (0, 10_000), [0.1, 0.1], steps=10_000)
    assert abs(spectrum.exponents[0] - 0.41922) < 4 * spectrum.standard_error[0] < 0.03
    assert spectrum.exponents.sum() == pytest.approx(math.log(0.3), abs=1e-5)


@pytest.mark.parametrize("rank", [1, 2, 3, 7, 9, 12])
def test_growth_is_that_of_qr_in_numpy_with_tangents_by_complex_steps(rank):
    def rk4(u, h=0.01):
        k = [lorenz96_rhs(u)]
        for weight in (0.5, 0.5, 1):
            k.append(lorenz96_rhs(u + h * weight * k[-1]))
        return u + h / 6 * (k[0] + 2 * k[1] + 2 * k[2] + k[3])

    spectrum = lyapunov(Lorenz96(12), (0, 2), rank=rank, transient=0, finite_time=1)
    state, growth = Lorenz96(12).initial_state(), []
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((rank, 12)).T)[0].T
    for _ in range(200):
        q, r = np.linalg.qr(rk4(state + 1e-30j * basis).imag.T / 1e-30)
        state, basis = rk4(state), q.T
        growth.append(np.log(np.abs(np.diag(r))))
    wanted = np.reshape(growth, (2, 100, rank)).sum(axis=1)
    by_size = np.argsort(-wanted.sum(axis=0))
    np.testing.assert_allclose(spectrum.finite_exponents, wanted[:, by_size], atol=1e-9)


def test_lorenz_has_the_published_values():
    spectrum = lyapunov(Lorenz(), (0, 4000))
    np.testing.assert_allclose(spectrum.exponents, [0.906, 0, -14.572], atol=0.01)
    assert spectrum.exponents.sum() == pytest.approx(LORENZ_SUM, abs=1e-4)
    assert spectrum.kaplan_yorke == pytest.approx(2.062, abs=1e-3)
    assert 5e-4 < spectrum.standard_error[0] < 5e-3


def test_lorenz96_has_the_published_values():
    spectrum = lyapunov(Lorenz96(), (0, 600))
    assert spectrum.exponents[11] > 0.05 > abs(spectrum.exponents[13])
    assert spectrum.exponents.sum() == pytest.approx(-40, abs=1e-3)
    assert spectrum.kaplan_yorke == pytest.approx(27.1, abs=0.3)


def test_ks_has_the_published_dimension():
    spectrum = lyapunov(KuramotoSivashinsky(48, 22), (0, 3000), steps=30_000, rank=7)
    assert spectrum.kaplan_yorke == pytest.approx(5.2, abs=0.5)


def test_ks_starts_from_a_state_that_is_odd_about_no_point():
    keywords = {"transient": 0, "vectors": "backward", "times": 0}
    start = lyapunov(KuramotoSivashinsky(48, 22), (0, 1), **keywords).y[0]
    assert min(np.abs(start + np.roll(start[::-1], shift)).max() for shift in range(48)) > 0.5
    assert abs(start.mean()) < 1e-12


def test_standard_error_is_the_scatter_between_trajectories():
    starts = Lorenz().initial_state() + np.random.default_rng(0).standard_normal((16, 3))
    spectra = [lyapunov(Lorenz(), (0, 2000), y0, steps=100_000, rank=1) for y0 in starts]
    scatter = np.std([spectrum.exponents[0] for spectrum in spectra], ddof=1)
    assert 0.6 < np.mean([spectrum.standard_error[0] for spectrum in spectra]) / scatter < 2


def test_fewer_exponents_are_the_leading_ones_and_leave_the_dimension_unknown():
    few, every = (lyapunov(Lorenz(), (0, 200), rank=rank) for rank in (2, 3))
    np.testing.assert_allclose(few.exponents, every.exponents[:2], atol=1e-6)
    assert math.isnan(few.kaplan_yorke)
    assert "dimension is unknown" in few.message


def test_limit_cycle_has_the_dimension_one_and_a_fixed_point_zero():
    def van_der_pol(t, y):
        return np.array([y[1], (1 - y[0] ** 2) * y[1] - y[0]])

    assert lyapunov(van_der_pol, (0, 200), [2, 0], steps=2000).kaplan_yorke == 1
    assert lyapunov(Lorenz(rho=10), (0, 200)).kaplan_yorke == 0


def test_three_steps_with_a_factor_of_four():
    arguments = lambda t, y: -0.01 * y, (0, 3), [1.0]
    by_solve = pybraid.solve(*arguments, steps=3, coarsening=4, lyapunov=True).spectrum
    for spectrum in by_solve, lyapunov(*arguments, steps=3, coarsening=4, levels=2):
        assert spectrum.exponents == pytest.approx([-0.01], rel=1e-6)


@pytest.mark.parametrize("every", [None, 2, 16, 128, 1024])
@pytest.mark.parametrize("f", [Lorenz(), lambda t, y: lorenz_rhs(y)], ids=["built-in", "bare"])
def test_interval_between_orthonormalisations_is_harmless_or_warned_of(f, every):
    steps = 200_000 if f == Lorenz() else 2000
    keywords = {"steps": steps, "finite_time": 18, "orthonormalize_every": every}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spectrum = lyapunov(f, (0, steps / 100), Lorenz().initial_state(), **keywords)
    is_warned = any("too long" in str(warning.message) for warning in caught)
    assert not is_warned or every >= 128
    if not is_warned:
        assert abs(spectrum.exponents[1]) < 3 / (steps / 100)
        assert spectrum.exponents.sum() == pytest.approx(LORENZ_SUM, abs=2e-3)


def test_interval_that_loses_the_last_vector_is_warned_of():
    with pytest.warns(ConvergenceWarning, match="too long"):
        lyapunov(Lorenz(), (0, 4000), steps=400_000, orthonormalize_every=400)


def test_memory_does_not_grow_with_the_span():
    def peak(span):
        tracemalloc.start()
        lyapunov(Lorenz(), (0, span), steps=100 * span)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(5000) < 1.2 * peak(500)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.floats(-10, 3), min_size=1, max_size=8))
def test_interpolated_sum_is_zero_at_the_kaplan_yorke_dimension(values):
    ordered = np.sort(values)[::-1]
    sums, dimension = np.cumsum([0, *ordered]), kaplan_yorke(np.array(values))
    assert math.isnan(dimension) == (sums[-1] >= 0)
    if sums[-1] < 0:
        assert np.interp(dimension, np.arange(len(sums)), sums) == pytest.approx(0, abs=1e-12)


def test_error_of_equal_batches_is_that_of_their_mean():
    growth = np.random.default_rng(0).standard_normal((20, 3))
    wanted = growth.std(axis=0, ddof=1) / math.sqrt(20) / 2
    np.testing.assert_allclose(Batches(growth, np.full(20, 2.0)).standard_error, wanted)
