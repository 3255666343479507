"""When Access, Step and Sync are called, and what their statuses say."""

import math

import pytest
from mgrit_model import Caller
from pytest import approx


def places(events):
    return [event.TIndex for event in events]


@pytest.mark.parametrize(
    ("words", "order", "caller"),
    [
        ("", [5, 3, 4, 1, 2, 0], Caller.ACCESS),
        ("levels=1", [1, 2, 3, 4, 5, 0], Caller.ACCESS),
        ("finalrelax=1 access=0", [5, 3, 4, 1, 2, 0], Caller.RELAX),
        ("rank=1 exponents=1 access=0", [5, 3, 4, 1, 2, 0], Caller.RELAX),
    ],
)
def test_final_pass(probe, words, order, caller):
    trace = probe(f"nt=5 {words} maxiter=2 drive")
    shown = trace.events("access")
    assert places(shown) == order
    assert {(e.CallingFunction, e.Done, e.Iter) for e in shown} == {
        (caller, 1, trace.result.iterations)
    }


def test_final_relaxation_shows_new_c_points(probe):
    plain = probe("levels=2 maxiter=1 drive").solution
    relaxed = probe("levels=2 maxiter=1 finalrelax=1 drive").solution
    assert relaxed[1::2] == plain[1::2]
    assert relaxed[2::2] == approx([u / 1.5 for u in plain[1::2]])


def test_access_level_0_has_no_final_pass(probe):
    trace = probe("access=0 drive")
    assert trace.events("access") == []
    assert {step.Done for step in trace.events("step")} == {0}


def test_access_level_2_shows_each_iteration_after_its_sync(probe):
    events = probe("nt=5 access=2 maxiter=2 drive").events("sync", "access")[1:]
    assert [(event.kind, event.Iter, event.Done) for event in events] == [
        *[("sync", 0, 0), *[("access", 0, 0)] * 6],
        *[("sync", 1, 0), *[("access", 1, 0)] * 6],
        *[("access", 2, 1)] * 6,
    ]


def test_access_level_3_shows_every_sweep(probe):
    shown = probe("nt=4 access=3 skip=0 maxiter=1 drive").events("access")
    assert [(event.CallingFunction, event.Level, event.TIndex) for event in shown] == [
        *[(Caller.RELAX, 0, i) for i in (3, 4, 1, 2)],
        *[(Caller.RESTRICT, 0, i) for i in (3, 4, 1, 2, 0)],
        *[(Caller.INTERPOLATE, *place) for place in [(1, 1), (0, 2), (1, 2), (0, 4)]],
        *[(Caller.ACCESS, 0, i) for i in (3, 4, 1, 2, 0)] * 2,
    ]


def test_status_describes_the_grids(probe):
    trace = probe("nt=25 m0=3 access=3 rtol=1e-3 drive", ranks=2)
    for event in trace.events("step", "access", "sync"):
        assert (event.NLevels, event.NTPoints, event.NRefine) == (4, 25, 0)
    stride = [1, 3, 6, 12]
    for step in trace.events("step"):
        ends = [0.2 * stride[step.Level] * i for i in (step.TIndex, step.TIndex + 1)]
        assert [step.T, step.Tstop, step.Tol] == approx([*ends, 1e-3])
    for shown in trace.events("access"):
        assert math.isclose(shown.T, 0.2 * stride[shown.Level] * shown.TIndex)
        assert [shown.T, shown.Iter, shown.Level, shown.Done] == shown.TILD
        assert (shown.factors, shown.WrapperTest) == ([-1, 3, 2, 2, -1], 0)


def test_status_gives_a_norm_once_it_is_computed(probe):
    trace = probe("levels=2 access=3 skip=0 maxiter=3 drive")
    norms = trace.result.norms

    def known(event):
        early = event.Level == 0 and event.CallingFunction not in (
            Caller.INTERPOLATE,
            Caller.ACCESS,
        )
        early |= event.Level == 1 and event.CallingFunction == Caller.RESIDUAL
        return -1 if early else norms[event.Iter]

    for shown in trace.events("access"):
        assert shown.Residual == known(shown)
    for step in trace.events("step"):
        assert step.latest == [*norms[: step.Iter], known(step)][-2:]


