"""Values that look like mistakes, but have a meaning in XBraid."""

import math

import pytest
from core_programs import final_points, stepped
from pytest import approx


@pytest.mark.parametrize(
    ("words", "same_as"),
    [
        ("maxiter=-1", ""),
        ("storage=-3", ""),
        ("m=3 m0=5 m0=0", "m=3"),
        ("nrelax=0 nrelax0=2 nrelax0=-1", "nrelax=0"),
        ("fmg=1 nfmg=-2", "fmg=1"),
        ("fmg=1 vcycles=0", ""),
        ("vcycles=-1", ""),
        ("width=2 rank=1 deferlevel=-1 deferiter=-1", "width=2 rank=1"),
    ],
)
def test_setting(probe, words, same_as):
    got, want = (probe(f"nt=64 {each} drive") for each in (words, same_as))
    assert (got.err, got.result.code, got.result.norms) == ("", 0, want.result.norms)


@pytest.mark.parametrize("words", ["tol=-1", "rtol=-1 seq=1", "tol=-1 lock=1", "tol=-1 nt=2"])
def test_negative_tolerance_is_never_met(probe, words):
    trace = probe(f"{words} maxiter=12 drive", ranks=2)
    assert (trace.result.iterations, trace.result.converged) == (12, 0)
    assert trace.solution == approx(stepped(len(trace.solution) - 1))


def test_time_may_run_backward(probe):
    assert probe("T=-1 tol=1e-12 drive", ranks=2).solution == approx(stepped(10, -1))


def test_one_step_may_have_no_length(probe):
    assert probe("grid flat=4 tol=1e-12 drive", ranks=3).solution[3:5] == approx([1.5**-3] * 2)


def test_backward_time_is_refined(probe):
    trace = probe("T=-1 refine=1 rounds=1 splits=2 tol=1e-12 drive", ranks=2)
    assert [point.T for point in final_points(trace)] == approx([-i / 20 for i in range(21)])


def test_backward_time_is_extrapolated(probe):
    def error(words):
        return abs(probe(f"T=-1 nt=64 tol=1e-12 {words} drive").solution[-1] - math.e)

    assert error("richardson=1") < error("") / 20
