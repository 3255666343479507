"""Lyapunov analysis on several ranks."""

import warnings

import numpy as np
import pytest

import pybraid
from pybraid._lyapunov.mgrit_trajectory import mgrit_is_cheaper
from pybraid._lyapunov.sequential_trajectory import slice_ends
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from oracles import lorenz_rhs
from ranks import on_ranks

LORENZ = Lorenz()
CASES = {
    "lorenz": lambda: pybraid.lyapunov(LORENZ, (0, 500)),
    "lorenz96": lambda: pybraid.lyapunov(Lorenz96(), (0, 150)),
    "ks": lambda: pybraid.lyapunov(KuramotoSivashinsky(48, 22), (0, 1000), steps=10_000, rank=7),
    "covariant": lambda: pybraid.lyapunov(LORENZ, (0, 300), vectors="covariant"),
    "leading": lambda: pybraid.lyapunov(LORENZ, (0, 300), rank=1, vectors="backward"),
    "short": lambda: pybraid.lyapunov(lambda t, y: -0.01 * y, (0, 3), [1.0], steps=3),
    "multigrid": lambda: pybraid.lyapunov(
        LORENZ, (0, 12), steps=2400, levels=3, window=1200, vectors="backward"
    ),
    "solve": lambda: (
        pybraid.solve(
            LORENZ,
            (0, 12),
            LORENZ.initial_state(),
            steps=6000,
            levels=3,
            defer_level=1,
            lyapunov=True,
        ).spectrum
    ),
}


def analyse_all(world):
    spectra = {name: case() for name, case in CASES.items()}
    return {name: (spectrum, spectrum.gather()) for name, spectrum in spectra.items()}


@pytest.fixture(scope="module")
def alone():
    return {name: case() for name, case in CASES.items()}


@pytest.fixture(scope="module", params=[2, 5])
def together(request):
    return on_ranks(request.param, analyse_all, timeout=300)


@pytest.mark.parametrize("name", ["lorenz", "lorenz96", "ks", "leading", "multigrid", "solve"])
def test_ranks_agree_well_within_the_standard_error(name, alone, together):
    wanted, (found, _) = alone[name], together[0][name]
    assert (np.abs(found.exponents - wanted.exponents) < 0.25 * wanted.standard_error).all()
    for rank in together:
        np.testing.assert_array_equal(rank[name][0].exponents, found.exponents)


def test_more_ranks_than_steps(together):
    assert together[-1]["short"][0].exponents == pytest.approx([-0.01])


def test_joins_are_measured_and_mended_long_before_the_end_of_a_slice(alone, together):
    spectrum = together[0]["leading"][0]
    assert 0 < spectrum.mismatch.max() <= 1e-8
    assert 5 < spectrum.overlap < 40
    np.testing.assert_allclose(
        together[0]["leading"][1].backward, alone["leading"].backward, atol=1e-7
    )


@pytest.mark.parametrize("name", ["lorenz", "lorenz96"])
def test_whole_spectrum_needs_no_overlap_and_differs_by_rounding(name, alone, together):
    spectrum = together[0][name][0]
    assert spectrum.overlap == 0
    np.testing.assert_allclose(spectrum.finite_exponents, alone[name].finite_exponents, atol=1e-6)


def test_vectors_are_those_of_one_rank_and_distributed_as_the_trajectory(alone, together):
    wanted, whole = alone["covariant"], together[0]["covariant"][1]
    np.testing.assert_array_equal(whole.y, wanted.y)
    np.testing.assert_allclose(whole.backward, wanted.backward, atol=1e-6)
    np.testing.assert_allclose(whole.covariant, wanted.covariant, atol=1e-6)
    owned = np.array_split(np.linspace(0, 300, 60_001), len(together))
    for rank, times in zip(together, owned, strict=True):
        mine = rank["covariant"][0].t
        assert times[0] - 1e-9 <= mine[0] <= mine[-1] <= times[-1] + 1e-9
    assert together[1]["covariant"][1] is None


@pytest.mark.parametrize("name", ["multigrid", "solve"])
def test_vectors_on_a_trajectory_by_multigrid(name, alone, together):
    whole = together[0][name][1]
    assert "MGRIT" in whole.message
    np.testing.assert_allclose(whole.backward, alone[name].backward, atol=1e-4)


def work_of_each_rank(world):
    calls = []

    def jvp(t, y, v):
        calls.append(t)
        return -np.arange(1.0, 5) * v

    pybraid.lyapunov(
        lambda t, y: -np.arange(1.0, 5) * y,
        (0, 200),
        np.ones(4),
        steps=2000,
        jvp=jvp,
        method="euler",
    )
    return len(calls), np.median(calls)


def test_ranks_share_the_tangent_steps_of_one_trajectory():
    (first, early), (second, late) = on_ranks(2, work_of_each_rank)
    assert max(first, second) < 0.65 * 4 * 2000
    assert early < 100 < late


def failures(world):
    def late_error(t, y):
        if t > 9:
            raise KeyError("late")
        return lorenz_rhs(y)

    attempts = [
        lambda: pybraid.lyapunov(late_error, (0, 10), np.ones(3), steps=1000),
        lambda: pybraid.lyapunov(LORENZ, (0, 10), rank=1 + world.rank),
        lambda: pybraid.lyapunov(LORENZ, (0, 10), transient=[1, 20][world.rank]),
        lambda: pybraid.lyapunov(lambda t, y: y**2, (0, 1.2), [1.0], steps=600),
        lambda: pybraid.lyapunov(LORENZ, (0, 10)),
    ]
    outcomes = []
    for attempt in attempts:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                outcomes.append(attempt().message)
        except Exception as error:
            outcomes.append(str(error))
    return outcomes


def test_failure_on_one_rank_ends_all_and_they_can_go_on():
    for outcomes in on_ranks(2, failures):
        causes = "late", "disagree on rank", "transient must", "blew up", "Found 3 exponents"
        assert [cause in text for cause, text in zip(causes, outcomes, strict=True)] == [True] * 5


@pytest.mark.parametrize("ranks", [1, 2, 7])
def test_slices_give_all_ranks_the_same_work(ranks):
    ends = slice_ends(0.1, ranks)
    np.testing.assert_allclose(0.1 * ends[:-1] + np.diff(ends), ends[1])


def test_multigrid_is_chosen_only_where_stepping_the_state_is_the_bottleneck():
    ks = KuramotoSivashinsky(32, 22)
    keywords = {"steps": 2**14, "levels": 5, "coarsening": (16, 4), "rank": 2, "window": 2**14}
    settings = pybraid.solve(ks, (0, 1), ks.initial_state(), **keywords).settings
    assert mgrit_is_cheaper(settings, 2, 1 / 3, 1024)
    assert not mgrit_is_cheaper(settings, 2, 1 / 3, 16)
    assert not mgrit_is_cheaper(settings, 200, 1 / 201, 1024)
