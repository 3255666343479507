"""Tableaus, their θ methods, and the order that the compiled steps reach."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import lorenz_rhs, stability_function
from scipy.integrate import solve_ivp

import pybraid
from pybraid._methods import METHODS, Tableau, theta_lobatto

ORDERS = {"euler": 1, "backward_euler": 1, "lobatto3c": 2}


@pytest.mark.parametrize(("method", "order"), ORDERS.items())
def test_order_of_convergence(method, order):
    problem = pybraid.problems.Lorenz()
    start = problem.initial_state()
    exact = solve_ivp(lambda t, u: lorenz_rhs(u), (0, 0.5), start, rtol=1e-12, atol=1e-12).y[:, -1]
    ends = [
        pybraid.solve(problem, (0, 0.5), start, steps=steps, method=method, levels=1).y[-1]
        for steps in (2000, 4000)
    ]
    coarse, fine = np.linalg.norm(ends - exact, axis=1)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("theta", [False, True])
@pytest.mark.parametrize("m", [2, 3, 16, 256])
@pytest.mark.parametrize(("name", "order"), ORDERS.items())
def test_theta_matches_m_fine_steps_to_one_order_more(name, order, m, theta):
    fine, coarse = METHODS[name].fine, METHODS[name].tableau(m, theta)
    gaps = [
        abs(stability_function(coarse, z) - stability_function(fine, z / m) ** m)
        for z in (-0.02, -0.01)
    ]
    assert np.log2(gaps[0] / gaps[1]) == pytest.approx(order + 1 + theta, abs=0.1)


@given(m=st.integers(2, 4096), frequency=st.floats(0, 1e4))
def test_lobatto_theta_method_is_l_stable(m, frequency):
    tableau = theta_lobatto(m)
    assert np.linalg.eigvals(tableau.a).real.min() > 0
    assert abs(stability_function(tableau, 1j * frequency)) <= 1 + 1e-12
    assert abs(stability_function(tableau, -1e8)) < 1e-6


@pytest.mark.parametrize(
    ("a", "b", "fault"),
    [([[0, 0]], [0.5, 0.5], "square"), ([[0, 0], [1, 0]], [0.5, 0.6], "sum to 1")],
)
def test_tableau_validates_itself(a, b, fault):
    with pytest.raises(ValueError, match=fault):
        Tableau(a, b)