def test_sync_status_describes_the_distribution(probe):
    trace = probe("m=3 grid drive", ranks=3)
    assert [(grid.lower, grid.upper) for grid in trace.events("grid")] == [(0, 3), (4, 7), (8, 10)]
    syncs = [trace.events("sync", rank=rank)[0] for rank in range(3)]
    assert [sync.times0 for sync in syncs] == [[0, 0.5, 1, 1.5], [2, 2.5, 3, 3.5], [4, 4.5, 5]]
    assert [sync.times1 for sync in syncs] == [[0, 1.5], [3], [4.5]]
    for sync in syncs:
        assert (sync.Level, sync.Done, sync.time_ranks) == (0, 0, 3)
        assert sync.owners0 == [-1, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, -1]
        assert sync.owners1[:6] == [-1, 0, 0, 1, 2, -1]


@pytest.mark.parametrize(
    ("storage", "has_no_guess"),
    [
        (-2, lambda step: True),
        (-1, lambda step: step.Level == 0 and step.TIndex % 2 == 0),
        (1, lambda step: step.Level == 0 and step.TIndex % 2 == 0),
        (
            0,
            lambda step: (
                (step.Level, step.TIndex % 2, step.Iter, step.CallingFunction)
                == (0, 0, 0, Caller.RELAX)
            ),
        ),
    ],
    ids=["none", "C-points", "coarse levels", "all levels"],
)
def test_ustop_is_u_itself_only_without_a_stored_value(probe, storage, has_no_guess):
    steps = probe(f"storage={storage} skip=0 maxiter=2 drive").events("step")
    assert [bool(step.aliased) for step in steps] == [has_no_guess(step) for step in steps]


def test_fstop_needs_a_residual_and_a_right_hand_side(probe):
    steps = probe("residual=1 maxiter=2 drive").events("step")
    assert [step.forced for step in steps] == [step.Level > 0 and step.Iter > 0 for step in steps]
    assert not any(step.forced for step in probe("maxiter=2 drive").events("step"))


def test_selection_of_norms(probe):
    trace = probe("nt=32 maxiter=3 drive rnorms=2 rnorms=-3 rnorms=9 rnorms=-9 rnorms=0")
    norms = trace.result.norms
    assert norms[0] == -1 and norms[1] > norms[2] == norms[3]
    assert [(answer.count, answer.norms) for answer in trace.events("norms")] == [
        (2, norms[:2]),
        (3, norms[1:]),
        (4, norms),
        (4, norms),
        (0, [-1]),
    ]


def expected_accuracy(step, first, loose=1e-2, tight=1e-10):
    norms = [norm for norm in step.latest if norm != -1]
    if step.Level > 0 or not norms:
        return loose
    gained, wanted = (-math.log10(norm / first) for norm in (norms[-1], step.Tol))
    if gained >= 7 * wanted / 8:
        return tight
    return min(loose * (tight / loose) ** (gained / wanted), step.OldFineTolx)


@pytest.mark.parametrize("skip", [0, 1])
def test_spatial_accuracy_tightens_with_the_residual(probe, skip):
    trace = probe(f"nt=64 accuracy skip={skip} tol=1e-7 drive")
    steps, first = trace.events("step"), trace.result.norms[skip]
    assert [step.accuracy for step in steps] == approx(
        [expected_accuracy(step, first) for step in steps], rel=1e-9, abs=0
    )
    fine = [step for step in steps if step.Level == 0]
    assert [step.OldFineTolx for step in fine] == [-1] + [step.accuracy for step in fine[:-1]]
    assert len({step.accuracy for step in fine}) > 3
    assert [step.accuracy for step in fine if not step.Done][-1] == 1e-10


def test_random_numbers(probe):
    assert probe("rand rand rand", ranks=2).codes("rand") == [16838, 5758, 10113] * 2
