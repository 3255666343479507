"""Newton's method in any units, on the edge of the domain, and with kept factorisations."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator, splu

import pybraid

from ranks import on_ranks

IMPLICIT = ["backward_euler", "trapezoid", "sdirk2", "sdirk3", "lobatto3c"]


def stepped(f, span, y0, steps, method="backward_euler", **keywords):
    result = pybraid.solve(f, (0, span), y0, steps=steps, method=method, levels=1, **keywords)
    assert result.converged
    return result.y


class AllenCahn:
    """On a ring. It counts its calls, and can precondition with the diffusion alone."""

    def __init__(self, n, diffusion=0.01):
        ring = sparse.diags_array(
            [1.0, 1, -2, 1, 1], offsets=[1 - n, -1, 0, 1, n - 1], shape=(n, n)
        )
        self.linear, self.x = (diffusion * n**2 * ring).tocsc(), np.arange(n) / n
        self.start = 0.5 * np.sin(2 * np.pi * self.x)
        self.calls = self.jacobians = self.preparations = 0

    def __call__(self, t, y):
        self.calls += 1
        return self.linear @ y + y - y**3

    def jac(self, t, y):
        self.jacobians += 1
        return self.linear + sparse.diags_array(1 - 3 * y**2)

    def preconditioner(self, t, y, gamma):
        self.preparations += 1
        return splu(sparse.eye_array(len(y), format="csc") - gamma * self.linear).solve

    def assert_backward_euler(self, states, h):
        """The next update of Newton's method would be at the rounding floor."""
        for before, after in pairwise(states):
            matrix = sparse.eye_array(len(after)) - h * self.jac(0, after)
            update = splu(matrix.tocsc()).solve(before + h * self(0, after) - after)
            assert np.abs(update).max() < 1e-13


@settings(max_examples=20)
@given(
    powers=st.lists(st.integers(-12, 12), min_size=4, max_size=4), method=st.sampled_from(IMPLICIT)
)
def test_independent_parts_are_solved_in_any_units(powers, method):
    def f(t, y):
        return np.array([y[1], -y[0] - 9 * np.sin(y[0]), 0, np.sin(t) - 20 * y[3] ** 3])

    units, y0 = 10.0 ** np.array(powers), np.array([2, 0, 1, 0])
    scaled = stepped(lambda t, y: units * f(t, y / units), 3, units * y0, 30, method)
    np.testing.assert_allclose(scaled / units, stepped(f, 3, y0, 30, method), atol=1e-10)


@pytest.mark.parametrize("way", ["dense", "sparse", "gmres"])
def test_every_linear_solver_resolves_a_small_field_beside_a_large_one(way):
    n = 40 if way == "gmres" else 12
    field, units = AllenCahn(n, diffusion=0.1), np.repeat([1e12, 1e-12], n)

    def f(t, y):
        return np.concatenate([-y[:n], 1e-12 * field(t, 1e12 * y[n:])])

    pattern = sparse.block_diag([field.linear, field.linear]) if way == "sparse" else None
    states = stepped(f, 1, units * np.tile(field.start, 2), 10, jac_sparsity=pattern) / units
    np.testing.assert_allclose(states[:, n:], stepped(field, 1, field.start, 10), atol=1e-11)


def test_entry_that_has_fallen_far_is_still_solved():
    states = stepped(lambda t, y: [0, -(y[1] ** 2) * 10 ** (2 * t)], 10, [1, 1], 100)[:, 1]
    rate = 0.1 * 10 ** (2 * np.linspace(0, 10, 101)[1:])
    assert states[-1] < 1e-18
    np.testing.assert_allclose(states[1:] + rate * states[1:] ** 2, states[:-1], rtol=1e-6)


def test_step_without_a_solution_fails_in_small_units_too():
    with pytest.warns(pybraid.ConvergenceWarning):
        pybraid.solve(
            lambda t, y: [0, 1e12 * y[1] ** 2], (0, 2), [1e12, 1e-12], steps=20, method="sdirk2"
        )


def test_gmres_copes_with_the_tails_of_a_pulse():
    field = AllenCahn(100)
    field.assert_backward_euler(stepped(field, 0.2, np.exp(-400 * (field.x - 0.5) ** 2), 4), 0.05)


@pytest.mark.parametrize("method", IMPLICIT)
@pytest.mark.parametrize("with_jac", [False, True])
@pytest.mark.parametrize(("edge", "side"), [(0, 1), (3, -1)])
def test_start_on_the_edge_of_the_domain(edge, side, with_jac, method):
    def tank(t, y):
        return side * (1 - np.sqrt(side * (y - edge)))

    def jac(t, y):
        with np.errstate(divide="ignore"):
            return -0.5 / np.sqrt(np.abs(y - edge))

    exact = solve_ivp(tank, (0, 10), [edge], method="Radau", rtol=1e-8, atol=1e-10).y[:, -1]
    states = stepped(tank, 10, [edge], 200, method, jac=jac if with_jac else None)
    np.testing.assert_allclose(states[-1], exact, atol=1e-3)


