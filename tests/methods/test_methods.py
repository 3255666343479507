"""Tableaus, and the order that their steps reach."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pybraid
from pybraid import Tableau
from pybraid._methods.catalogue import METHODS, radau
from pybraid._methods.order_conditions import trees
from pybraid._methods.stability import is_a_stable, is_l_stable

from oracles import lorenz_rhs, stability_function
from tableaus import ORDERS, OTHERS

ALL = METHODS | OTHERS


def observed_order(f, t_span, start, exact, method, steps):
    ends = [
        pybraid.solve(f, t_span, start, steps=count, method=method, levels=1).y[-1]
        for count in (steps, 2 * steps)
    ]
    coarse, fine = np.linalg.norm(ends - exact, axis=1)
    return np.log2(coarse / fine)


@pytest.mark.parametrize("method", METHODS)
def test_order_on_a_built_in_problem(method):
    problem, order = pybraid.problems.Lorenz(), ORDERS[method]
    start, tight = problem.initial_state(), {"rtol": 1e-13, "atol": 1e-13}
    exact = solve_ivp(lambda t, u: lorenz_rhs(u), (0, 0.5), start, "DOP853", **tight).y[:, -1]
    steps = 2000 if order < 4 else 500
    observed = observed_order(problem, (0, 0.5), start, exact, method, steps)
    assert observed == pytest.approx(order, abs=0.05 if order < 4 else 0.15)


@pytest.mark.parametrize("name", ALL)
def test_order_on_a_nonlinear_problem_that_depends_on_time(name):
    def f(t, y):
        return [y[1] + y[0] ** 2 - np.sin(t) ** 2, np.exp(y[0] - np.sin(t)) - 1 - y[0]]

    start, exact = ([np.sin(t), np.cos(t)] for t in (1, 2))
    steps = {1: 400, 2: 200, 3: 100, 4: 50}.get(ORDERS[name], 16)
    observed = observed_order(f, (1, 2), start, np.array(exact), ALL[name], steps)
    assert observed == pytest.approx(ORDERS[name], abs=0.3)
    assert ALL[name].order == ORDERS[name]


def test_trees_are_as_many_as_cayley_counted():
    assert [len(trees(nodes)) for nodes in range(1, 9)] == [1, 1, 2, 4, 9, 20, 48, 115]


def test_stability_is_recognised():
    l_stable = {"backward_euler", "lobatto3c", "sdirk2", "sdirk3", "radau3", "radau5"}
    only_a_stable = {
        "trapezoid",
        "implicit_midpoint",
        "gauss4",
        "lobatto3b",
        "lobatto3a4",
        "shuffled",
    }
    assert {name for name in ALL if is_l_stable(ALL[name])} == l_stable
    assert {name for name in ALL if is_a_stable(ALL[name])} == l_stable | only_a_stable


@pytest.mark.parametrize("name", ["backward_euler", "lobatto3c", "sdirk2", "sdirk3", "trapezoid"])
def test_very_stiff_step_follows_the_stability_function(name):
    result = pybraid.solve(lambda t, y: -1e9 * y, (0, 1), 1, steps=1, method=name)
    assert result.y[-1] == pytest.approx(stability_function(METHODS[name], -1e9), abs=3e-7)


def test_tableau_may_be_given_in_any_form():
    half = Fraction(1, 2)
    forms = [
        "heun",
        Tableau([[0, 0], [1, 0]], [half, half]),
        ([[0, 0], [1, 0]], [0.5, 0.5], [0, 1]),
    ]
    ends = {pybraid.solve(lambda t, y: t - y, (0, 1), 1, steps=9, method=m).y[-1] for m in forms}
    assert len(ends) == 1
    assert pickle.loads(pickle.dumps(forms[1])) == METHODS["heun"] != METHODS["trapezoid"]


def test_nodes_are_used_as_given():
    at_the_end = Tableau([[0]], [1], c=[1])
    assert pybraid.solve(lambda t, y: t, (0, 2), 0, steps=1, method=at_the_end).y[-1] == 4


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (([[0, 0]], [0.5, 0.5]), "square"),
        (([[0, 0], [1, 0]], [0.5, 0.6]), "sum to 1"),
        (([[0, 0], [1, 0]], [0.5, 0.5], [0]), "a node for each"),
        (([[], [1]], [0.5, 0.5]), "zeros included"),
        (([[1j]], [1]), "real numbers"),
        (([[np.nan]], [1]), "finite"),
    ],
)
def test_tableau_validates_itself(arguments, fault):
    with pytest.raises((TypeError, ValueError), match=fault):
        Tableau(*arguments)


def test_radau_accepts_roots_of_a_complex_type(monkeypatch):
    """NumPy 2.5 returns them so."""
    wanted, roots = radau(3), np.polynomial.Legendre.roots
    monkeypatch.setattr(np.polynomial.Legendre, "roots", lambda self: roots(self) + 0j)
    assert radau(3) == wanted
