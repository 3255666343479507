"""Answers and stopping. Unless told otherwise, the probe takes 10 steps of u' = -u to t = 5."""

import pytest
from core_programs import as_settings, stepped
from mgrit_model import Caller
from model_problems import Decay, build_model
from pytest import approx

from launch import ROOT


def test_first_example_of_xbraid(probe):
    result = probe("levels=2 tol=1e-6 drive").result
    assert (result.code, result.iterations, result.levels) == (0, 4, 2)
    assert result.norms == approx([-1, 2.845538e-02, 8.621939e-04, 0, 0], rel=1e-6)


def test_c_driver_in_the_examples(library, tmp_path):
    decay = library.link("decay", [ROOT / "examples/decay.c"])
    assert f"u(1) = {1.001**-1000:.6f}" in decay.run("", 2, tmp_path).stdout


def test_c_points_and_f_points_match_sequential_stepping(probe):
    trace = probe("nt=205 m=10 tol=1e-9 drive", ranks=2)
    assert trace.result.levels == 3
    assert trace.solution == approx(stepped(205), abs=1e-9)


def test_last_point_is_exactly_the_end(probe):
    times = sorted(event.T for event in probe("nt=65 T=1 m=4 drive", ranks=2).events("access"))
    assert times == [i / 65 for i in range(66)]


@pytest.mark.parametrize(("problem", "ranks"), [("nt=8 m=4", 5), ("nt=2", 4)])
def test_ranks_without_points_change_nothing(probe, problem, ranks):
    alone, shared = (probe(f"{problem} tol=1e-9 drive", count) for count in (1, ranks))
    assert shared.solution == alone.solution == approx(stepped(len(alone.solution) - 1))
    for result in shared.events("result"):
        assert result.norms == approx(alone.result.norms)


def test_rank_holds_only_its_slice(probe):
    def peak(ranks):
        return max(
            result.peak for result in probe("nt=256 maxiter=2 drive", ranks).events("result")
        )

    whole = peak(1)
    assert peak(2) < 0.6 * whole
    assert peak(4) < 0.35 * whole


@pytest.mark.parametrize(
    ("words", "iterations"), [("rtol=0.1 tol=0.1", 2), ("tol=0.1 rtol=0.1", 3)]
)
def test_later_tolerance_decides(probe, words, iterations):
    assert probe(f"levels=2 {words} drive").result.iterations == iterations


def test_tolerance_is_strict(probe):
    assert probe("seq=1 tol=0 maxiter=3 drive").result.norms == [0, 0, 0, 0]


def test_value_for_all_levels_never_overrides_a_level_of_its_own(probe):
    own, general = "m0=4 nrelax0=2 weight0=1.2", "m=3 nrelax=0 weight=0.9"
    first = probe(f"nt=48 {own} {general} drive").result
    assert first.norms == probe(f"nt=48 {general} {own} drive").result.norms
    assert first.norms != probe(f"nt=48 {general} drive").result.norms


def test_one_level_steps_even_without_access(probe):
    trace = probe("levels=1 access=0 drive")
    assert (trace.result.iterations, trace.result.norms) == (0, [-1])
    assert [event.TIndex for event in trace.events("step", "access")] == list(range(10))


def test_without_norms_the_limit_decides(probe):
    trace = probe("levels=2 norms=0 tol=1 maxiter=5 drive", ranks=2)
    assert trace.result.norms == [-1] * 6
    assert trace.solution == approx(stepped())


def test_full_norm_replaces_the_usual_one_in_the_stopping_test(probe):
    words = "nt=32 fullnorm=1 tol=2e-4"
    model = build_model(Decay, as_settings(words)).drive()
    trace = probe(f"{words} drive", ranks=2)
    printed = [line.split()[6] for line in trace.out.splitlines() if "Braid: Full" in line]
    assert [float(norm[:-1]) for norm in printed] == approx(model.full_history[1:-1], rel=1e-6)
    assert f"  Global res 2-norm     = {model.full_history[-1]:e}\n" in trace.out
    assert trace.result.norms == approx(model.history)
    # The usual norm at C-points is Phi's own residual, which this callback scales by 1 + dt.
    between = (model.history[1] + model.full_history[1]) / 2
    assert probe(f"nt=32 tol={between} drive").result.iterations == 2
    assert probe(f"nt=32 tol={between} fullnorm=1 drive").result.iterations == 3


def test_relaxed_coarsest_level_takes_the_sweeps_of_the_last_allowed_level(probe):
    trace = probe("nt=8 m=4 levels=5 relaxonly=1 nrelax1=2 nrelax4=3 maxiter=1 drive")
    callers = [step.CallingFunction for step in trace.events("step") if step.Level == 1]
    assert callers == [Caller.RELAX] * 6 + [Caller.INTERPOLATE] * 2


def test_relaxed_single_level_takes_its_own_sweeps(probe):
    trace = probe("nt=2 relaxonly=1 nrelax0=3 maxiter=1 access=0 drive")
    assert [step.TIndex for step in trace.events("step")] == [0, 1] * 3
