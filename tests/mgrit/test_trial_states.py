"""An exception at a state that the solver has made up is a failed step, and nothing more."""

import ctypes
import math

import numba
import numpy as np
import pytest
from numba import types
from scipy import LowLevelCallable
from scipy.interpolate import interp1d

import pybraid

from ranks import on_ranks

DOUBLES = types.CPointer(types.float64)
ROOTS = interp1d(np.linspace(0, 1, 1001) ** 2, np.linspace(0, 1, 1001))


def drain(t, y):
    """(1 - t / 2)², until the tank is empty at t = 2."""
    return -math.sqrt(y[0])


def drain_by_table(t, y):
    return -ROOTS(y)


def drain_by_floats(t, y):
    with np.errstate(invalid="raise"):
        return -np.sqrt(y)


def drain_checked(t, y):
    if y[0] < 0:
        raise ValueError("the tank is empty")
    return -np.sqrt(y)


def drain_step(y, t0, t1, level):
    middle = y + (t1 - t0) / 2 * drain(t0, y)
    return y + (t1 - t0) * drain(t0, middle)


FORMS = [
    drain,
    drain_by_table,
    drain_by_floats,
    numba.njit(drain_checked),
    pybraid.Stepper(drain_step),
]


@pytest.mark.parametrize("f", FORMS)
def test_solve_completes_what_stepping_completes(f):
    default, stepped = (pybraid.solve(f, (0, 1.98), [1.0], steps=200, levels=n) for n in (None, 1))
    assert default.converged
    np.testing.assert_allclose(default.y, stepped.y, rtol=1e-5)
    np.testing.assert_allclose(default.last, 1e-4, rtol=0.3)


@pytest.mark.parametrize("keywords", [{}, {"levels": 1}, {"levels": 2}, {"lock": False}], ids=str)
def test_exception_on_the_solution_is_raised(keywords):
    with pytest.raises(ValueError, match="the tank is empty"):
        pybraid.solve(drain_checked, (0, 3), [1.0], steps=100, **keywords)


def test_lyapunov_raises_it_too():
    with pytest.raises(ValueError, match="the tank is empty"):
        pybraid.lyapunov(drain_checked, (0, 3), [1.0], steps=100)


def error_of_draining(world):
    try:
        pybraid.solve(drain_checked, (0, 3), [1.0], steps=100, comm=world)
    except ValueError as error:
        return str(error)


def test_every_rank_raises():
    assert on_ranks(2, error_of_draining) == ["on rank 1: the tank is empty", "the tank is empty"]


def test_other_exceptions_end_the_solve_at_any_state():
    def step(y, t0, t1, level):
        return y * {0: 1 + t0 - t1}[level]

    with pytest.raises(KeyError):
        pybraid.solve(pybraid.Stepper(step), (0, 1), 1.0, steps=100)


def table_that_ends(t, y, out, data):
    if t > 0.5:
        raise ValueError("t is outside the table")
    out[0] = -y[0]


def by_numba(f):
    return numba.cfunc(types.void(types.float64, DOUBLES, DOUBLES, types.voidptr))(f)


def by_ctypes(f):
    doubles = ctypes.POINTER(ctypes.c_double)
    kind = ctypes.CFUNCTYPE(None, ctypes.c_double, doubles, doubles, ctypes.c_void_p)
    return LowLevelCallable(kind(f))


@pytest.mark.parametrize("compile_", [by_numba, by_ctypes])
def test_exception_that_a_c_function_hides_is_raised(compile_):
    f = compile_(table_that_ends)
    with pytest.raises(ValueError, match="outside the table"):
        pybraid.solve(f, (0, 1), [1.0], steps=16)
    assert pybraid.solve(f, (0, 0.5), [1.0], steps=16).last == pytest.approx(np.exp(-0.5))
