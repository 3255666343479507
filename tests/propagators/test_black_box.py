"""A problem given by its step."""

import numpy as np
import pytest

import pybraid
from pybraid import Stepper

from oracles import lorenz_euler_defects, lorenz_rhs

LORENZ = pybraid.problems.Lorenz()


def euler(y, t0, t1, level, sigma=10):
    x, v, z = y.tolist()
    y += (t1 - t0) * np.array([sigma * (v - x), x * (28 - z) - v, x * v - 8 / 3 * z])
    return y


def tangent(y, v, t0, t1, level, sigma=10):
    return euler(y + 1e-30j * v, t0, t1, level, sigma).imag / 1e-30


@pytest.mark.parametrize(("cycle", "rank"), [("V", 0), ("V", 2), ("V", 3), ("nested", 0)])
@pytest.mark.parametrize("given", [tangent, None])
def test_history_is_that_of_the_built_in_problem(given, cycle, rank):
    arguments, options = ((0, 1), LORENZ.initial_state()), {"steps": 512, "coarsening": 2}
    options |= {"levels": 3, "relaxation": "F", "rank": rank, "tol": 1e-9, "theta": False}
    options |= {"cycle": cycle, "window": 512}
    result = pybraid.solve(Stepper(euler, given), *arguments, args=(10,), **options)
    assert result.converged
    assert np.linalg.norm(lorenz_euler_defects(result.t, result.y)) < 1e-9
    if rank != 2:  # the first vectors of a low-rank basis differ
        built_in = pybraid.solve(LORENZ, *arguments, **options)
        np.testing.assert_allclose(result.residuals, built_in.residuals, rtol=1e-4, atol=1e-11)


@pytest.mark.parametrize("given", [tangent, None])
def test_nested_cycle_gains_by_the_jacobians_of_the_step(given):
    arguments = Stepper(euler, given), (0, 1), LORENZ.initial_state()
    options = {"steps": 512, "levels": 2, "coarsening": 4, "cycle": "nested", "tol": 1e-9}
    plain, corrected = (pybraid.solve(*arguments, **options, rank=rank) for rank in (0, 3))
    assert corrected.iterations < plain.iterations
    assert np.linalg.norm(lorenz_euler_defects(corrected.t, corrected.y)) < 1e-9


@pytest.mark.parametrize("cycle", [None, "nested"])
def test_step_gets_the_exact_times_of_its_level(cycle):
    seen = set()

    def step(y, t0, t1, level):
        seen.add((level, t0, t1))
        return y / (1 + t1 - t0)

    arguments, options = (Stepper(step), (0.1, 0.7), 1), {"steps": 36, "levels": 3, "coarsening": 3}
    probed = set()
    if cycle == "nested":  # its probe tries other lengths too
        pybraid.plan(*arguments, **options, cycle=cycle)
        probed, seen = seen, set()
    t = pybraid.solve(*arguments, **options, cycle=cycle).t
    grids = [t[:: 3**level] for level in range(3)]
    wanted = {(k, *g[i : i + 2]) for k, g in enumerate(grids) for i in range(len(g) - 1)}
    assert seen == wanted | probed


def test_coarse_levels_change_the_iterations_but_not_the_solution():
    def careful(y, t0, t1, level):
        if level == 0:
            return euler(y, t0, t1, level)
        return y + (t1 - t0) * lorenz_rhs(y + 3 / 8 * (t1 - t0) * lorenz_rhs(y))

    plain, tuned = (
        pybraid.solve(Stepper(step), (0, 1), LORENZ.initial_state(), steps=256, rank=0, tol=1e-11)
        for step in (euler, careful)
    )
    assert tuned.iterations < plain.iterations
    np.testing.assert_allclose(tuned.y, plain.y, atol=1e-9)


def test_wrong_tangent_is_named():
    wrong = Stepper(euler, lambda y, v, *rest: tangent(y, v, *rest, sigma=-10))
    with pytest.warns(pybraid.ConvergenceWarning, match="Check tangent"):
        pybraid.solve(wrong, (0, 1), LORENZ.initial_state(), steps=256, max_iterations=3)


def test_settings_of_a_result_repeat_it():
    arguments = Stepper(euler), (0, 0.1), LORENZ.initial_state()
    first = pybraid.solve(*arguments, steps=32)
    assert (first.settings.method, first.settings.theta) == (None, False)
    assert pybraid.solve(*arguments, **vars(first.settings)).settings == first.settings


@pytest.mark.parametrize(
    ("step", "keywords", "text"),
    [
        (euler, {"method": "rk4"}, "no method"),
        (euler, {"theta": True}, "no theta"),
        (euler, {"jac": np.eye(3)}, "leave out jac"),
        (lambda y, t0, t1, level: None, {}, "step returned None"),
        (None, {}, "step must be a function"),
    ],
)
def test_bad_argument(step, keywords, text):
    with pytest.raises(TypeError, match=text):
        pybraid.solve(Stepper(step), (0, 1), [1, 2, 3], steps=8, **keywords)
