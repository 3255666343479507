"""θ methods match m fine steps."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pybraid
from pybraid import Tableau
from pybraid._methods.catalogue import METHODS, radau
from pybraid._methods.theta import theta_method
from pybraid._propagators.right_hand_side import RightHandSide

from oracles import lorenz_rhs, runge_kutta_step, stability_function
from tableaus import ORDERS, OTHERS

ALL = METHODS | OTHERS
LORENZ = pybraid.problems.Lorenz()


@given(m=st.integers(2, 10**6))
def test_the_papers_forms_are_recovered(m):
    for name, theta in {"euler": (m + 1) / (2 * m), "backward_euler": (m - 1) / (2 * m)}.items():
        np.testing.assert_allclose(theta_method(METHODS[name], m).a, [[0, 0], [theta, 1 - theta]])
    theta = 1 - math.sqrt(3 * m**2 + 6) / (3 * m)
    theta_c = 2 / 3 + 1 / (3 * m**2) - theta
    a, b, c, star = np.array([[0, 0, 1, 1], [1, 0, 1, 0], [1, -1, 1, 1], [0, 0, 2, 0]]) / 2
    blend = theta * (a + b) + theta_c * c + (1 - 2 * theta - theta_c) * star
    coarse = theta_method(METHODS["lobatto3c"], m)
    np.testing.assert_allclose([*coarse.a.flat, *coarse.b], [*blend, 0.5, 0.5], atol=1e-14)


def mismatch(coarse, fine, m, h):
    start = u = LORENZ.initial_state()
    for _ in range(m):
        u = runge_kutta_step(lorenz_rhs, fine, u, h / m)
    return np.linalg.norm(runge_kutta_step(lorenz_rhs, coarse, start, h) - u)


@pytest.mark.parametrize("m", [2, 3, 16])
@pytest.mark.parametrize(
    ("name", "explicit"),
    [(name, False) for name in ALL]
    + [(name, True) for name in ("heun", "midpoint", "kutta3", "rk4")],
)
def test_theta_gains_an_order_on_a_nonlinear_problem(name, explicit, m):
    fine, order = ALL[name], ORDERS[name]
    h = 0.01 if order > 3 else 0.002
    plain, theta = (
        [mismatch(coarse, fine, m, step) for step in (h, h / 2)]
        for coarse in (fine, theta_method(fine, m, explicit))
    )
    assert np.log2(plain[0] / plain[1]) == pytest.approx(order + 1, abs=0.3)
    # Two midpoint steps are themselves in the family, which leaves only rounding.
    assert np.log2(theta[0] / theta[1]) > order + 1.7 or theta[0] < 2e-14


@pytest.mark.parametrize("m", [3, 16, 256])
@pytest.mark.parametrize(
    ("name", "power"),
    [("euler", 3), ("backward_euler", 3), ("lobatto3c", 4), ("sdirk2", 4), ("heun", 5)],
)
def test_parameter_left_over_goes_to_stiffness_or_to_the_stability_function(name, power, m):
    fine, coarse = METHODS[name], theta_method(METHODS[name], m)
    gaps = [
        abs(stability_function(coarse, z) - stability_function(fine, z / m) ** m)
        for z in (-0.04, -0.02)
    ]
    assert np.log2(gaps[0] / gaps[1]) == pytest.approx(power, abs=0.1)


@pytest.mark.parametrize("name", ["lobatto3c", "sdirk2", "sdirk3", "radau3", "trapezoid", "gauss4"])
@given(m=st.integers(2, 4096), frequency=st.floats(0, 1e4))
def test_stability_of_the_fine_method_is_kept(name, m, frequency):
    fine, coarse = ALL[name], theta_method(ALL[name], m)
    assert np.linalg.eigvals(coarse.a).real.min() > -1e-12
    assert abs(stability_function(coarse, 1j * frequency)) <= 1 + 1e-9
    if abs(stability_function(fine, -1e8)) < 1e-6:
        assert abs(stability_function(coarse, -1e8)) < 1e-6


@given(node=st.floats(0.05, 3), diagonal=st.floats(0, 2), m=st.integers(2, 9))
def test_any_method_of_order_2_gets_a_match(node, diagonal, m):
    fine = Tableau([[0, 0], [node - diagonal, diagonal]], [1 - 0.5 / node, 0.5 / node])
    coarse = theta_method(fine, m)
    assert np.log2(mismatch(coarse, fine, m, 5e-4) / mismatch(coarse, fine, m, 2.5e-4)) > 3.7


def iterations(method, theta):
    options = {"steps": 1024, "levels": 2, "coarsening": 4, "rank": 0, "tol": 1e-9}
    span = 0, 2 * LORENZ.lyapunov_time
    return pybraid.solve(
        LORENZ, span, LORENZ.initial_state(), method=method, theta=theta, **options
    ).iterations


@pytest.mark.parametrize("name", [name for name in METHODS if name != "euler"])
def test_theta_cuts_iterations(name):
    assert iterations(name, theta=True) < iterations(name, theta=False)


def test_matching_the_bushy_tree_as_well_cuts_iterations(monkeypatch):
    with_trees, coarse = iterations("trapezoid", theta=True), theta_method(METHODS["trapezoid"], 4)
    x = np.linalg.det(coarse.a)  # with the nodes 0 and 1, and the same stability function
    y = np.trace(coarse.a) - x
    linear_match = Tableau([[x, -x], [1 - y, y]], coarse.b)
    assert stability_function(linear_match, -1) == pytest.approx(stability_function(coarse, -1))
    monkeypatch.setattr(
        pybraid._propagators.runge_kutta,
        "theta_method",
        lambda f, m, _: linear_match if m > 1 else f,
    )
    assert with_trees < iterations("trapezoid", theta=True)


@pytest.mark.parametrize("method", ["heun", "rk4"])
def test_coarse_level_of_an_explicit_method_turns_implicit_only_if_stiff(method, monkeypatch):
    def solve(rate):
        options = {"steps": 256, "method": method, "coarsening": 8, "rank": 0}
        options |= {"levels": 2, "window": 256, "cycle": "V"}  # no probe then tries longer steps
        result = pybraid.solve(lambda t, y: [-rate, -1] * y + np.cos(t), (0, 1), [1, 1], **options)
        assert result.converged
        assert result.iterations < 9

    solve(rate=300)
    monkeypatch.delattr(RightHandSide, "_needs_gmres")  # no linear solver can be made now
    solve(rate=30)


@pytest.mark.parametrize("cycle", ["nested", "V"])
def test_method_without_a_match_is_rediscretised_with_a_warning(cycle):
    arguments = LORENZ, (0, 1), LORENZ.initial_state()
    options = {"steps": 64, "levels": 2, "method": radau(5), "cycle": cycle}
    with pytest.warns(UserWarning, match="no theta method matches"):
        result = pybraid.solve(*arguments, **options)
    assert result.converged
    assert not result.settings.theta
    np.testing.assert_array_equal(result.y, pybraid.solve(*arguments, theta=False, **options).y)
