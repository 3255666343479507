"""Right-hand sides by Numba and in C, which run with no Python in the loop."""

import ctypes
import sys
import weakref
from fractions import Fraction
from functools import partial

import numba
import numpy as np
import pytest
from scipy import LowLevelCallable

import pybraid

from launch import run

START = np.array([1.0, 0.5])
OPTIONS = {"steps": 64, "method": "heun"}

SOURCE = """
void f(double t, const double *y, double *out, void *data) {
  out[0] = y[1], out[1] = *(double *)data * (1 - y[0] * y[0]) * y[1] - y[0] + t;
}
void jac(double t, const double *y, double *out, void *data) {
  double mu = *(double *)data;
  out[1] = 1, out[2] = -2 * mu * y[0] * y[1] - 1, out[3] = mu * (1 - y[0] * y[0]);
}
int jvp(double t, const double *y, const double *v, double *out, void *data) {
  double rows[4];
  jac(t, y, rows, data);
  out[0] = v[1], out[1] = rows[2] * v[0] + rows[3] * v[1];
  return 0;
}
int failing(double t, const double *y, double *out, void *data) { return t > 0.5 ? 7 : 0; }
"""


def van_der_pol(t, y, mu):
    return np.array([y[1], mu * (1 - y[0] ** 2) * y[1] - y[0] + t])


def van_der_pol_jac(t, y, mu):
    return np.array([[0, 1.0], [-2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] ** 2)]])


def van_der_pol_jvp(t, y, v, mu):
    return v[1], (-2 * mu * y[0] * y[1] - 1) * v[0] + mu * (1 - y[0] ** 2) * v[1]


JITTED = numba.njit(van_der_pol)


def assert_same_as_in_python(result, mu):
    settings = vars(result.settings) | OPTIONS  # the planner's choice depends on the cost of f
    want = pybraid.solve(van_der_pol, (0, 2), START, args=(mu,), jac=van_der_pol_jac, **settings)
    np.testing.assert_allclose(result.y, want.y, atol=1e-12)
    np.testing.assert_allclose(result.residuals, want.residuals, rtol=1e-3, atol=1e-14)


def python_calls_in(work):
    calls = []
    sys.setprofile(lambda frame, event, arg: calls.append(event))
    try:
        work()
    finally:
        sys.setprofile(None)
    return len(calls)


@pytest.fixture(scope="module")
def in_c(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    (folder / "f.c").write_text(SOURCE)
    run(["cc", "-shared", "-fPIC", "f.c", "-o", "f.so"], cwd=folder)
    library, mu = ctypes.CDLL(str(folder / "f.so")), ctypes.c_double(1.5)

    def wrap(name, returns=None, arrays=2):
        doubles = arrays * [ctypes.POINTER(ctypes.c_double)]
        kind = ctypes.CFUNCTYPE(returns, ctypes.c_double, *doubles, ctypes.c_void_p)
        return LowLevelCallable(
            kind((name, library)), ctypes.cast(ctypes.pointer(mu), ctypes.c_void_p)
        )

    return wrap


def test_c_functions(in_c):
    for derivative in ({}, {"jac": in_c("jac")}, {"jvp": in_c("jvp", ctypes.c_int, arrays=3)}):
        assert_same_as_in_python(
            pybraid.solve(in_c("f"), (0, 2), START, **derivative, **OPTIONS), 1.5
        )


def test_error_code_of_a_c_function(in_c):
    with pytest.raises(RuntimeError, match=r"f returned the error code 7 at t = 0\.[5-9]"):
        pybraid.solve(in_c("failing", ctypes.c_int), (0, 1), START, **OPTIONS)


def test_wrong_use_of_a_c_function(in_c):
    with pytest.raises(TypeError, match=r"f must have the signature void \(double, double \*, d"):
        pybraid.solve(in_c("jvp", ctypes.c_int, arrays=3), (0, 1), START, **OPTIONS)
    with pytest.raises(TypeError, match="user_data in place of args"):
        pybraid.solve(in_c("f"), (0, 1), START, args=(1,), **OPTIONS)


def test_numba_cfunc():
    @numba.cfunc("void(float64, CPointer(float64), CPointer(float64), voidptr)")
    def decay(t, y, out, data):
        out[0] = -y[0]

    assert pybraid.solve(decay, (0, 1), 1, steps=64).y[-1] == pytest.approx(np.exp(-1))


def test_numba_functions():
    jac, jvp = numba.njit(van_der_pol_jac), numba.njit(van_der_pol_jvp)
    for mu, derivative in [(0.5, {}), (1.5, {"jac": jac}), (2.5, {"jvp": jvp})]:
        result = pybraid.solve(JITTED, (0, 2), START, args=(mu,), **derivative, **OPTIONS)
        assert_same_as_in_python(result, mu)


@pytest.mark.parametrize("cycle", ["nested", "V"])
def test_no_python_runs_in_the_loop(in_c, cycle):
    options = {"levels": 2, "rank": 2, "window": 20_000, "cycle": cycle}
    for f, args in [(JITTED, (1.5,)), (in_c("f"), ())]:

        def calls_after_planning(steps, f=f, args=args):
            whole, planning = (
                python_calls_in(partial(call, f, (0, 2), START, args=args, steps=steps, **options))
                for call in (pybraid.solve, pybraid.plan)
            )
            return whole - planning

        calls_after_planning(20_000)  # which fills the caches
        assert calls_after_planning(20_000) < calls_after_planning(8) + 1000


def test_numba_arguments_may_be_arrays_and_are_let_go():
    @numba.njit
    def f(t, y, rates, pair):
        y *= -rates * pair[1]  # changes its argument
        return y.T.copy().T

    for scale in (1.0, 2.0):
        rates = scale * np.arange(6.0).reshape(2, 3)
        result = pybraid.solve(f, (0, 1), np.ones((2, 3)), args=(rates, (1, 0.5)), steps=200)
        np.testing.assert_allclose(result.y[-1], np.exp(-rates / 2), atol=1e-8)
    watched = weakref.ref(rates)
    del rates
    assert watched() is None


def test_exception_in_a_numba_function_of_a_scalar():
    @numba.njit
    def f(t, y):
        if t > 1:
            raise KeyError("too late")
        return -y

    with pytest.raises(KeyError, match="too late"):
        pybraid.solve(f, (0, 2), 1, steps=64)
    assert pybraid.solve(f, (0, 1), 1, steps=64).y[-1] == pytest.approx(np.exp(-1))


def test_numba_result_that_changes_size_is_refused():
    shrinking = numba.njit(lambda t, y: y[: 1 + (t < 0.5)])
    with pytest.raises(ValueError, match=r"f returned the shape \(1,\)"):
        pybraid.solve(shrinking, (0, 1), START, steps=8)


def test_numba_tuple_of_mixed_types():
    mixed = numba.njit(lambda t, y: (y[1], 2))
    np.testing.assert_allclose(pybraid.solve(mixed, (0, 1), [0, 0], steps=8).y[-1], [1, 2])


def test_numba_function_that_compiled_code_cannot_call_still_works():
    in_object_mode = numba.jit(forceobj=True)(lambda t, y: -float(Fraction(4, 2)) * y)
    with pytest.warns(UserWarning, match="f is called through Python"):
        result = pybraid.solve(in_object_mode, (0, 1), [1], steps=64)
    assert result.y[-1] == pytest.approx(np.exp(-2))
