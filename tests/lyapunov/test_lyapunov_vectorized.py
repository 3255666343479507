"""The analysis of a vectorized function, against that of the same function state by state."""

import numpy as np
import pytest

import pybraid
from pybraid import ConvergenceWarning

from ranks import on_ranks

pytestmark = pytest.mark.filterwarnings("error")

START = np.array([-5.0, -7, 20])


def forced_lorenz(t, u):
    x, y, z = u
    return np.array([10 * (y - x), x * (28 + np.sin(t) - z) - y, x * y - 8 / 3 * z])


def lorenz96(t, x):
    return (np.roll(x, -1, 0) - np.roll(x, 2, 0)) * np.roll(x, 1, 0) - x + 8


def assert_same_analysis(*arguments, **keywords):
    batched = pybraid.lyapunov(*arguments, vectorized=True, **keywords)
    plain = pybraid.lyapunov(*arguments, **{**keywords, "levels": 1})
    for name in ("exponents", "finite_exponents", "y", "backward", "covariant"):
        if getattr(plain, name) is not None:
            np.testing.assert_allclose(getattr(batched, name), getattr(plain, name), atol=2e-4)


@pytest.mark.parametrize("keywords", [{}, {"levels": 1}, {"levels": 2, "window": 200}])
def test_exponents_and_vectors(keywords):
    assert_same_analysis(forced_lorenz, (0, 4), START, steps=800, vectors="covariant", **keywords)


def test_implicit_method_on_uneven_steps():
    assert_same_analysis(forced_lorenz, np.linspace(0, 1, 200) ** 1.2, START, method="sdirk2")


def test_low_rank_on_a_state_with_two_axes():
    start = np.random.default_rng(0).normal(size=(6, 2))
    assert_same_analysis(lorenz96, (0, 1), start, steps=100, rank=3, vectors="backward")


def test_state_too_large_for_whole_jacobians():
    start = np.random.default_rng(0).normal(size=60)
    assert_same_analysis(lorenz96, (0, 0.4), start, steps=40, rank=2)


def test_differences_share_their_calls():
    calls = []

    def counted(t, y):
        calls.append(t)
        return forced_lorenz(t, y)

    pybraid.lyapunov(counted, (0, 10), START, steps=2000, vectorized=True, levels=1)
    assert len(calls) < 1.2 * 4 * 2000


def test_fixed_point_on_the_seam_of_a_vectorized_map():
    circle = pybraid.Stepper(
        lambda y, *_: (y - np.sin(2 * np.pi * y) / (4 * np.pi)) % 1, vectorized=True
    )
    spectrum = pybraid.lyapunov(circle, (0, 200), 0.3, steps=200)
    assert spectrum.exponents == pytest.approx(np.log(0.5), abs=1e-4)


@pytest.mark.parametrize(
    ("second", "start"),
    [
        (lambda x: -2 * x - 1e-9 * np.tanh(x / 1e-9), 1e-9),
        (lambda x: -2 * x - 1e-9 * np.tanh(x / 1e-9), 0),
        (lambda x: -2 * x - 1e-10 * np.tanh(x / 1e-10), 1e-3),
        (lambda x: 1e9 - x - 2 * np.tanh(x - 1e9), 1e9 + 1),
        (lambda x: 2 - 2 * np.exp(x) - x, 1e-12),
    ],
)
def test_scale_of_f_need_not_be_that_of_the_state(second, start):
    def f(t, y):
        return [1 - y[0], second(y[1])]

    spectrum = pybraid.lyapunov(f, (0, 24), [0.5, start], steps=240, transient=12, vectorized=True)
    np.testing.assert_allclose(spectrum.exponents, [-1, -3], atol=0.02)


def test_unreliable_differences_are_warned_of():
    with pytest.warns(ConvergenceWarning, match="may be wrong"):
        pybraid.lyapunov(lambda t, y: -y - abs(y) / 2, (0, 1), 0, steps=20, vectorized=True)


@pytest.mark.parametrize("levels", [None, 1])
def test_f_that_mixes_columns_late_is_refused(levels):
    def f(t, y):
        return -y + np.where((t > 8.5) & (t < 9.5), y.mean(), 0) + np.cos(t)

    with pytest.raises(ValueError, match="not vectorized"):
        pybraid.lyapunov(f, (0, 10), [1, 2], steps=400, vectorized=True, levels=levels)


def test_blow_up_is_no_result():
    with pytest.warns(ConvergenceWarning, match="blow-up"):
        spectrum = pybraid.lyapunov(lambda t, y: y * y, (0, 2), 1, steps=100, vectorized=True)
    assert np.isnan(spectrum.exponents).all()


def analyses(world=None):
    arguments, keywords = (forced_lorenz, (0, 3), START), {"steps": 600, "vectorized": True}
    spectra = [
        pybraid.lyapunov(*arguments, **keywords, vectors="backward", rank=2, **more).gather()
        for more in ({}, {"levels": 1}, {"levels": 2, "window": 200})
    ]
    return [(each.exponents, each.backward) for each in spectra if each is not None]


def test_ranks_agree():
    for found, wanted in zip(on_ranks(2, analyses)[0], analyses(), strict=True):
        np.testing.assert_allclose(found[0], wanted[0], atol=1e-5)
        np.testing.assert_allclose(found[1], wanted[1], atol=1e-5)
