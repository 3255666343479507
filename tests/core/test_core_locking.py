"""Prefix locking. The probe is sanitized, and every run of it fails if it leaks or hangs."""

import math
import tempfile

import numpy as np
import pytest
from core_programs import ERROR_ARG, as_settings, as_words, run_probe
from hypothesis import example, given, settings
from hypothesis import strategies as st
from model_problems import Decay, lorenz_rate
from pytest import approx
from solver_settings import LOCKING

F_INTERP = 0
LYAPUNOV_TIME = math.log(10) / 0.9
LOCK = "lock=1 tol=1e-10"


def stepped(nt, T=5, width=1):
    problem = Decay(nt, T, width)
    states = [problem.initial(0)]
    for _ in range(nt):
        rows = np.array([states[-1]])
        problem.step(rows, 0, T / nt, 0, None)
        states.append(rows[0])
    return np.array(states)


def states_of(trace):
    """What the last final pass of a brief run has shown."""
    shown = {event.TIndex: event.u for event in trace.events("state")}
    return np.array([shown[i] for i in range(len(shown))])


def outcomes(trace):
    """The result of each solve, on which all ranks must agree."""
    by_rank = [trace.events("result", rank=rank) for rank in range(len(trace.ranks))]
    for results in zip(*by_rank, strict=True):
        assert len({(r.code, r.converged, r.iterations, r.locked, r.blow_up) for r in results}) == 1
        assert sum(r.sends for r in results) == sum(r.receives for r in results)
    return by_rank[0]


def assert_solved(trace, nt, **problem):
    for result in outcomes(trace):
        assert (result.code, result.converged, result.blow_up) == (0, True, math.inf)
    assert states_of(trace) == approx(stepped(nt, **problem), abs=1e-9)


def each(word, values):
    """One fresh solve for each value, since a launch costs more than a solve."""
    return " ".join(f"{word}={value} discard drive" for value in values)


def test_off_by_default(probe):
    default, off, on = outcomes(probe(f"nt=32 tol=1e-10 drive {each('lock', [0, 1])}"))
    assert (default.locked, default.blow_up) == (0, math.inf)
    assert (off.locked, off.norms) == (0, default.norms)
    assert on.locked > 0


@pytest.mark.parametrize("words", ["levels=2 m=4", "levels=4 width=3 rank=2 coarselv=1 fmg=1"])
def test_result_is_that_of_stepping(probe, words):
    trace = probe(f"brief nt=67 {words} {LOCK} drive", ranks=2)
    assert_solved(trace, 67, width=as_settings(words).get("width", 1))


def test_one_level_has_nothing_to_lock(probe):
    trace = probe(f"brief nt=2 {LOCK} drive", ranks=2)
    assert_solved(trace, 2)
    assert (trace.result.levels, trace.result.locked) == (1, 0)


# ---- Any number of ranks ----


@settings(max_examples=20)
@given(LOCKING, st.sampled_from([2, 3, 5]))
@example(as_settings("nt=3 m=2 mincoarse=1 tol=1e-9"), 5)
@example(as_settings("nt=19 m=8 levels=2 nrelax=0 tol=1e-9 wall=18"), 5)
@example(as_settings("nt=47 levels=3 nrelax0=0 relaxonly=1 tol=1e-9 rank=2 coarselv=1"), 3)
@example(as_settings("nt=20 seq=1 rank=1 tol=1e-9"), 2)
def test_ranks_change_nothing(probe_program, chosen, ranks):
    words = f"brief width=3 lock=1 {as_words(chosen)} drive"
    with tempfile.TemporaryDirectory() as folder:
        alone, shared = (run_probe(probe_program, words, count, folder) for count in (1, ranks))
    (want,), (got,) = outcomes(alone), outcomes(shared)
    for name in ("code", "converged", "locked", "blow_up", "iterations"):
        assert getattr(got, name) == getattr(want, name), name
    assert got.norms == approx(want.norms, rel=1e-12, abs=0, nan_ok=True)
    np.testing.assert_array_equal(states_of(shared), states_of(alone))
    if want.levels > 1:
        assert_ends_as_it_should(alone, chosen)


def assert_ends_as_it_should(trace, chosen):
    result, nt, wall = trace.result, chosen["nt"], chosen.get("wall", math.inf)
    if wall <= nt:
        last_c_point = (wall - 1) - (wall - 1) % chosen.get("m0", chosen.get("m", 2))
        assert (result.converged, result.blow_up) == (False, approx(5 * last_c_point / nt))
    else:
        # No norm is below a tolerance that is relative to 0.
        assert result.converged or result.norms[-1] == result.tolerance == 0
        error = abs(states_of(trace) - stepped(nt, width=3)).max()
        assert error <= nt * result.tolerance + 1e-14


