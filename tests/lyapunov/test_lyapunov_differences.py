"""Exponents by finite differences are right, or there is a warning. Any warning fails a test."""

import numpy as np
import pytest

import pybraid
from pybraid import ConvergenceWarning

from oracles import lorenz_rhs

pytestmark = pytest.mark.filterwarnings("error")

TURN = 2 * np.pi
ON_ATTRACTOR = np.array([-5.0, -7, 20])


def exponents(f, span, y0, steps, **keywords):
    return pybraid.lyapunov(f, (0, span), y0, steps=steps, transient=span / 2, **keywords).exponents


def exponents_of_map(step, y0, steps=400):
    return exponents(pybraid.Stepper(lambda y, *_: step(y)), steps, y0, steps)


@pytest.mark.parametrize(("period", "start"), [(1, 0.3), (1, 0.7), (1, 0), (360, 100), (1e-9, 0)])
def test_fixed_point_on_the_seam_of_a_circle(period, start):
    def circle(y):
        return (y - period * np.sin(TURN * y / period) / (2 * TURN)) % period

    assert exponents_of_map(circle, start) == pytest.approx(np.log(0.5), abs=1e-4)


def test_fixed_point_on_the_seams_of_a_torus():
    found = exponents_of_map(lambda y: np.array([2 * y[0] + y[1], y[0] + y[1]]) % 1, [0, 0])
    np.testing.assert_allclose(found, np.log((3 + 5**0.5) / 2) * np.array([1, -1]), atol=1e-4)


@pytest.mark.parametrize("turns", [0, 1e3, 1e8])
def test_angle_of_many_turns(turns):
    lifted = exponents_of_map(lambda y: y + 1 - np.sin(TURN * y) / (2 * TURN), turns + 0.3)
    assert lifted == pytest.approx(np.log(0.5), abs=5e-3)
    locked = exponents(lambda t, y: 0.5 - np.sin(y), 40, TURN * turns, 400)
    assert locked == pytest.approx(-(0.75**0.5), abs=5e-3)


@pytest.mark.parametrize("method", ["rk4", "sdirk2"])
@pytest.mark.parametrize("start", [0, 1, 100])
@pytest.mark.parametrize("scale", [1e-12, 1e-6])
def test_saturation_of_a_small_entry(scale, start, method):
    def f(t, y):
        return 1 - y[0], -2 * y[1] - scale * np.tanh(y[1] / scale)

    found = exponents(f, 24, [0.5, start * scale], 240, method=method)
    np.testing.assert_allclose(found, [-1, -3], atol=0.02)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("offset", [1e5, 1e9])
def test_saturation_under_an_offset(offset, start):
    found = exponents(lambda t, y: offset - y - 2 * np.tanh(y - offset), 20, offset + start, 400)
    assert found == pytest.approx(-3, abs=0.01)


@pytest.mark.parametrize("start", [0, 1e-8, 1])
def test_entry_that_decays_into_the_rounding_of_f(start):
    found = exponents(lambda t, y: (1 - y[0], 2 - 2 * np.exp(y[1]) - y[1]), 40, [0.5, start], 800)
    np.testing.assert_allclose(found, [-1, -3], atol=0.01)


@pytest.mark.parametrize(
    "powers", [(0, 0, 8), (-12, 0, 12), *np.random.default_rng(0).integers(-12, 13, (6, 3))]
)
def test_differences_match_the_derivative_in_any_units(powers):
    units = 10.0 ** np.array(powers)

    def f(t, y):
        return units * (lorenz_rhs(y / units) + 5 * np.sin(y / units))

    def jvp(t, y, v):
        length = 1e-30 / np.abs(v / units).max()
        return f(t, y + 1j * length * v).imag / length

    arguments = f, 2, units * ON_ATTRACTOR, 100
    np.testing.assert_allclose(exponents(*arguments), exponents(*arguments, jvp=jvp), atol=1e-3)


@pytest.mark.parametrize(
    ("f", "y0"),
    [
        (lambda t, y: -y - abs(y) / 2, 0),
        (lambda t, y: lorenz_rhs(y).round(1), ON_ATTRACTOR),
        (lambda t, y: lorenz_rhs(y).round(3), ON_ATTRACTOR),
    ],
)
def test_unreliable_differences_are_warned_of(f, y0):
    with pytest.warns(ConvergenceWarning, match="may be wrong.*jac or jvp"):
        spectrum = pybraid.lyapunov(f, (0, 2), y0, steps=100)
    assert "may be wrong" in spectrum.message


def test_spectrum_of_a_solve_warns_too():
    with pytest.warns(ConvergenceWarning, match="may be wrong"):
        pybraid.solve(lambda t, y: -y - abs(y) / 2, (0, 2), 0, steps=64, lyapunov=True)


@pytest.mark.parametrize("method", ["rk4", "euler"])
@pytest.mark.parametrize("onset", [-1, 5])
def test_random_f_is_refused(onset, method):
    random = np.random.default_rng(0)

    def f(t, y):
        return 1 - y + 1e-3 * (t > onset) * random.normal()

    with pytest.raises(ValueError, match="two different values"):
        pybraid.lyapunov(f, (0, 10), 1, steps=100, method=method)


def test_checks_cost_a_smooth_problem_no_calls():
    calls = []
    exponents(lambda t, y: calls.append(t) or lorenz_rhs(y), 10, ON_ATTRACTOR, 500)
    assert len(calls) <= 1.01 * 500 * 4 * (1 + 2 * 3)
