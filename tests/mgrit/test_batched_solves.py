"""Whole solves with a vectorized f: the first guess by Newton's method, and poor coarse levels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pybraid

from oracles import rk4_residual
from ranks import on_ranks


class Counted:
    def __init__(self, f):
        self.f, self.calls = f, 0

    def __call__(self, t, y):
        self.calls += 1
        return self.f(t, y)


def lorenz(t, y):
    return 10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]


def rossler(t, y):
    return -y[1] - y[2], y[0] + 0.2 * y[1], 0.2 + y[2] * (y[0] - 5.7)


def residual_of(f, result):
    return rk4_residual(lambda u: np.transpose(f(0, u.T)), result.t, result.y)


def test_all_calls_are_fewer_than_the_coarsest_steps_would_take_in_sequence():
    f, keywords = Counted(lorenz), {"steps": 16384, "coarsening": (8, 2), "levels": 3, "tol": 1e-8}
    result = pybraid.solve(f, (0, 20), [-6, -9, 16], vectorized=True, **keywords)
    assert residual_of(lorenz, result) < 1e-8
    assert f.calls < 4 * 16384 / 16


@given(
    unit=st.sampled_from([1e-9, 1, 1e9]),
    speed=st.sampled_from([0, 1, -3]),
    spacing=st.sampled_from([1, 1.3]),
    steps=st.integers(200, 500),
)
def test_the_first_guess_is_that_of_stepping_in_sequence(unit, speed, spacing, steps):
    """Its residual is the error of the coarse steps, which a poorer guess would exceed."""

    def forced(t, y):
        return y[1] / unit, unit * (np.cos(2 * t) - np.sin(y[0])) - y[1] / 2, 0 * y[2]

    case = forced, 8 * np.linspace(0, 1, steps + 1) ** spacing, [1, speed * unit, 0]
    plain, batched = (
        pybraid.solve(*case, coarsening=4, levels=2, rank=3, vectorized=flag)
        for flag in (False, True)
    )
    assert plain.converged and batched.converged
    assert batched.residuals[0] == pytest.approx(plain.residuals[0], rel=1e-3)


def with_spikes(comm, **keywords):
    """Steps of 0.32 follow the Rössler system until its first spike."""
    f = Counted(rossler)
    keywords |= {"steps": 20_000, "tol": 1e-8, "vectorized": True, "comm": comm}
    return pybraid.solve(f, (0, 200), [1, 1, 0], **keywords).gather(), f.calls


def on_too_coarse_a_level(comm):
    result, calls = with_spikes(comm, coarsening=(8, 2, 2), levels=4, rank=3, window=20_000)
    return result and (result.settings.cycle, residual_of(rossler, result), result.y, calls)


def test_a_level_that_is_too_coarse_is_given_up_alike_on_any_number_of_ranks():
    cycle, residual, y, calls = on_too_coarse_a_level(None)
    assert cycle == "nested" and residual < 1e-8
    assert calls < 4 * 20_000 / 10
    np.testing.assert_array_equal(on_ranks(2, on_too_coarse_a_level)[0][2], y)


def stiffening(t, y):
    """The probe sees only the first part."""
    return np.where(t < 10, 1, 200) * (np.cos(t) - y)


def test_a_stall_falls_back_to_shorter_coarse_steps_that_are_still_batched():
    f = Counted(stiffening)
    result = pybraid.solve(f, (0, 20), 1.0, steps=20_000, levels=2, vectorized=True)
    planned = pybraid.plan(stiffening, (0, 20), 1.0, steps=20_000, levels=2, vectorized=True)
    assert result.converged and result.settings.cycle == "nested"
    assert result.settings.coarsening < planned.settings.coarsening
    assert result.last == pytest.approx((200**2 * np.cos(20) + 200 * np.sin(20)) / (200**2 + 1))
    assert f.calls < 4 * 20_000


def test_a_stored_run_resumes_after_a_fallback(tmp_path):
    def interrupt(t, y):
        if t[-1] > 19:
            raise KeyboardInterrupt

    case = {"f": stiffening, "t_span": (0, 20), "y0": 1.0, "steps": 20_000, "window": 17_000}
    case |= {"levels": 2, "vectorized": True}
    with pytest.raises(KeyboardInterrupt):
        pybraid.solve(**case, output=tmp_path / "run.h5", callback=interrupt)
    resumed = pybraid.solve(**case, output=tmp_path / "run.h5", resume=True)
    whole = pybraid.solve(**case)
    assert resumed.settings == whole.settings != pybraid.plan(**case).settings
    np.testing.assert_array_equal(pybraid.load(tmp_path / "run.h5").y, whole.y)
