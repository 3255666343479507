"""A default solve agrees with sequential stepping entry by entry, in any units."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import pybraid

from ranks import on_ranks


def pendulum(t, y):
    return y[1], -math.sin(y[0]), 0


def epidemic(t, y):
    s, i, _ = y.tolist()
    return -2 * s * i + 0.002 * (1 - s), 2 * s * i - i, i


def reactions(t, y):
    """Two entries start at 0."""
    return -y[0], y[0] - 0.3 * y[1] ** 2, 0.3 * y[1] ** 2


def settling(t, y):
    """The speed ends as the rounding error of the force."""
    return y[1], 1 - y[0] - 1.5 * y[1], 0.1 * (y[0] - y[2])


CASES = {
    pendulum: ([2.0, 0, 1], 15, 300),
    reactions: ([1.0, 0, 0], 10, 256),
    settling: ([0.0, 0, 0], 60, 600),
}


def in_units(f, units, calls=None, **keywords):
    def scaled(t, y):
        if calls is not None:
            calls.append(t)
        return units * f(t, y / units)

    start, stop, steps = CASES[f]
    return pybraid.solve(scaled, (0, stop), units * start, steps=steps, **keywords)


def assert_close_by_entry(y, wanted):
    assert (np.abs(y - wanted).max(axis=0) <= 1e-6 * np.abs(wanted).max(axis=0)).all()


def calls_in_units(f, units, cycle):
    calls = []
    result = in_units(f, units, calls=calls, cycle=cycle)
    assert result.converged
    assert not result.fell_back
    assert_close_by_entry(result.y / units, in_units(f, np.ones(3), levels=1).y)
    return len(calls), result


@pytest.mark.parametrize("f", CASES)
@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.lists(st.integers(-12, 12), min_size=3, max_size=3))
def test_units_change_neither_the_solution_nor_much_the_cost(f, powers):
    units = 10.0 ** np.array(powers)
    assert calls_in_units(f, units, None)[0] < 2 * calls_in_units(f, np.ones(3), None)[0]
    assert calls_in_units(f, units, "V")[1].iterations <= 7


@pytest.mark.parametrize(
    "keywords",
    [
        {"lock": False},
        {"rank": 0},
        {"window": 100},
        {"method": "sdirk2"},
        {"cycle": "F"},
        {"cycle": "V"},
    ],
    ids=str,
)
def test_units_do_not_matter_with_other_settings(keywords):
    units = np.array([1e-12, 1e3, 1e12])
    result = in_units(pendulum, units, **keywords)
    assert result.converged
    wanted = in_units(pendulum, np.ones(3), levels=1, method=keywords.get("method"))
    assert_close_by_entry(result.y / units, wanted.y)


def test_stepper_is_judged_by_entry_too():
    def leapfrog(y, t0, t1, level):
        angle = y[0] + (t1 - t0) / 2 * y[1]
        speed = y[1] - (t1 - t0) * math.sin(angle)
        return angle + (t1 - t0) / 2 * speed, speed, y[2]

    default, stepped = (
        pybraid.solve(pybraid.Stepper(leapfrog), (0, 20), [2, 0, 1e12], steps=500, levels=levels)
        for levels in (None, 1)
    )
    assert_close_by_entry(default.y, stepped.y)


def test_tiny_pulse_from_zero_matches_the_closed_form():
    def charge(t, q):
        return -q / 1e-3 + 1e-9 * (1e-3 <= t < 1.1e-3)

    result = pybraid.solve(charge, (0, 4e-3), [0.0], steps=1000)
    np.testing.assert_allclose(result.last, 1e-12 * (np.exp(-2.9) - np.exp(-3)), rtol=0.02)


def test_entry_that_falls_by_many_powers_keeps_its_digits_and_grows_again():
    span, start = (0, 600), [0.999, 0.001, 0]
    result = pybraid.solve(epidemic, span, start, steps=2400)
    exact = solve_ivp(
        epidemic, span, start, "DOP853", result.t, rtol=1e-10, atol=[1e-12, 1e-300, 1e-12]
    )
    assert exact.y[1].min() < 1e-20 < 1e-3 < exact.y[1, exact.y[1].argmin() :].max()
    np.testing.assert_allclose(result.y[:, 1], exact.y[1], rtol=0.01)


def test_nodes_of_a_field_do_not_stall_the_iteration():
    left, right = np.roll(np.arange(12), 1), np.roll(np.arange(12), -1)
    start = np.sin(np.pi * np.arange(12) / 6)
    result = pybraid.solve(lambda t, u: u[left] - 2 * u + u[right], (0, 4), start, steps=512)
    assert 0 < result.iterations <= 4
    assert result.settings.cycle == "nested"
    rate = 2 - 2 * np.cos(np.pi / 6)
    np.testing.assert_allclose(result.last, np.exp(-4 * rate) * start, atol=1e-8)


def test_given_tolerance_is_absolute():
    units = np.full(3, 1e-12)
    loose, default = (in_units(pendulum, units, tol=tol, coarsening=8) for tol in (1e-9, None))
    assert (loose.settings.tol_is_relative, default.settings.tol_is_relative) == (False, True)
    assert loose.iterations == 2 < default.iterations


def test_file_says_that_the_tolerance_is_relative(tmp_path):
    in_units(reactions, np.ones(3), output=tmp_path / "run.h5")
    assert pybraid.load(tmp_path / "run.h5").settings.tol_is_relative


def mixed_end(world, cycle):
    units = np.array([1e-9, 1, 1e9])
    return in_units(settling, units, cycle=cycle, levels=3, coarsening=2, comm=world).last


@pytest.mark.parametrize("cycle", ["nested", "V"])
def test_bits_do_not_depend_on_the_number_of_ranks(cycle):
    np.testing.assert_array_equal(on_ranks(2, mixed_end, cycle)[0], mixed_end(None, cycle))
