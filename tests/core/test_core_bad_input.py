"""What is refused is explained, solves nothing, and never hangs or crashes."""

import pytest
from core_programs import ERROR_ARG, ERROR_GENERIC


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
        ("tnorm=4", "temporal norm"),
        ("rank=-1", "rank"),
        ("rank=46340", "below 46340"),
        ("fmg=1 vcycles=-1", "V-cycles"),
        ("estimate=1 order=1", "local order"),
    ],
)
def test_bad_setting(probe, words, reason):
    assert_refused_everywhere(probe(f"{words} drive"), reason)


@pytest.mark.parametrize(
    "words",
    ["T=inf", "grid flat=-2", "grid flat=-10", "grid flat=-6"],
    ids=["infinite", "first rank", "last rank", "join of the ranks"],
)
def test_time_grid_that_is_infinite_or_turns_round(probe, words):
    assert_refused_everywhere(probe(f"{words} drive", ranks=2), "finite")


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("rank=1 residual=1", "Delta correction cannot be combined with a Residual"),
        ("rank=1 estimate=1", "Delta correction cannot be combined with Richardson"),
        ("shells=1 rank=1", "Delta correction cannot be combined with shell"),
        ("rank=1 space=1", "must be deferred to level 1"),
        ("lock=1 space=1", "locking cannot be combined with spatial coarsening"),
        ("shells=1 lock=1", "locking cannot be combined with shell"),
        ("lock=1 refine=1", "locking cannot be combined with refinement"),
        ("periodic=1 lock=1", "locking cannot be combined with a periodic"),
        ("lock=1 richardson=1", "locking cannot be combined with Richardson"),
        ("estimate=1 m0=1", "factor of 2 or more"),
        ("richardson=1 space=1 nrelax=0", "needs FCF-relaxation"),
        ("richardson=1 residual=1 nrelax0=0", "needs FCF-relaxation"),
        ("fused=1 space=1", "vectors of one shape"),
        ("shells=1 storage=-2", "storage -2"),
        ("periodic=1 nt=0", "at least one step"),
    ],
)
def test_unsupported_combination(probe, words, reason):
    assert_refused_everywhere(probe(f"{words} drive"), reason)


@pytest.mark.parametrize(
    ("first", "later"), [("richardson", "weight"), ("weight", "richardson"), ("weight", "estimate")]
)
def test_of_richardson_and_a_weight_the_later_is_refused(probe, first, later):
    trace = probe(f"{first}=1.2 {later}=1.2 maxiter=3 drive")
    assert (trace.codes(first), trace.codes(later)) == ([0], [ERROR_ARG])
    assert trace.result.norms == probe(f"{first}=1.2 maxiter=3 drive").result.norms


def test_layout_cannot_change_after_a_solve(probe):
    trace = probe("drive periodic=1 drive periodic=0 reverted=1 drive reverted=0 shells=1 drive")
    assert trace.codes("drive") == [0, ERROR_ARG, ERROR_ARG, ERROR_ARG]
    assert trace.err.count("cannot change after the first solve") == 3


def test_step_sizes_that_do_not_fit_on_one_rank_stop_all(probe):
    trace = probe("refine=1 rounds=1 splits=121111111 nt=8 uneven=120 drive", ranks=2)
    assert trace.codes("drive") == [ERROR_ARG] * 2
    assert trace.err.count("do not fit") == 2
    assert (trace.result.converged, trace.events("access")) == (0, [])


def test_refinement_factor_below_1_sets_the_error_word_and_counts_as_1(probe):
    trace = probe("refine=1 rounds=1 splits=20 drive skip=0")
    assert trace.codes("drive") == trace.codes("skip") == [ERROR_GENERIC]
    assert len(trace.solution) == 16


@pytest.mark.parametrize("words", ["grid flat=4", "T=-1"])
def test_locking_needs_times_that_increase(probe, words):
    assert_refused_everywhere(probe(f"{words} lock=1 drive", ranks=3), "strictly increasing")
    assert probe(f"{words} drive lock=1 drive").codes("drive") == [0, ERROR_ARG]


def test_features_may_be_switched_off(probe):
    trace = probe("periodic=0 refine=0 richardson=0 space=0 drive")
    assert {event.code for event in trace.events("call")} == {0}
    assert trace.err == ""


def test_vanishing_basis_sets_the_error_word_for_good(probe):
    trace = probe("width=2 rank=2 flat_basis maxiter=2 drive destroy newcore skip=0")
    assert trace.codes("drive") == trace.codes("skip") == [ERROR_GENERIC]
