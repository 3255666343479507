"""A right-hand side in Python: SciPy's conventions, shapes, and what callbacks may do."""

import gc
import os
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.interpolate import interp1d

import pybraid
from pybraid._methods.catalogue import METHODS


def decay(t, y):
    return -y


def duffing(t, y, damping, force):
    return [y[1], y[0] - y[0] ** 3 - damping * y[1] + force * np.cos(1.2 * t)]


@pytest.mark.parametrize("uniform", [True, False])
def test_defaults_solve_what_solve_ivp_does(uniform):
    t = np.linspace(1, 9, 401) if uniform else np.linspace(1, 3, 401) ** 2
    result = pybraid.solve(duffing, (1, 9) if uniform else t, [1, 0], args=(0.3, 0.5), steps=400)
    exact = solve_ivp(duffing, (1, 9), [1, 0], t_eval=t, args=(0.3, 0.5), rtol=1e-11, atol=1e-11)
    assert result.converged
    assert (result.fell_back, result.settings.theta, result.settings.rank) == (False, True, 2)
    np.testing.assert_allclose(result.t, t, atol=1e-14)
    np.testing.assert_allclose(result.y, exact.y.T, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_f_is_never_called_outside_the_span(method):
    table = interp1d([0.1, 0.7], [1, 2])  # raises outside
    result = pybraid.solve(lambda t, y: table(t) - y, (0.1, 0.7), 1, steps=49, method=method)
    assert result.converged


@pytest.mark.parametrize(
    "y0",
    [2.0, 2, np.float32(2), np.array(2.0), [2], (1, 2), [[1, 2, 3], [4, 5, 6]],
     np.arange(12.0).reshape(3, 4).T, np.arange(20)[::-3], np.ones((2, 1, 3), dtype=">f8")],
)  # fmt: skip
def test_shape_is_kept(y0):
    shapes = set()
    result = pybraid.solve(lambda t, y: shapes.add(y.shape) or -y, (0, 1), y0, steps=64)
    assert shapes == {np.shape(y0)}
    assert result.gather().y.shape == (65, *np.shape(y0))
    np.testing.assert_allclose(result.y, np.multiply.outer(np.exp(-result.t), y0), atol=1e-8)


@given(shape=array_shapes(min_dims=0, max_side=3), method=st.sampled_from(list(METHODS)))
def test_any_shape_solves_as_its_flat_form_does(shape, method):
    rng = np.random.default_rng(0)
    y0 = rng.normal(size=shape)
    a = rng.normal(size=(y0.size, y0.size)) / y0.size
    options = {"steps": 16, "method": method}
    flat = pybraid.solve(lambda t, y: a @ y, (0, 1), y0.ravel(), jac=a, **options)
    tensor = a.reshape(2 * shape)
    shaped = pybraid.solve(
        lambda t, y: (a @ y.ravel()).reshape(shape), (0, 1), y0, jac=lambda t, y: tensor, **options
    )
    np.testing.assert_array_equal(shaped.y.reshape(17, -1), flat.y)


@pytest.mark.parametrize("form", [list, tuple, np.float32, np.int64, np.asfortranarray, np.ravel])
def test_f_may_return_any_real_array(form):
    slopes = np.array([[1, 2], [3, 4]])
    result = pybraid.solve(lambda t, y: form(slopes), (0, 1), np.zeros((2, 2)), steps=8)
    np.testing.assert_allclose(result.y[-1], slopes)


def reusing_a_buffer():
    buffer = np.empty(3)
    return lambda t, y: np.negative(y, out=buffer)


def overwriting_its_argument():
    return lambda t, y: np.negative(y, out=y)


def scribbling_on_old_arguments():
    kept = []

    def f(t, y):
        while kept:
            kept.pop()[:] = np.nan
        kept.append(y)
        return -y

    return f


@pytest.mark.parametrize("method", ["rk4", "lobatto3c"])
@pytest.mark.parametrize(
    "make", [reusing_a_buffer, overwriting_its_argument, scribbling_on_old_arguments]
)
def test_f_may_do_as_it_likes_with_arrays(make, method):
    arguments, options = ((0, 1), [1, 2, 3]), {"steps": 16, "method": method}
    plain = pybraid.solve(decay, *arguments, **options)
    np.testing.assert_array_equal(pybraid.solve(make(), *arguments, **options).y, plain.y)


def test_arrays_that_f_keeps_outlive_the_solve():
    kept = []
    pybraid.solve(lambda t, y: kept.append((y, y.copy())) or -y, (0, 1), [1, 2], steps=16)
    pybraid.solve(decay, (0, 1), [7, 7], steps=16)
    np.testing.assert_array_equal(*zip(*kept, strict=True))


@pytest.mark.parametrize("matrix", [np.eye(2), sparse.eye_array(2, format="csc")])
def test_jac_may_return_the_same_matrix_each_time(matrix):
    def jac(t, y):
        matrix[[0, 1], [0, 1]] = -2 * y
        return matrix

    options = {"steps": 16, "method": "lobatto3c"}
    arguments = lambda t, y: -y * y, (0, 9), [1, 5]
    fresh = pybraid.solve(*arguments, jac=lambda t, y: jac(t, y).copy(), **options)
    result = pybraid.solve(*arguments, jac=jac, **options)
    np.testing.assert_array_equal(result.residuals, fresh.residuals)


def test_f_may_itself_solve():
    def f(t, y):
        return -y * pybraid.solve(lambda t, y: 1, (0, 1), 0, steps=1).y[-1]

    assert pybraid.solve(f, (0, 1), 1, steps=16).y[-1] == pytest.approx(np.exp(-1))


def test_step_that_wipes_out_the_basis_does_no_harm():
    options = {"steps": 16, "method": "euler", "rank": 2}
    result = pybraid.solve(lambda t, y: 1 - y, (0, 16), np.arange(4), **options)
    assert result.converged
    np.testing.assert_allclose(result.y[1:], 1)


class Refusal(Exception):
    pass


def refuse_late(t, y):
    if t > 0.5:
        raise Refusal
    return -y


def solve_in_every_way():
    options = {"steps": 8, "rank": 1}
    pybraid.solve(decay, (0, 0.01), [1, 2], **options)
    pybraid.solve(decay, (0, 0.01), [1, 2], steps=1, method="sdirk2", jac=-sparse.eye_array(2))
    pybraid.solve(pybraid.Stepper(lambda y, t0, t1, level: y), (0, 1), [1, 2], **options)
    with pytest.raises(Refusal):
        pybraid.solve(refuse_late, (0, 1), np.ones(99), **options)


def resident_bytes():
    with open("/proc/self/statm") as sizes:
        return int(sizes.read().split()[1]) * os.sysconf("SC_PAGESIZE")


def test_a_thousand_solves_leak_nothing():
    def after(rounds):
        for _ in range(rounds):
            solve_in_every_way()
        gc.collect()
        return np.array([len(gc.get_objects()), resident_bytes()])

    before = after(50)
    objects, resident = after(250) - before
    assert objects < 50
    assert resident < 500_000


def test_result_does_not_hold_on_to_f():
    def f(t, y):
        return -y

    watched, result = weakref.ref(f), pybraid.solve(f, (0, 1), 1, steps=8, method="sdirk2")
    del f
    assert watched() is None
    assert result.converged