def test_chain_of_empty_tanks():
    states = stepped(lambda t, y: -np.diff(np.sqrt(y), prepend=1), 60, np.zeros(4), 200, "sdirk2")
    np.testing.assert_allclose(states[-1], 1, atol=1e-6)


def test_factorisations_are_kept_and_steps_reach_the_rounding_floor():
    field = AllenCahn(200)
    states = stepped(field, 4, field.start, 64, jac=field.jac)
    assert field.jacobians <= 10
    field.assert_backward_euler(states, 4 / 64)


@pytest.mark.parametrize("stiffness", [1e2, 1e6, 1e10])
def test_kept_matrix_that_has_become_too_stiff_is_replaced(stiffness):
    def rates(t):
        return np.array([1.0, stiffness if t < 0.55 else 1])

    def jac(t, y):
        return sparse.diags_array(-rates(t))

    states = stepped(lambda t, y: [0, 1e-3] - rates(t) * y, 1, [1, 1], 10, jac=jac)
    np.testing.assert_allclose(states[6:], (states[5:-1] + np.array([0, 1e-4])) / 1.1, rtol=1e-12)


def as_operator(solve, n):
    return LinearOperator((n, n), solve)


@pytest.mark.parametrize("method", ["backward_euler", "sdirk2", "lobatto3c"])
@pytest.mark.parametrize("form", [lambda solve, n: solve, as_operator])
def test_preconditioner_solves_a_stiff_problem_in_few_products(form, method):
    field = AllenCahn(2000, diffusion=0.02)
    start = field.start + 0.1 * np.random.default_rng(0).normal(size=2000)
    direct = stepped(field, 1, start, 8, method, jac=field.jac)
    field.calls = 0

    def preconditioner(t, y, gamma):
        return form(field.preconditioner(t, y, gamma), len(y))

    states = stepped(field, 1, start, 8, method, preconditioner=preconditioner)
    np.testing.assert_allclose(states, direct, atol=1e-10)
    assert field.calls < 8 * 400
    assert field.preparations <= 3


def test_preconditioner_serves_mgrit_and_lyapunov():
    field = AllenCahn(80)
    arguments, options = (field, (0, 2), field.start), {"steps": 32, "method": "sdirk2", "rank": 2}
    ways = {"jac": field.jac}, {"preconditioner": field.preconditioner}
    direct, iterative = (pybraid.solve(*arguments, **options, **way) for way in ways)
    np.testing.assert_allclose(iterative.y, direct.y, atol=1e-8)
    direct, iterative = (pybraid.lyapunov(*arguments, **options, **way) for way in ways)
    np.testing.assert_allclose(iterative.exponents, direct.exponents, atol=1e-6)


def test_preconditioner_gets_the_args_and_may_return_a_matrix():
    def preconditioner(t, y, gamma, rate):
        return np.eye(2) / (1 + gamma * rate)

    states = stepped(lambda t, y, r: -r * y, 1, [1, 2], 1, args=(9,), preconditioner=preconditioner)
    np.testing.assert_allclose(states[-1], [0.1, 0.2])


@pytest.mark.parametrize("inverse", [lambda v: 0 * v, lambda v: v * [1, 0], lambda v: v * np.nan])
def test_singular_preconditioner_gives_no_result(inverse):
    options = {"steps": 4, "method": "sdirk2", "levels": 1, "preconditioner": lambda *_: inverse}
    with pytest.warns(pybraid.ConvergenceWarning, match="Check that preconditioner"):
        pybraid.solve(lambda t, y: -y, (0, 1), [1, 2], **options)


@pytest.mark.parametrize(
    ("keywords", "error", "text"),
    [
        ({"preconditioner": np.eye(2)}, TypeError, r"function of \(t, y, gamma\)"),
        ({"preconditioner": lambda *_: None}, TypeError, "must return a function"),
        ({"preconditioner": lambda *_: lambda v: v[:1]}, ValueError, "preconditioner returned"),
        ({"preconditioner": lambda *_: abs, "jac_sparsity": np.eye(2)}, TypeError, "GMRES"),
    ],
)
def test_bad_preconditioner(keywords, error, text):
    with pytest.raises(error, match=text):
        stepped(lambda t, y: -y, 1, [1, 2], 4, **keywords)


def with_kept_factorisations(world=None):
    field = AllenCahn(40)
    arguments, options = (field, (0, 2), field.start), {"steps": 32, "method": "sdirk2"}
    results = [
        pybraid.solve(*arguments, **options, jac=field.jac, levels=levels, tol=1e-12).last
        for levels in (1, 2)
    ]
    return results, pybraid.lyapunov(*arguments, **options, rank=2, vectors="backward").gather()


def test_ranks_change_a_solve_by_rounding_and_the_trajectory_of_an_analysis_not_at_all():
    (results, spectrum), (wanted, reference) = (
        on_ranks(2, with_kept_factorisations)[0],
        with_kept_factorisations(),
    )
    np.testing.assert_allclose(results, wanted, atol=1e-12, rtol=0)
    np.testing.assert_array_equal(spectrum.y, reference.y)
