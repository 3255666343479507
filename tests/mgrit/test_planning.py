"""The probe, the fallback after a stall, and the refusal of what cannot fit."""

import numpy as np
import pytest

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from oracles import lorenz_euler_defects

LORENZ = Lorenz()
START = LORENZ.initial_state()


def chosen(f, span, y0, steps, **keywords):
    """The settings of the first window, which is not solved."""
    with pytest.warns(pybraid.ConvergenceWarning):
        return pybraid.solve(f, (0, span), y0, steps=steps, max_iterations=1, **keywords).settings


@pytest.mark.parametrize("speed", [0.01, 1, 100])
def test_window_and_coarsest_step_follow_the_time_scale(speed):
    def f(t, u):
        x, y, z = u
        return [speed * 10 * (y - x), speed * (x * (28 - z) - y), speed * (x * y - 8 / 3 * z)]

    settings, h = chosen(f, 200 / speed, START, 200_000, method="euler"), 1e-3
    assert 3 < settings.window * h / LORENZ.lyapunov_time < 8
    assert 0.004 <= np.prod(settings.coarsening) * h <= 0.02


@pytest.mark.parametrize(("n", "unstable"), [(20, 6), (40, 13), (80, 26)])
def test_rank_covers_the_unstable_directions(n, unstable):
    assert unstable < chosen(Lorenz96(n), 50, Lorenz96(n).initial_state(), 20_000).rank < 0.6 * n


def test_coarsest_step_of_a_black_box_is_stable_though_longer_ones_look_accurate():
    rates = np.array([0.01] * 9 + [1000])
    euler = pybraid.Stepper(lambda y, t0, t1, level: y - (t1 - t0) * rates * y)
    result = pybraid.solve(euler, (0, 1), [1] * 9 + [0], steps=10_000, cycle="V")
    assert (result.settings.coarsening, result.settings.rank) == ((4, 4), 0)
    assert result.iterations < 6


def test_probe_is_cheap_and_stays_within_the_span_and_the_levels():
    calls = []

    def step(y, t0, t1, level):
        calls.append((t0, t1, level))
        return y * np.exp(t0 - t1)

    def count(**keywords):
        calls.clear()
        chosen(pybraid.Stepper(step), 1, 1, 20_000, levels=2, rank=0, **keywords)
        return len(calls)

    assert 0 < -count(window=20_000) + count() < 20_000
    assert np.min(calls, axis=0).tolist()[0] == 0
    assert np.max(calls, axis=0).tolist()[1:] == [1, 1]


def test_stall_leads_to_safer_settings_that_keep_the_given_ones():
    given = {"levels": 7, "theta": False, "cycle": "V", "rank": 3}
    result = pybraid.solve(LORENZ, (0, 10), START, steps=8192, **given)
    assert result.converged
    assert "safer settings" in result.message
    assert vars(result.settings).items() >= given.items()
    assert result.settings.relaxation == "FCF"
    assert np.linalg.norm(lorenz_euler_defects(result.t, result.y)) < 1e-10


LOGISTIC_MAP = pybraid.Stepper(lambda y, t0, t1, level: 4 * y * (1 - y))


def test_last_resort_is_stepping_and_is_reported():
    result = pybraid.solve(LOGISTIC_MAP, (0, 600), 0.3, steps=600)
    assert (result.converged, result.fell_back, result.settings.levels) == (True, True, 1)
    assert "fell back to stepping" in result.message
    np.testing.assert_array_equal(result.y[1:], 4 * result.y[:-1] * (1 - result.y[:-1]))


@pytest.mark.parametrize("given", [{"levels": 2}, {"coarsening": 2}, {"lock": False}])
def test_mgrit_that_was_asked_for_is_never_replaced_by_stepping(given):
    with pytest.warns(pybraid.ConvergenceWarning):
        result = pybraid.solve(LOGISTIC_MAP, (0, 600), 0.3, steps=600, window=600, rank=0, **given)
    assert (result.fell_back, result.settings.levels, result.settings.window) == (False, 2, 600)