@pytest.mark.parametrize(
    "words",
    [
        "nt=67 levels=2 m=8",
        "nt=70 levels=4 m=3 mincoarse=1 fmg=1 fused=31 reverted=1",
        "nt=48 levels=3 m=3 nrelax=0 fragile=3 margin=0.05",
        "nt=19 m=8 levels=2 nrelax=0 wall=18",
    ],
)
def test_gathering_moves_the_coarsest_steps_and_changes_no_bit(probe, words):
    spread, gathered = (
        probe(f"width=3 {words} {LOCK} gather={most} drive", ranks=5) for most in (0, 10)
    )
    np.testing.assert_array_equal(outcomes(gathered)[0].norms, outcomes(spread)[0].norms)
    np.testing.assert_array_equal(states_of(gathered), states_of(spread))
    assert len(ranks_that_solve_coarsest(spread)) > 1
    assert len(ranks_that_solve_coarsest(gathered)) == 1


@pytest.mark.parametrize(
    ("words", "ranks"),
    [
        ("nt=1200 levels=2 m=2 nrelax=0", 2),
        ("nt=1203 levels=3 m=2 fmg=1 fused=31", 3),
        ("nt=1201 levels=2 m=3 nrelax=0 rank=2 coarselv=1", 2),
        ("nt=1200 levels=2 m=2 tnorm=3", 4),
    ],
)
def test_load_balancing_moves_steps_to_the_early_ranks_and_changes_no_state(probe, words, ranks):
    fixed, balanced = (
        probe(f"lorenz width=3 T=5 {words} {LOCK} balance={flag} drive", ranks=ranks)
        for flag in (0, 1)
    )
    assert outcomes(balanced)[0].converged
    assert outcomes(balanced)[0].norms == approx(outcomes(fixed)[0].norms, rel=1e-12)
    for rank in range(ranks):
        assert shown_by(balanced, rank) == shown_by(fixed, rank)
    before, after = (
        [len(trace.events("step", rank=rank)) for rank in range(ranks)]
        for trace in (fixed, balanced)
    )
    assert sum(after) == sum(before)
    assert np.ptp(after) < 0.75 * np.ptp(before)


def shown_by(trace, rank):
    return [(event.TIndex, event.u) for event in trace.events("access", rank=rank)]


def ranks_that_solve_coarsest(trace):
    wanted = (trace.result.levels - 1, F_INTERP)
    return [
        rank
        for rank in range(len(trace.ranks))
        if wanted in {(s.Level, s.CallingFunction) for s in trace.events("step", rank=rank)}
    ]


def test_split_into_space_and_time(probe):
    assert_solved(probe(f"brief px=2 nt=33 levels=3 {LOCK} drive", ranks=4), 33)


# ---- The front ----


@pytest.mark.parametrize("words", ["levels=2", "levels=3 fmg=1 storage=0 rank=1 coarselv=1"])
def test_locked_points_cost_no_steps(probe, words):
    trace = probe(f"nt=50 T=25 nrelax=0 fragile=6 margin=0 {words} {LOCK} drive", ranks=2)
    steps = [step for step in trace.events("step") if not step.Done]
    assert all(step.TIndex * 2**step.Level >= step.locked for step in steps)
    assert len({step.locked for step in steps}) > 5
    assert trace.result.converged


def test_locked_points_never_change(probe):
    trace = probe(f"nt=64 T=40 levels=2 nrelax=0 access=2 {LOCK} drive", ranks=2)
    fronts = {sync.Iter: sync.locked for sync in trace.events("sync")}
    assert list(fronts.values()) == sorted(fronts.values())
    passes = [point for point in trace.events("access") if not point.Done]
    locked = [point for point in passes if point.TIndex <= fronts[point.Iter]]
    solution = trace.solution
    assert len(locked) > 64
    assert all(point.u == solution[point.TIndex] for point in locked)


def test_loose_steps_lock_nothing(probe):
    trace = probe("levels=2 lock=1 tol=1 loose_until=5 drive", ranks=2)
    assert [sync.locked for sync in trace.events("sync", rank=0)] == [0] * 6 + [10]
    assert trace.result.converged


