"""Complex states and decreasing times, against closed forms and SciPy."""

import ctypes

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from numpy.testing import assert_allclose
from scipy import LowLevelCallable, sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.linalg import aslinearoperator

import pybraid
from pybraid.problems import Lorenz

MATRIX = np.array([[-30 + 5j, 2j], [1, -1 - 3j]])
Z0 = np.array([1 + 2j, -1j])


def landau(t, z, pull=2.0):
    """Neither analytic nor autonomous."""
    return (1 + 1j * t) * z - pull * np.abs(z) ** 2 * z + 0.3 * np.conj(z)


def exact(f, t_span, y0):
    return solve_ivp(f, t_span, y0, method="DOP853", rtol=1e-13, atol=1e-13).y[:, -1]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    array_shapes(min_dims=0, max_dims=2, max_side=3), st.booleans(), st.booleans(), st.booleans()
)
def test_any_shape_type_and_direction(shape, is_complex, backwards, vectorized):
    rate, t_span = 1j if is_complex else -1, (2, 1) if backwards else (1, 2)
    y0 = rate * np.arange(1.0, 1 + np.prod(shape)).reshape(shape)
    result = pybraid.solve(lambda t, y: rate * t * y, t_span, y0, steps=200, vectorized=vectorized)
    assert_allclose(result.t, np.linspace(*t_span, 201), rtol=1e-14)
    growth = np.exp(rate * (result.t**2 - t_span[0] ** 2) / 2)
    assert_allclose(result.y, np.multiply.outer(growth, y0), rtol=1e-7)
    assert result.last.shape == shape and result.last.dtype == y0.dtype
    assert (result.windows.start[0], result.windows.stop[-1]) == t_span


@pytest.mark.parametrize("t_span", [(0, 1), (1, 0.97)])
@pytest.mark.parametrize("method", ["rk4", "Radau"])
def test_f_that_is_not_analytic(method, t_span):
    result = pybraid.solve(landau, t_span, Z0, steps=400, method=method)
    assert result.windows.levels.min() > 1
    assert_allclose(result.last, exact(landau, t_span, Z0), rtol=1e-6)


def test_listed_times_that_decrease_and_a_callback():
    times, seen = np.linspace(1, 0, 100) ** 2, []
    pybraid.solve(lambda t, z: 1j * z, times, np.exp(1j), callback=lambda *part: seen.append(part))
    t, z = map(np.concatenate, zip(*seen, strict=True))
    assert np.array_equal(t, times)
    assert_allclose(z, np.exp(1j * times), rtol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "derivative",
    [
        lambda a: {"jac": a},
        lambda a: {"jac": lambda t, z: a.tolist()},
        lambda a: {"jac": lambda t, z: sparse.csr_array(a)},
        lambda a: {"jac": aslinearoperator(a)},
        lambda a: {"jac": np.kron(a.real, np.eye(2)) + np.kron(a.imag, [[0, -1], [1, 0]])},
        lambda a: {"jvp": lambda t, z, v: a @ v},
        lambda a: {"preconditioner": lambda t, z, gamma: np.linalg.inv(np.eye(2) - gamma * a)},
        lambda a: {"jac_sparsity": np.ones((2, 2))},
    ],
)
def test_derivatives_give_the_eigenvalues_twice(derivative, sign):
    a, t_span = sign * MATRIX, (0, sign * 2)
    keywords = {"steps": 100, "method": "Radau", "transient": 1, **derivative(a)}
    spectrum = pybraid.lyapunov(lambda t, z: a @ z, t_span, Z0, **keywords)
    rates = np.repeat(np.sort(np.linalg.eigvals(MATRIX).real)[::-1], 2)
    assert_allclose(spectrum.exponents, rates, rtol=1e-3)


