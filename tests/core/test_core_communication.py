"""Communicators and message buffers."""

import pytest
from pytest import approx


def test_half_of_the_world(probe):
    trace = probe("half drive", ranks=4)
    assert [len(trace.ranks[rank]) for rank in (0, 2)] == [1, 1]
    assert trace.solution == probe("drive").solution
    assert trace.out.count("Braid Solver Stats") == 1


def test_split_into_space_and_time(probe):
    trace = probe("px=2 drive", ranks=4)
    assert [(space.rank, space.size) for space in trace.events("space")] == [(0, 2), (1, 2)] * 2
    assert [result.time_rank for result in trace.events("result")] == [0, 0, 1, 1]
    assert trace.result.norms == approx(probe("drive").result.norms)
    assert trace.out.count("Braid Solver Stats") == 1
    # Callbacks may be collective in space, so equal time ranks must see equal calls.
    assert trace.ranks[0][1:] == trace.ranks[1][1:]
    assert trace.ranks[2][1:] == trace.ranks[3][1:]


def test_without_norms_an_iteration_has_no_reduction(probe):
    def added_by_iterating(words):
        results = (probe(f"{words} maxiter={count} drive").result for count in (3, 1))
        return next(results).reductions - next(results).reductions

    assert added_by_iterating("norms=0") == 0 < added_by_iterating("norms=1")


@pytest.mark.parametrize("sizes", ["", "set_size"])
@pytest.mark.parametrize("rank", [0, 1, 2])
def test_buffers(probe, rank, sizes):
    words = f"width=2 rank={rank} coarselv=1 maxiter=3 {sizes} buffers drive"
    trace = probe(words, ranks=2)
    assert trace.solution == probe(words).solution
    assert [result.misaligned for result in trace.events("result")] == [0, 0]

    packed, unpacked = trace.events("pack", rank=0), trace.events("unpack", rank=1)
    assert {(e.Level, e.TIndex, e.MessageType) for e in packed} == {(0, 5, 0), (1, 2, 0), (2, 1, 0)}
    assert [(e.Level, e.TIndex) for e in unpacked] == [(e.Level, e.TIndex) for e in packed]
    counts = [len(trace.events(kind)) for kind in ("size", "alloc", "release")]
    assert counts == [2 * len(packed) // (1 + rank)] * 3
    assert min(event.bytes for event in trace.events("alloc")) >= 27 + 25 * rank
