"""Lyapunov exponents, the settings that go with them, and the fused operations."""

import math

import pytest
from core_programs import final_points
from pytest import approx

ALL_FUSED = 31


def test_exponents_are_the_growth_over_a_c_interval(probe):
    points = final_points(probe("m=3 rank=1 exponents=1 drive", ranks=2))
    growth = [approx(-3 * math.log(1.5))]
    assert [point.exponents for point in points] == [[0], *[[], [], growth] * 3, []]
    # Only C-points are normalised.
    assert [point.basis[0] for point in points] == approx([1.5 ** -(i % 3) for i in range(11)])


def test_exponents_sum_to_the_log_of_the_determinant(probe):
    for point in final_points(probe("width=3 rank=3 coarselv=1 exponents=1 drive"))[2::2]:
        assert sum(point.exponents) == approx(-2 * math.log(1.5 * 2 * 2.5))
        assert (point.DeltaRank, point.last_exponent) == (3, point.exponents[2:])


def test_exponents_are_zero_before_the_final_sweep_and_absent_on_coarse_levels(probe):
    shown = probe("rank=1 relaxlv=1 exponents=1 access=3 maxiter=2 drive").events("access")
    early = [event for event in shown if not event.Done]
    assert [event.exponents for event in early] == [
        [0] if event.Level == 0 and event.TIndex % 2 == 0 else [] for event in early
    ]


def test_exponents_are_zero_if_delta_is_deferred_to_a_coarse_level(probe):
    points = final_points(probe("rank=1 deferlevel=1 exponents=1 drive"))
    assert [point.exponents for point in points[::2]] == [[0]] * 6


def test_lyapunov_estimation_needs_delta_correction_first(probe):
    trace = probe("print=0 exponents=1 rank=1 drive")
    assert "ignored" in trace.out
    assert [point.exponents for point in final_points(trace)] == [[]] * 11


def test_delta_correction_switches_off_an_earlier_residual(probe):
    trace = probe("residual=1 rank=1 drive")
    assert (trace.result.code, trace.events("residual")) == (0, [])


def test_full_norm_goes_with_delta_correction(probe):
    """At full rank, one cycle after the start-up pass solves a linear problem."""
    result = probe("nt=32 rank=1 fullnorm=1 tol=1e-12 drive").result
    assert (result.converged, result.iterations) == (1, 3)


@pytest.mark.parametrize("words", ["space=1 rank=2 deferlevel=1", "rank=2 deferlevel=1 space=1"])
def test_deferred_delta_correction_keeps_spatial_coarsening(probe, words):
    trace = probe(f"nt=16 width=2 print=0 {words} tol=1e-12 drive")
    assert (trace.result.converged, trace.out, trace.err) == (1, "", "")
    assert {event.Level for event in trace.events("coarsen")} == {0, 1, 2}
    assert {step.Level for step in trace.events("step") if step.DeltaRank} == {1, 2, 3}


@pytest.mark.parametrize(
    ("mask", "words"),
    [(mask, "relaxlv=1") for mask in (1, 2, 4, 8, 16)]
    + [(ALL_FUSED, words) for words in ("fmg=1 storage=0", "deferlevel=1 deferiter=2 weight=1.2")],
)
def test_fused_operations_change_nothing(probe, mask, words):
    words = f"nt=33 width=3 rank=2 coarselv=1 exponents=1 {words} tol=0 maxiter=4"
    plain, fused = probe(f"{words} drive"), probe(f"{words} fused={mask} drive", ranks=2)
    assert fused.result.fused_calls == mask
    assert fused.result.norms == approx(plain.result.norms, rel=1e-9, abs=1e-15)
    for got, want in zip(final_points(fused), final_points(plain), strict=True):
        assert [got.u, *got.basis, *got.exponents] == approx([want.u, *want.basis, *want.exponents])


def test_fused_copy_ends_the_cloning(probe):
    words = f"nt=33 width=3 rank=2 fused={ALL_FUSED} tol=0"
    short, long = (probe(f"{words} maxiter={count} drive").result for count in (3, 6))
    assert long.clones == short.clones


def test_fused_operations_can_be_turned_off_again(probe):
    assert probe(f"rank=1 fused={ALL_FUSED} fused=0 drive").result.fused_calls == 0
