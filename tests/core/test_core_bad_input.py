"""What is refused is explained, solves nothing, and never hangs or crashes."""

import pytest

ERROR_GENERIC, ERROR_ARG = 1, 4


def assert_refused_everywhere(trace, reason):
    assert trace.codes("drive") == [ERROR_ARG] * len(trace.ranks)
    assert trace.err.count(reason) >= len(trace.ranks)
    assert trace.events("init", "step", "access") == []


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("nt=-1", "ntime"),
        ("levels=0", "number of levels"),
        ("m=0", "coarsening factor"),
        ("m2=-3", "coarsening factor"),
        ("nrelax=-1", "sweeps"),
        ("weight=nan", "weight"),
        ("tol=nan", "tolerance"),
        ("maxiter=-1", "iterations"),
        ("tnorm=4", "temporal norm"),
        ("storage=-3", "storage"),
        ("rank=-1", "rank"),
        ("rank=1 deferlevel=-1", "deferred"),
    ],
)
def test_bad_setting(probe, words, reason):
    assert_refused_everywhere(probe(f"{words} drive"), reason)


@pytest.mark.parametrize(
    "words",
    ["T=0", "T=-1", "T=inf", "grid flat=2", "grid flat=10", "grid flat=6"],
    ids=["empty", "backward", "infinite", "first rank", "last rank", "join of the ranks"],
)
def test_time_grid_that_does_not_increase(probe, words):
    assert_refused_everywhere(probe(f"{words} drive", ranks=2), "finite")


def test_stalled_time_grid_is_named_as_the_cause(probe):
    assert_refused_everywhere(probe("grid flat=4 drive", ranks=3), "strictly increasing")


def test_corrected_setting_lets_the_solve_run(probe):
    trace = probe("m=0 drive m=2 drive")
    assert trace.codes("m") == trace.codes("drive") == [ERROR_ARG, 0]
    assert trace.result.norms == probe("drive").result.norms


def test_unsupported_features_may_be_switched_off(probe):
    trace = probe("periodic=0 refine=0 richardson=0 nospace drive")
    assert {event.code for event in trace.events("call")} == {0}
    assert trace.err == ""


@pytest.mark.parametrize("words", ["periodic=1 seq=1", "seq=1 periodic=1"])
def test_sequential_start_forces_periodic_off(probe, words):
    trace = probe(f"{words} tol=1e-9 drive")
    assert (trace.result.code, len(trace.solution)) == (0, 11)
    assert "  periodic              = 0\n" in trace.out


def test_settings_for_levels_that_do_not_exist_are_harmless(probe):
    trace = probe("levels=2 m40=3 nrelax1000000=2 weight30=0.5 m-2=4 drive")
    assert trace.codes("m-2") == [ERROR_ARG]
    assert trace.result.norms == probe("levels=2 drive").result.norms


@pytest.mark.parametrize("words", ["access=0", "access=0 finalrelax=1", "rank=1 exponents=1"])
def test_access_may_be_null(probe, words):
    assert probe(f"no_access {words} drive").result.code == 0


def test_vanishing_basis_sets_the_error_word_for_good(probe):
    trace = probe("width=2 rank=2 flat_basis maxiter=2 drive destroy newcore skip=0")
    assert trace.codes("drive") == trace.codes("skip") == [ERROR_GENERIC]


def test_files_that_cannot_be_written(probe, tmp_path):
    (tmp_path / "braid.out.cycle").mkdir()
    trace = probe("printfile=no/log timerfile=no/times drive timers history=no/history")
    assert trace.result.code == 0
    assert "Braid Solver Stats" in trace.out
    for name in ("braid.out.cycle", "no/log", "no/times", "no/history"):
        assert name in trace.err