@pytest.mark.parametrize(("words", "most"), [("levels=2", 15), ("levels=4", 30)])
def test_24_lyapunov_times(probe, words, most):
    nt, span = 24 * 1024, 24 * LYAPUNOV_TIME
    problem = f"brief lorenz width=3 nt={nt} T={span} rank=3 coarselv=1 fused=31"
    trace = probe(f"{problem} {words} maxiter={most} {LOCK} drive", ranks=2)
    assert outcomes(trace)[0].converged
    states, lengths = states_of(trace), np.diff(np.arange(nt + 1) / nt * span)
    defects = states[:-1] + lengths[:, None] * lorenz_rate(*states[:-1].T).T - states[1:]
    assert np.linalg.norm(defects) < 1e-10
    assert np.linalg.norm(defects) == approx(trace.result.norms[-1], abs=1e-12)
    assert np.ptp(states[-nt // 4 :, 0]) > 20  # still on both wings


# ---- Failures ahead of the front ----


@pytest.mark.parametrize("failure", ["nan", "inf"])
@pytest.mark.parametrize("levels", [0b001, 0b110, 0b111], ids=["fine", "coarse", "all"])
def test_failure_ahead_is_contained(probe, levels, failure):
    hazard = f"fragile={levels} margin=0.01 failure={failure}"
    words = f"brief nt=41 levels=3 rank=1 coarselv=1 {hazard} {LOCK} {each('tnorm', [1, 2, 3])}"
    trace = probe(words, ranks=2)
    assert_solved(trace, 41)
    assert trace.result.failures > 0
    assert trace.err == ""


def test_without_locking_the_same_failure_ends_the_solve(probe):
    result = probe("brief nt=41 levels=3 fragile=7 margin=0.01 tol=1e-10 drive").result
    assert (result.converged, result.blow_up) == (False, math.inf)


@pytest.mark.parametrize("guess", ["nan", "1e200"])
def test_bad_first_guess_is_no_blow_up(probe, guess):
    solves = f"{each('nrelax', [0, 1])} weight=1.3 relaxonly=1 discard drive"
    assert_solved(probe(f"brief nt=20 guess={guess} skip=0 {LOCK} {solves}"), 20)


def test_step_that_fails_by_its_guess_is_no_blow_up(probe):
    words = f"brief nt=20 T=1 levels=2 m=4 guess=9 newton=0.5 skip=0 rank=1 {LOCK}"
    assert_solved(probe(f"{words} {each('storage', [-1, 0])}", ranks=2), 20, T=1)


def test_relative_tolerance_may_release_points(probe):
    """The first norms are NaN, and what is locked meanwhile misses the final tolerance."""
    words = "brief nt=64 levels=2 nrelax=0 fragile=1 margin=1e-3 lock=1 rtol=1e-5 drive"
    (result,) = outcomes(probe(words, ranks=2))
    assert math.isnan(result.norms[1])
    assert result.converged
    assert result.tolerance == approx(1e-5 * next(n for n in result.norms if n > 0))


# ---- Blow-up ----


def last_c_time_before_overflow(nt, span, factor):
    u, i = 1.0, 0
    while math.isfinite(u * u):
        u, i = u + span / nt * u * u, i + 1
    return (i - 1) // factor * factor * span / nt


@pytest.mark.parametrize("words", ["levels=2", "levels=3 rank=1 coarselv=1", "levels=2 weight=1.3"])
def test_blow_up_is_reported_with_its_time(probe, words):
    solves = each("tnorm", [1, 2, 3])
    trace = probe(f"brief square nt=128 T=2 m=2 {words} {LOCK} {solves}", ranks=2)
    time = last_c_time_before_overflow(128, 2, 2)
    assert [(r.converged, r.blow_up) for r in outcomes(trace)] == [(False, time)] * 3
    assert trace.out.count(f"  Braid: The solution blows up after t = {time:g}.\n") == 3


@pytest.mark.parametrize(
    ("wall", "time"),
    [(1, 0), (12, 8), (13, 12), (22, 20)],
    ids=["first step", "onto a C-point", "from a C-point", "after the last C-point"],
)
def test_step_that_always_fails_is_a_blow_up(probe, wall, time):
    solves = each("tnorm", [1, 2, 3])
    trace = probe(f"brief nt=23 T=23 m=4 wall={wall} failure=inf {LOCK} {solves}", ranks=2)
    assert [(r.converged, r.blow_up) for r in outcomes(trace)] == [(False, approx(time))] * 3
    assert states_of(trace)[:wall] == approx(stepped(23, T=23)[:wall], abs=1e-9)


# ---- Life cycle and settings ----


def test_second_solve_continues_with_no_point_locked(probe):
    trace = probe(f"nt=64 T=40 levels=2 nrelax=0 {LOCK} maxiter=7 drive maxiter=50 drive drive", 2)
    cut, rest, again = outcomes(trace)
    assert (cut.converged, rest.converged, again.converged) == (False, True, True)
    assert cut.locked > 0
    assert rest.norms[0] < cut.norms[-1]
    assert again.iterations == 1
    first_steps = [step for step in trace.events("step") if step.Iter == 0 == step.TIndex]
    assert [step.locked for step in first_steps if step.Level == 0] == [0, 0]
    assert trace.solution == approx(stepped(64, T=40)[:, 0], abs=1e-9)


def test_next_solve_forgets_the_front(probe):
    trace = probe(f"brief nt=23 m=4 wall=22 {LOCK} drive lock=0 drive lock=1 drive", ranks=2)
    first, unlocked, third = outcomes(trace)
    assert first.blow_up == third.blow_up < math.inf
    assert (unlocked.locked, unlocked.blow_up) == (0, math.inf)


@pytest.mark.parametrize("words", ["lock=1 residual=1", "fullnorm=1 lock=1", "lock=1 norms=0"])
def test_refusal(probe, words):
    trace = probe(f"{words} drive", ranks=2)
    assert trace.codes("drive") == [ERROR_ARG] * 2
    assert "prefix locking" in trace.err
    assert trace.events("init", "step") == []