def test_settings_of_a_result_repeat_it():
    first = pybraid.solve(LORENZ, (0, 5), START, steps=4096)
    again = pybraid.solve(LORENZ, (0, 5), START, **vars(first.settings))
    np.testing.assert_array_equal(again.y, first.y)


def never_called(y, t0, t1, level):
    raise AssertionError("the refusal must come before any step")


@pytest.mark.parametrize(
    ("size", "keywords", "error", "text"),
    [
        (1, {"steps": 2**31}, ValueError, "2147483646.*32-bit.*several solves"),
        (10**5, {"steps": 10**9}, MemoryError, "728 TiB.*output.*save_every"),
        (10**5, {"steps": 10**9, "window": 10**8, "callback": print}, MemoryError, "TiB.*shorter"),
        (10**6, {"steps": 100, "rank": 300}, ValueError, r"2\.33 GiB.*lower the rank"),
    ],
)
def test_what_cannot_fit_is_refused_with_the_figure_and_the_remedy(size, keywords, error, text):
    with pytest.raises(error, match=text):
        pybraid.solve(pybraid.Stepper(never_called), (0, 1), np.ones(size), **keywords)


@pytest.mark.parametrize(
    ("keywords", "has_delta"),
    [
        ({}, False),
        ({"levels": 3, "theta": True, "method": "lobatto3c"}, False),
        ({"window": 5120}, True),
        ({"lock": False}, True),
        ({"theta": False}, True),
        ({"coarse_vectors": True}, True),
    ],
)
def test_ks_does_without_delta_in_short_locked_windows(keywords, has_delta):
    ks = KuramotoSivashinsky(128)
    settings = chosen(ks, 10 * ks.lyapunov_time, ks.initial_state(), 5120, **keywords)
    assert (settings.rank > 0) == has_delta


def test_ks_keeps_delta_with_a_core_that_cannot_lock(monkeypatch):
    monkeypatch.setattr("pybraid._model.features.HAS_EXTENSIONS", False)
    ks = KuramotoSivashinsky(128)
    assert chosen(ks, 10 * ks.lyapunov_time, ks.initial_state(), 5120).rank > 0


def test_ks_takes_f_cycles_for_levels_beyond_the_faithful_ones():
    ks = KuramotoSivashinsky(128)
    case = ks, (0, 4 * ks.lyapunov_time), ks.initial_state()
    assert pybraid.solve(*case, steps=2048, relaxation="FCF").settings.cycle == "V"
    ours, by_v = (
        pybraid.solve(*case, steps=2048, levels=4, relaxation="FCF", **k)
        for k in ({}, {"cycle": "V"})
    )
    assert (ours.settings.cycle, by_v.settings.cycle) == ("F", "V")
    assert ours.iterations < 0.6 * by_v.iterations


def test_window_of_our_choice_shrinks_to_fit(monkeypatch):
    ks = KuramotoSivashinsky(128)
    roomy = chosen(ks, 100, ks.initial_state(), 8192, save_every=64)
    monkeypatch.setattr("pybraid._mgrit.tuning.memory._node_memory", lambda: 2**24)
    result = pybraid.solve(ks, (0, 100), ks.initial_state(), steps=8192, save_every=64)
    assert result.converged
    assert result.settings.window < roomy.window / 3


def test_levels_of_our_choice_give_way_to_memory(monkeypatch):
    ks = KuramotoSivashinsky(128)
    assert chosen(ks, 20, ks.initial_state(), 4096, save_every=4096).levels > 2
    monkeypatch.setattr("pybraid._mgrit.tuning.memory._node_memory", lambda: 2**18)
    result = pybraid.solve(ks, (0, 20), ks.initial_state(), steps=4096, save_every=4096)
    assert (result.converged, result.settings.levels) == (True, 2)
