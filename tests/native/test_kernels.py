"""Single compiled steps, in every instruction set that this processor has."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pybraid._methods.catalogue import METHODS
from pybraid._methods.schedule import stage_weights
from pybraid._methods.theta import theta_method
from pybraid._model.grid import time_grid
from pybraid._native.propagators import instruction_set, instruction_sets
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96
from pybraid.problems._kuramoto_sivashinsky import Effort
from pybraid.problems._registry import system_of

from oracles import (
    assert_tangents_match_differences,
    ks_lobatto_steps,
    ks_rhs,
    lorenz96_rhs,
    lorenz_rhs,
    runge_kutta_step,
)
from reference.ks_baseline import march

SEEDS = st.integers(0, 2**32 - 1)
STRIDES = st.sampled_from([1, 2, 4, 16, 256])
IMPLICIT = st.sampled_from(["backward_euler", "lobatto3c", "trapezoid", "sdirk2", "sdirk3"])
LOBATTO = METHODS["lobatto3c"]


def factory_of(problem):
    grid, start = time_grid((0, 1), 1), problem.initial_state()
    return system_of(problem, grid, start).propagators


@pytest.fixture(scope="module", autouse=True, params=instruction_sets())
def every_instruction_set(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYBRAID_SIMD", request.param)
        assert instruction_set() == request.param
        yield


def waves(nx, seed, count=1, modes=4):
    """Smooth random states of about unit size, with no symmetry."""
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * np.outer(np.arange(modes), np.arange(nx)) / nx
    weights = rng.uniform(-1, 1, (2, count, modes)) / np.sqrt(modes)
    return weights[0] @ np.cos(angles) + weights[1] @ np.sin(angles)


def near_attractor(seed):
    return Lorenz().initial_state() + np.random.default_rng(seed).uniform(-8, 8, 3)


@given(st.sampled_from(list(METHODS)), STRIDES, st.floats(1e-4, 0.04), SEEDS)
def test_lorenz_step_and_tangents(method, stride, h, seed):
    tableau, u = theta_method(METHODS[method], stride), near_attractor(seed)
    stepper = factory_of(Lorenz(sigma=9, rho=30, beta=2)).for_tableau(tableau)
    want = runge_kutta_step(partial(lorenz_rhs, sigma=9, rho=30, beta=2), tableau, u, h)
    np.testing.assert_allclose(stepper.step(u, h)[0], want, atol=1e-12, rtol=0)
    assert_tangents_match_differences(stepper, u, h, np.eye(3))


@given(st.integers(8, 70), IMPLICIT, STRIDES, st.sampled_from([0.001, 0.05, 0.7]), SEEDS)
def test_ks_step_and_tangents(nx, method, stride, h, seed):
    tableau, (u, *directions) = theta_method(METHODS[method], stride), waves(nx, seed, 12)
    stepper = factory_of(KuramotoSivashinsky(nx, length=nx / 2)).for_tableau(tableau)
    want = runge_kutta_step(partial(ks_rhs, length=nx / 2), tableau, u, h)
    np.testing.assert_allclose(stepper.step(u, h)[0], want, atol=1e-11, rtol=0)
    assert_tangents_match_differences(stepper, u, h, directions)


@pytest.mark.parametrize("stride", [1, 4])
@pytest.mark.parametrize("method", ["euler", "heun", "rk4"])
def test_explicit_ks_step(method, stride):
    tableau, (u, direction) = theta_method(METHODS[method], stride), waves(40, seed=1, count=2)
    stepper = factory_of(KuramotoSivashinsky(40)).for_tableau(tableau)
    want = runge_kutta_step(ks_rhs, tableau, u, 0.01)
    np.testing.assert_allclose(stepper.step(u, 0.01)[0], want, atol=1e-14 * stride, rtol=0)
    assert_tangents_match_differences(stepper, u, 0.01, [direction])


@given(st.integers(4, 45), st.sampled_from(list(METHODS)), STRIDES, SEEDS)
def test_lorenz96_step_and_tangents(n, method, stride, seed):
    tableau = theta_method(METHODS[method], stride)
    u, *directions = np.random.default_rng(seed).normal(0, 3, (4, n))
    stepper = factory_of(Lorenz96(n, forcing=7)).for_tableau(tableau)
    want = runge_kutta_step(partial(lorenz96_rhs, forcing=7), tableau, u, 0.03)
    np.testing.assert_allclose(stepper.step(u, 0.03)[0], want, atol=1e-13, rtol=0)
    assert_tangents_match_differences(stepper, u, 0.03, directions)


@pytest.mark.parametrize("nx", [8, 9, 13, 31, 100, 256, 257])
def test_run_of_ks_steps_matches_the_scipy_baseline(nx):
    stepper = factory_of(KuramotoSivashinsky(nx)).for_tableau(LOBATTO)
    u = start = waves(nx, seed=nx)[0]
    for _ in range(10):
        u, _ = stepper.step(u, 0.02)
    np.testing.assert_allclose(u, march(start, 0.02, 10, tolerance=1e-12), atol=1e-11, rtol=0)


@pytest.mark.parametrize("nx", [1024, 4096, 4099, 16384])
def test_fine_mesh_is_solved_to_the_rounding_floor(nx):
    u = waves(nx, seed=0, modes=10)[0]
    stepped, _ = factory_of(KuramotoSivashinsky(nx)).for_tableau(LOBATTO).step(u, 0.01)
    np.testing.assert_allclose(stepped, ks_lobatto_steps(u, 0.01), atol=1e-11, rtol=0)


def test_long_steps_on_fine_meshes_agree_and_have_exact_tangents():
    ends = []
    for nx in (2048, 4096):
        u, direction = waves(nx, seed=0, count=2, modes=10)
        stepper = factory_of(KuramotoSivashinsky(nx)).for_tableau(theta_method(LOBATTO, 256))
        end, (tangent,) = stepper.step(u, 2.9, [direction])
        ahead, behind = (stepper.step(u + e * direction, 2.9)[0] for e in (1e-4, -1e-4))
        np.testing.assert_allclose(tangent, (ahead - behind) / 2e-4, atol=1e-5)
        ends.append(end[:: nx // 2048])
    np.testing.assert_allclose(*ends, atol=1e-5)


@pytest.mark.parametrize("seed", [0, 1, 8])
def test_damping_solves_a_step_that_plain_newton_cannot(seed):
    u, h = 2 * waves(64, seed, modes=10)[0], 4
    with pytest.raises(ArithmeticError):
        runge_kutta_step(ks_rhs, LOBATTO, u, h)
    second, _ = factory_of(KuramotoSivashinsky(64)).for_tableau(LOBATTO).step(u, h)
    first = second - h * ks_rhs(second)
    np.testing.assert_allclose(second, u + h / 2 * (ks_rhs(first) + ks_rhs(second)), atol=1e-9)


def cheap_ks_stepper(problem, tableau, effort):
    return factory_of(problem).two_stage_kernel(tableau, stage_weights(tableau), effort)


@given(st.integers(40, 70), st.integers(2, 9), st.sampled_from([0.01, 0.7]), SEEDS)
def test_thinned_ks_step_is_that_of_the_coarser_mesh(kept, thinning, h, seed):
    nx, tableau = kept * thinning, theta_method(LOBATTO, 16)
    u, *directions = waves(nx, seed, 4, modes=3)
    stepper = cheap_ks_stepper(KuramotoSivashinsky(nx), tableau, Effort(thinning, 0))
    want, stepped = runge_kutta_step(ks_rhs, tableau, u[::thinning], h), stepper.step(u, h)[0]
    np.testing.assert_allclose(stepped[::thinning], want, atol=1e-11, rtol=0)
    between = np.fft.irfft(np.fft.rfft(want), nx) * thinning
    np.testing.assert_allclose(stepped, between, atol=1e-4, rtol=0)
    assert_tangents_match_differences(stepper, u, h, directions)


@pytest.mark.parametrize("method", ["lobatto3c", "backward_euler"])  # by sweeps, and by Newton
@pytest.mark.parametrize("looseness", [1e-4, 1e-7])
def test_loose_ks_step_errs_in_proportion_to_its_move(method, looseness):
    u, tableau = waves(64, seed=3, modes=10)[0], METHODS[method]
    want = runge_kutta_step(ks_rhs, tableau, u, 0.7)
    stepped, _ = cheap_ks_stepper(KuramotoSivashinsky(64), tableau, Effort(1, looseness)).step(
        u, 0.7
    )
    assert 1e-4 < np.linalg.norm(stepped - want) / np.linalg.norm(want - u) / looseness < 3


@pytest.mark.parametrize("nx", [128, 131])
def test_compact_ks_step_differs_at_fourth_order_in_the_spacing(nx):
    def gap(nx):
        problem, tableau = KuramotoSivashinsky(nx), theta_method(LOBATTO, 16)
        u = np.sin(2 * np.pi * 7 * problem.x / problem.length)
        stepped, _ = cheap_ks_stepper(problem, tableau, Effort(1, 0, compact=True)).step(u, 0.7)
        return np.abs(stepped - runge_kutta_step(ks_rhs, tableau, u, 0.7)).max()

    assert gap(nx) < 3e-3
    assert 14 < gap(nx) / gap(2 * nx) < 18


def test_step_that_cannot_be_solved_is_reported():
    stepper = factory_of(KuramotoSivashinsky(64)).for_tableau(LOBATTO)
    with pytest.raises(ArithmeticError):
        stepper.step(1e8 * waves(64, seed=0, modes=30)[0], 50)


def test_overflow_is_reported():
    with pytest.raises(ArithmeticError):
        factory_of(Lorenz()).for_tableau(METHODS["euler"]).step([1e200, 1e200, 1e200], 0.1)


def test_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("PYBRAID_SIMD", "mmx")
    with pytest.raises(ValueError, match=r"PYBRAID_SIMD .* portable"):
        instruction_set()
