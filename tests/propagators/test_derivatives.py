"""Every way to give the derivative, with every method."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import pybraid
from pybraid._methods.catalogue import METHODS
from pybraid._methods.theta import theta_method
from pybraid._model.grid import time_grid
from pybraid._propagators.colouring import checked_pattern, colours_of
from pybraid._propagators.right_hand_side import RightHandSide

from oracles import assert_tangents_match_differences, lorenz_rhs, runge_kutta_step
from tableaus import OTHERS

LORENZ = pybraid.problems.Lorenz()


def f(t, y, viscosity=5):
    left, right = np.roll(y, 1, -1), np.roll(y, -1, -1)
    return viscosity * (left - 2 * y + right) + np.cos(t) * y * left - np.sin(y)


def sparse_jac(t, y, viscosity=5):
    i = np.arange(len(y))
    middle = -2 * viscosity + np.cos(t) * np.roll(y, 1) - np.cos(y)
    values = np.concatenate([viscosity + np.cos(t) * y, middle, np.full(len(y), viscosity)])
    columns = np.concatenate([i - 1, i, i + 1]) % len(y)
    return sparse.coo_array((values, (np.tile(i, 3), columns)))


def jvp(t, y, v, viscosity=5):
    return f(t, y + 1e-30j * v, viscosity).imag / 1e-30


def pattern(n):
    return sparse_jac(0, np.zeros(n))


WAYS = {
    "dense": lambda n: {"jac": lambda t, y, *args: sparse_jac(t, y, *args).toarray()},
    "sparse": lambda n: {"jac": sparse_jac},
    "operator": lambda n: {"jac": lambda t, y, *args: aslinearoperator(sparse_jac(t, y, *args))},
    "pattern": lambda n: {"jac_sparsity": pattern(n)},
    "product": lambda n: {"jvp": jvp},
    "pattern and product": lambda n: {"jac_sparsity": pattern(n).toarray() != 0, "jvp": jvp},
    "none": lambda n: {},
}


def stepper_for(rhs, tableau, u, **derivative):
    return RightHandSide(rhs, time_grid((0, 1), 10), u, **derivative).for_tableau(tableau)


def assert_step_and_tangents(tableau, way, n):
    u, *directions = np.random.default_rng(n).normal(size=(3, n))
    stepper = stepper_for(f, tableau, u, **WAYS[way](n))
    times = 0.3 + 0.04 * tableau.c

    def all_stages(rows):
        return f(times[:, np.newaxis] if len(rows) == len(times) else 0.3, rows)

    want = runge_kutta_step(all_stages, tableau, u, 0.04)
    np.testing.assert_allclose(stepper.step(u, 0.04, t=0.3)[0], want, atol=1e-12, rtol=0)
    assert_tangents_match_differences(stepper, u, 0.04, directions, t=0.3)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", METHODS)
def test_step_and_tangents(name, way):
    assert_step_and_tangents(METHODS[name], way, n=11)
    assert_step_and_tangents(theta_method(METHODS[name], 4), way, n=11)


@pytest.mark.parametrize("way", ["dense", "sparse", "none"])
@pytest.mark.parametrize("name", OTHERS)
def test_step_and_tangents_of_other_tableaus(name, way):
    assert_step_and_tangents(OTHERS[name], way, n=11)


@pytest.mark.parametrize("way", ["product", "none"])
@pytest.mark.parametrize("name", METHODS)
def test_step_and_tangents_by_gmres(name, way):
    assert_step_and_tangents(theta_method(METHODS[name], 2), way, n=70)


@pytest.mark.parametrize("way", WAYS)
def test_mgrit_with_low_rank_matches_stepping(way):
    start = np.sin(2 * np.pi * np.arange(12) / 12)
    options = {"steps": 32, "method": "sdirk2", "args": (30,)}
    stepped = pybraid.solve(f, (0, 1), start, levels=1, **options)
    result = pybraid.solve(f, (0, 1), start, rank=2, **options, **WAYS[way](12))
    assert 2 < result.iterations < 7
    np.testing.assert_allclose(result.y, stepped.y, atol=1e-8)


def test_stiff_problem_needs_gmres_to_restart():
    start = np.random.default_rng(0).normal(size=400)
    options = {"steps": 1, "method": "backward_euler", "args": (1e4,)}
    direct = pybraid.solve(f, (0, 0.1), start, jac=sparse_jac, **options)
    np.testing.assert_allclose(pybraid.solve(f, (0, 0.1), start, **options).y, direct.y, atol=1e-9)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.dia_matrix, aslinearoperator])
def test_constant_jacobian(form):
    a = np.array([[-1000.0, 1], [2, -3]])
    result = pybraid.solve(
        lambda t, y: a @ y, (0, 1), [1, 1], steps=20, method="backward_euler", jac=form(a)
    )
    want = np.linalg.matrix_power(np.linalg.inv(np.eye(2) - a / 20), 20).sum(axis=1)
    np.testing.assert_allclose(result.y[-1], want, atol=1e-9)


@pytest.mark.parametrize("scales", [1e-12, 1e12, (1e-2, 1, 1e2)])
def test_differences_follow_the_scale_of_the_state(scales):
    scales = np.ones(3) * scales
    u, directions = np.array([0.3, 0, 2]), np.array([[1.0, 0, 0], [0, 1, 0], [1, -2, 3]])
    scaled = stepper_for(lambda t, y: scales * f(t, y / scales), METHODS["sdirk2"], scales * u)
    exact = stepper_for(f, METHODS["sdirk2"], u, jvp=jvp)
    tangents = scaled.step(scales * u, 0.1, scales * directions)[1] / scales
    np.testing.assert_allclose(tangents, exact.step(u, 0.1, directions)[1], atol=1e-7)


def test_differences_cope_with_the_edge_of_the_domain():
    result = pybraid.solve(lambda t, y: 1 - y**1.5, (0, 1), 0, steps=64, method="lobatto3c")
    assert result.converged


def test_decay_into_the_noise_of_f_is_solved():
    result = pybraid.solve(lambda t, y: 1 - np.exp(y), (0, 60), 1, steps=200, method="sdirk2")
    assert result.converged
    assert abs(result.y[-1]) < 1e-12


def test_bare_lorenz_needs_at_most_two_more_iterations():
    def lorenz(t, u):
        x, y, z = u.tolist()
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    arguments = (0, 8 * LORENZ.lyapunov_time), LORENZ.initial_state()
    built_in = pybraid.solve(LORENZ, *arguments, steps=16384, levels=2, rank=3)
    bare = pybraid.solve(lorenz, *arguments, **vars(built_in.settings))
    assert bare.converged
    assert bare.iterations <= built_in.iterations + 2


@pytest.mark.parametrize("method", ["euler", "heun"])
def test_full_rank_delta_converges_quadratically(method):
    def jac(t, u):
        return lorenz_rhs(u + 1e-30j * np.eye(3)).imag.T / 1e-30

    options = {"levels": 2, "coarsening": 2, "relaxation": "F", "theta": False, "tol": 1e-11}
    span, steps = ((0, 2), 500) if method == "euler" else ((0, 3), 150)
    arguments = lambda t, u: lorenz_rhs(u), span, LORENZ.initial_state()
    result = pybraid.solve(*arguments, steps=steps, method=method, jac=jac, lock=False, **options)
    *_, first, second, third = result.residuals[result.residuals > 1e-12]
    assert np.log(third / second) / np.log(second / first) > 1.7


@given(n=st.integers(1, 30), density=st.floats(0, 1), seed=st.integers(0, 999))
def test_columns_of_one_colour_share_no_row(n, density, seed):
    entries = np.random.default_rng(seed).random((n, n)) < density
    colours = colours_of(checked_pattern(entries, n))
    assert all(entries[:, colours == colour].sum(axis=1).max() <= 1 for colour in set(colours))


def test_band_needs_few_colours():
    assert colours_of(checked_pattern(pattern(3000), 3000)).max() == 2


@pytest.mark.parametrize("way", ["sparse", "pattern", "product", "none"])
def test_low_rank_forms_no_square_array(way):
    """One would take 80 GB."""
    n = 100_000
    start = np.sin(2 * np.pi * np.arange(n) / n)
    stepper = stepper_for(f, METHODS["backward_euler"], start, **WAYS[way](n))
    _, (tangent,) = stepper.step(start, 1e-4, [start])
    np.testing.assert_allclose(tangent, start + 1e-4 * jvp(0, start, start), atol=1e-7)
