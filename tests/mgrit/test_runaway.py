"""Growth that comes from the steps is a failure, growth from the equation is not; and the cost of a
default solve is limited where no coarse level helps."""

import math
import re
import warnings

import numpy as np
import pytest

import pybraid

from ranks import on_ranks

POINTS = np.arange(32)
LEFT, RIGHT = np.roll(POINTS, 1), np.roll(POINTS, -1)
BUMP = np.exp(-200 * (POINTS / 32 - 0.5) ** 2)


def heat(t, u):
    """RK4 is stable up to steps of 0.696, and Euler up to 0.5."""
    return u[LEFT] - 2 * u + u[RIGHT]


def advection(t, u):
    """RK4 is stable up to steps of 2.83."""
    return (u[LEFT] - u[RIGHT]) / 2


def oscillator(t, y):
    return y[1], -y[0]


def euler_step(u, t0, t1, level):
    return u + (t1 - t0) * heat(t0, u)


UNSTABLE = {
    "just past the limit": (heat, BUMP, 0.70, 1000, {}),
    "far past it, briefly": (heat, BUMP, 20, 6, {}),
    "in tiny units": (heat, 1e-30 * BUMP, 0.75, 60, {}),
    "from zero": (lambda t, u: heat(t, u) + BUMP, 0 * BUMP, 0.75, 200, {}),
    "waves": (advection, BUMP, 2.9, 200, {}),
    "euler on an oscillator": (oscillator, [1, 0], 0.2, 1000, {"method": "euler"}),
    "beside a large constant": (lambda t, y: (-y[0], 0), [1, 1e9], 3, 60, {}),
    "for a while only": (lambda t, y: -y * (3 if t < 100 else 1), [1], 1, 300, {}),
    "black box": (pybraid.Stepper(euler_step), BUMP, 0.55, 300, {}),
}
SOUND = {
    "just within the limit": (heat, BUMP, 0.69, 300, {}),
    "stable waves": (advection, BUMP, 2.8, 300, {}),
    "exponential growth": (lambda t, y: y, [1], 0.5, 400, {}),
    "by euler": (lambda t, y: y, [1], 1, 200, {"method": "euler"}),
    "growing oscillation": (lambda t, y: (y[1], 0.3 * y[1] - y[0]), [1, 0], 1, 400, {}),
    "resonance": (lambda t, y: (y[1], math.cos(t) - y[0]), [0, 0], 0.5, 400, {}),
    "near a singularity": (lambda t, y: y**2, [1], 0.0099, 100, {}),
    "a peak": (lambda t, y: (100 - t) / 100 * y, [1], 1, 200, {}),
    "a map": (pybraid.Stepper(lambda y, t0, t1, level: 2 * y), [1], 1, 100, {}),
}


def stepped(f, start, h, steps, keywords, **more):
    return pybraid.solve(f, (0, h * steps), start, steps=steps, levels=1, **keywords, **more)


@pytest.mark.parametrize("case", UNSTABLE)
def test_unstable_steps_are_a_failure(case):
    with pytest.warns(pybraid.ConvergenceWarning, match="so the steps are unstable"):
        assert not stepped(*UNSTABLE[case]).converged


@pytest.mark.parametrize("case", SOUND)
def test_true_growth_and_stable_steps_are_not(case):
    assert stepped(*SOUND[case]).converged


def message_on(world):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return stepped(*UNSTABLE["for a while only"], comm=world).message


def test_all_ranks_find_the_same():
    assert on_ranks(2, message_on) == 2 * [message_on(None)]


def test_default_solve_finds_it_too():
    with pytest.warns(pybraid.ConvergenceWarning, match="unstable"):
        assert not pybraid.solve(heat, (0, 75), BUMP, steps=100).converged


def leapfrog(y, t0, t1, level):
    u, v = y[0], y[1] + (t1 - t0) * heat(t0, y[0])
    return u + (t1 - t0) * v, v


@pytest.mark.parametrize(
    ("f", "start", "h", "method"),
    [
        (advection, BUMP, 2, None),
        (advection, BUMP, 0.7, None),
        (advection, BUMP, 2, "trapezoid"),
        (lambda t, y: (y[1], heat(t, y[0])), [BUMP, 0 * BUMP], 1.2, None),
        (oscillator, [1, 0], 2, None),
        (leapfrog, [BUMP, 0 * BUMP], 0.9, None),
    ],
)
def test_waves_cost_at_most_50_times_the_calls_of_stepping(f, start, h, method):
    def solve(levels):
        calls = []

        def counted(*arguments):
            calls.append(None)
            return f(*arguments)

        problem = pybraid.Stepper(counted) if f is leapfrog else counted
        result = pybraid.solve(
            problem, (0, 100 * h), start, steps=100, levels=levels, method=method
        )
        return result.last, len(calls)

    (last, calls), (wanted, fewest) = solve(None), solve(1)
    assert calls <= 50 * fewest
    np.testing.assert_allclose(last, wanted, atol=1e-6)


@pytest.mark.filterwarnings("ignore::pybraid.ConvergenceWarning")
@pytest.mark.parametrize("lock", [True, False])
def test_failure_never_quotes_a_residual_below_its_tolerance(lock):
    lorenz, outcomes = pybraid.problems.Lorenz(), set()
    for limit in range(1, 9):
        result = pybraid.solve(
            lorenz, (0, 10), lorenz.initial_state(), steps=2000, max_iterations=limit, lock=lock
        )
        outcomes.add(result.converged)
        if figures := re.search(r"iterate is (\S+), and the tolerance (\S+)\. ", result.message):
            assert not float(figures[1]) < float(figures[2])
    assert outcomes == {False, True}
