"""What refinement, periods, Richardson and reverted ranks print, send and give."""

import math
import re

import pytest
from core_programs import ERROR_ARG, final_points, stepped
from pytest import approx


def progress(trace):
    """The printed lines, each iteration's cut down to its number."""
    lines = [re.sub(r"  Braid: \|\| (r_\d+) .*", r"\1", line) for line in trace.out.splitlines()]
    return [line for line in lines if line]


@pytest.mark.parametrize(
    ("limit", "shown"), [("maxrefine=2", f"{2**31 - 1}, refinements = 2"), ("cutoff=40", "40, ")]
)
def test_lines_of_a_refinement(probe, limit, shown):
    trace = probe(f"print=1 refine=1 rounds=9 splits=2 {limit} maxiter=3 drive", ranks=2)
    *lines, limits, last, end = progress(trace)
    assert lines == [
        *["  Braid: Begin simulation, 10 time steps", "r_0"],
        *["r_1", "  Braid: Temporal refinement occurred, 20 time steps"],
        *["r_1", "  Braid: Temporal refinement occurred, 40 time steps"],
        *["r_1", "  Braid: Temporal refinement stopped, 40 time steps, 2 refinements done"],
    ]
    assert limits.startswith(f"  Braid: Temporal refinement limits: time steps = {shown}")
    assert (last, end) == ("r_2", "  Braid: Max. iterations reached.")


def test_statistics_and_cycle_file_after_refinements(probe, tmp_path):
    out = probe("levels=1 addlevels=1 refine=1 rounds=2 splits=2 maxiter=1 drive").out
    for line in ["time steps = 40", "max number of levels  = 3", "number of refinements = 2"]:
        assert f"\n  {line}\n" in out
    moves = [line.split()[:4] for line in (tmp_path / "braid.out.cycle").read_text().splitlines()]
    assert [" ".join(move) for move in moves] == [
        "0 0 0 10",
        *(f"{level} 1 0 20" for level in (0, 1, 0)),
        *(f"{level} 2 0 40" for level in (0, 1, 2, 1, 0)),
    ]


def test_second_solve_goes_on_from_the_refined_grid(probe):
    words = "refine=1 rounds=1 splits=31 estimate=1 tol=0"
    whole = probe(f"{words} maxiter=4 drive")
    halves = probe(f"{words} maxiter=2 drive drive", ranks=2)
    assert halves.result.norms == approx(whole.result.norms[2:])


def test_only_old_points_that_change_their_rank_are_sent_as_redistribution(probe):
    trace = probe("nt=5 refine=1 rounds=1 splits=111171 drive", ranks=2)
    # The old points 0 1 2 | 3 4 5 become 0 1 2 3 | 10 11.
    for kind, rank in [("pack", 1), ("unpack", 0)]:
        assert [event.TIndex for event in trace.events(kind) if event.MessageType] == [3]
        assert [event.TIndex for event in trace.events(kind, rank=rank) if event.MessageType] == [3]


def test_redistribution_of_many_points(probe):
    trace = probe(
        "brief nt=9000 m=64 refine=1 rounds=1 splits=2 reverted=1 tol=1e-9 drive", ranks=2
    )
    points = sorted(trace.events("state"), key=lambda point: point.TIndex)
    assert [point.u[0] for point in points] == approx(stepped(18000), abs=1e-8)


def test_period_has_one_point_less(probe):
    trace = probe("nt=16 periodic=1 source=1 levels=3 drive", ranks=2)
    for line in [
        "Braid: Begin simulation, 15 time steps",
        "time steps = 15",
        "periodic" + " " * 14 + "= 1",
    ]:
        assert f"\n  {line}\n" in trace.out
    assert {event.NTPoints for event in trace.events("step", "access", "sync")} == {15}
    closing = {(step.Level, step.T, step.Tstop) for step in trace.events("step") if step.TIndex < 0}
    assert closing == {(level, 5 - 2**level * 5 / 16, 5) for level in range(3)}


@pytest.mark.parametrize(
    ("words", "warning"),
    [("levels=1", "the result is not periodic"), ("nrelax=0", "nothing moves the start")],
)
def test_period_that_cannot_close_is_not_converged(probe, words, warning):
    trace = probe(f"print=0 periodic=1 source=1 {words} maxiter=9 drive")
    assert warning in trace.out
    assert not trace.result.converged


def test_extrapolation_gains_an_order(probe):
    def error(steps):
        last = final_points(probe(f"nt={steps} T=1 m=4 richardson=1 tol=1e-12 drive"))[-1]
        return abs(last.u - math.exp(-1))

    assert error(32) / error(64) == approx(4, rel=0.1)


def test_estimate_is_the_error_that_an_interval_adds(probe):
    points = final_points(probe("nt=202 T=1 m=4 estimate=1 tol=1e-13 drive", ranks=2))
    assert points[0].SingleErrorEstAccess == 0
    for left in range(0, 200, 4):
        error = points[left + 4].u - points[left].u * math.exp(-4 / 202)
        estimates = {point.SingleErrorEstAccess for point in points[left + 1 : left + 5]}
        assert list(estimates) == [approx(error, rel=0.02)]
    assert len({point.SingleErrorEstAccess for point in points[-3:]}) == 1


def test_reverted_ranks_mirror_the_distribution(probe):
    trace = probe("m=3 reverted=1 grid drive", ranks=3)
    assert [(grid.lower, grid.upper) for grid in trace.events("grid")] == [(7, 10), (3, 6), (0, 2)]
    assert [result.time_rank for result in trace.events("result")] == [0, 1, 2]
    assert trace.events("sync")[0].owners0 == [-1, 2, 2, 2, 1, 1, 1, 1, 0, 0, 0, 0, -1]


def test_reverted_ranks_go_with_locking(probe):
    words = "nt=40 lock=1 tol=1e-9"
    plain, reverted = probe(f"{words} drive"), probe(f"{words} reverted=1 drive", ranks=3)
    assert (reverted.solution, reverted.result.locked) == (plain.solution, plain.result.locked)


@pytest.mark.parametrize("words", ["access=0", "m=3", "m=3 finalrelax=1", "levels=1 access=0"])
def test_last_point_is_lent_on_the_last_rank_only(probe, words):
    lent = probe(f"{words} tol=1e-12 drive last", ranks=2).events("last")
    assert [event.u for event in lent] == [0, approx(stepped()[-1])]


def test_last_f_point_needs_a_final_pass(probe):
    trace = probe("m=3 access=0 drive last")
    assert trace.codes("last") == [ERROR_ARG]
    assert "no final pass" in trace.err