def test_lyapunov_vectors_are_complex_and_at_the_users_times():
    keywords = {"steps": 600, "vectors": "covariant", "times": [-2, -3], "rank": 2}
    spectrum = pybraid.lyapunov(lambda t, z: -MATRIX @ z, (0, -6), Z0, **keywords)
    assert_allclose(spectrum.t, [-2, -3])
    assert_allclose(spectrum.y[0], expm(2 * MATRIX) @ Z0, rtol=1e-6)
    values, vectors = np.linalg.eig(MATRIX)
    assert_allclose(np.abs(spectrum.covariant @ vectors[:, values.real.argmax()].conj()), 1)
    assert "from t = -0.6 to -6," in spectrum.message
    assert_allclose(spectrum.running[-1], spectrum.exponents)


@pytest.mark.parametrize("vectorized", [False, True])
def test_stepper(vectorized):
    def turn(z, t0, t1, level, rate):
        return z * np.exp(1j * rate * (t1**2 - t0**2))

    stepper = pybraid.Stepper(turn, lambda z, v, *rest: turn(v, *rest), vectorized)
    result = pybraid.solve(stepper, (2, -1), Z0, steps=64, args=(3,), levels=2, rank=4)
    assert_allclose(result.last, Z0 * np.exp(-9j), rtol=1e-9)


def test_numba_function_stays_compiled(monkeypatch):
    monkeypatch.setattr("pybraid._propagators.callbacks.PythonCallback", None)
    result = pybraid.solve(numba.njit(landau), (1, 0.97), Z0, steps=50, args=(2.0,), levels=1)
    assert_allclose(result.last, exact(landau, (1, 0.97), Z0), rtol=1e-6)


def test_c_functions_get_pairs_and_the_users_time():
    pointers = ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(None, ctypes.c_double, pointers, pointers, ctypes.c_void_p)
    def f(t, y, out, data):
        out[0], out[1] = t * (y[0] - y[1]), t * (y[0] + y[1])

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, *[pointers] * 3, ctypes.c_void_p)
    def jvp(t, y, v, out, data):
        f(t, v, out, data)
        return 0

    result = pybraid.solve(LowLevelCallable(f), (1, 0), [1j], steps=100)
    assert_allclose(result.last, 1j * np.exp(-(1 + 1j) / 2), rtol=1e-7)
    keywords = {"steps": 100, "transient": 0, "jvp": LowLevelCallable(jvp)}
    spectrum = pybraid.lyapunov(LowLevelCallable(f), (1, 0), [1j], **keywords)
    assert_allclose(spectrum.exponents, -0.5, rtol=1e-6)


def test_built_in_problem_returns_to_its_start():
    start = Lorenz().initial_state()
    there = pybraid.solve(Lorenz(), (0, 0.3), start, rtol=1e-11, atol=1e-11)
    back = pybraid.solve(Lorenz(), (0.3, 0), there.last, steps=1000, method="rk4")
    assert_allclose(back.last, start, rtol=1e-5)


def test_messages_have_the_users_times():
    with pytest.warns(pybraid.ConvergenceWarning, match=r"t = (2\.00|1\.99|2\b)"):
        result = pybraid.solve(lambda t, y: -(y**2), (3, 0), [1.0], steps=3000)
    assert not result.converged


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"f": lambda t, z: None}, TypeError, "f returned None"),
        ({"f": lambda t, z: z[:1]}, ValueError, r"must return \(2,\) for a state of shape \(2,\)"),
        ({"jac": np.eye(3)}, ValueError, r"must return \(2, 2\)"),
        ({"y0": [1j, np.nan]}, ValueError, "finite"),
        ({"t_span": [2, 1, 1.5, 0], "steps": None}, ValueError, "entry 2 is 1.5 after 1"),
        ({"f": lambda t, z: z - z.mean(), "vectorized": True}, ValueError, "mixes the columns"),
    ],
)
def test_bad_input(changes, error, words):
    with pytest.raises(error, match=words):
        pybraid.solve(**{"f": landau, "t_span": (1, 0), "y0": Z0, "steps": 10, **changes})
