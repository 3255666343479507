"""Adjoints, against XBraid's recorded results and central differences. All runs are sanitized."""

import re
import tempfile

import pytest
from core_programs import (
    ERROR_ARG,
    Program,
    as_words,
    case_name,
    recorded_cases,
    run_driver,
    run_probe,
)
from hypothesis import example, given, settings
from hypothesis import strategies as st
from solver_settings import CYCLE, SWITCH, merged, one_in

from conformance.check import differences
from launch import MPI

BASE_STEP_DIFF = 8
TIGHT = "tol=1e-11 adjtol=1e-11 maxiter=120"
SETTINGS = merged(
    st.fixed_dictionaries({"nt": st.sampled_from(range(40, 0, -1))}, optional=CYCLE),
    one_in(2, {"post": 1}),
    one_in(3, {"from": 0.3, "to": 1.7}),
    one_in(3, {"reverted": 1}),
    one_in(3, {"access": 2}),
)
RANKS = st.integers(1, 3)


@pytest.fixture(scope="module")
def adjoint_driver(sanitized_driver):
    return Program(MPI, sanitized_driver.path.with_name("adjoint_driver"))


def gradient_of(trace, drive=-1):
    return sum(trace.events("result", rank=r)[drive].gradient for r in range(len(trace.ranks)))


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("case", recorded_cases("C", "adjoint_cases.jsonl"), ids=case_name)
def test_recorded_case(adjoint_driver, case, ranks):
    assert differences(run_driver(adjoint_driver, case["arguments"], ranks), case) == []


@given(SETTINGS, one_in(3, {"graded": 1}), one_in(3, {"drives": 2}), RANKS)
def test_gradient_of_a_nonlinear_problem(adjoint_driver, chosen, grid, drives, ranks):
    words = as_words(chosen | grid | drives)
    got = run_driver(adjoint_driver, f"{words} T=2 {TIGHT} fd=1", ranks)
    assert got["gradient"] == pytest.approx(got["differences"], rel=1e-5, abs=1e-7)
    assert got["leaked"] == 0


@pytest.mark.parametrize("words", ["storage=-1", "storage=0 access=2", "storage=1", "storage=-2"])
def test_gradient_of_a_step_that_depends_on_its_guess(adjoint_driver, words):
    got = run_driver(adjoint_driver, f"guess=1 nt=24 levels=3 T=2 {words} {TIGHT} fd=1", ranks=2)
    assert got["gradient"] == pytest.approx(got["differences"], rel=1e-5)


@settings(max_examples=30)
@given(
    SETTINGS,
    st.sampled_from([{}, {"richardson": 1, "estimate": 1, "weight": 1}, {"fullnorm": 1}]),
    st.fixed_dictionaries({}, optional={"seq": SWITCH, "finalrelax": SWITCH, "buffers": SWITCH}),
    merged(one_in(5, {"relaxonly": 1, "nrelax": 1, "nrelax0": 1}), one_in(3, {"fused": 31})),
    RANKS,
)
@example({"nt": 23, "m": 3}, {"richardson": 1}, {}, {}, 3)  # its messages overtake the sweep's
@example({"nt": 3, "mincoarse": 1, "post": 1}, {}, {"seq": 1}, {}, 5)  # a rank has no point
def test_gradient_with_further_features(probe_program, chosen, norm, switches, rare, ranks):
    """The objective is quadratic in the design, so a central difference of any length is exact."""
    words = f"brief width=3 T=2 adjoint {as_words(chosen | norm | switches | rare)} {TIGHT}"
    solves = "design=1 drive only=1 discard design=2 drive discard design=0 drive"
    with tempfile.TemporaryDirectory() as folder:
        trace = run_probe(probe_program, f"{words} print=0 {solves}", ranks, folder)
    _, ahead, behind = (result.objective for result in trace.events("result", rank=0))
    assert gradient_of(trace) == pytest.approx((ahead - behind) / 2, rel=1e-8, abs=1e-9)


def test_ranks_in_space_each_get_the_gradient(probe):
    words = f"adjoint post source=1 {TIGHT} drive"
    assert gradient_of(probe(f"px=2 {words}", ranks=4)) == pytest.approx(
        2 * gradient_of(probe(words))
    )


def test_derivatives_mirror_the_calls_of_their_rank(probe):
    trace = probe("adjoint nt=13 levels=3 fmg=1 maxiter=1 access=0 from=1 drive", ranks=3)
    for rank in range(3):
        forward = trace.events("step", "term", rank=rank)
        backward = trace.events("step_diff", "term_diff", rank=rank)[::-1]
        assert [e.kind + "_diff" for e in forward] == [e.kind for e in backward]
        assert [(e.TIndex, e.T, e.u) for e in forward] == [(e.TIndex, e.T, e.u) for e in backward]
    steps, diffs = trace.events("step"), trace.events("step_diff")
    assert {event.CallingFunction for event in diffs} == {BASE_STEP_DIFF}
    assert sorted(event.TIndex for event in trace.events("term")) == list(range(3, 14))
    assert not any(event.inputs for event in trace.events("aliases"))
    assert sum(e.adjoints for e in trace.events("aliases")) == sum(e.aliased for e in steps) > 0


def test_order_of_the_calls_between_the_cycles(probe):
    trace = probe("adjoint post maxiter=2 drive maxiter=1 drive only=1 drive", ranks=2)
    kinds = ("post", "post_diff", "reset", "result")
    first, second = (" ".join(e.kind for e in trace.events(*kinds, rank=r)) for r in (0, 1))
    pattern = "{0} reset {0} result reset {0} result post result"
    assert first == pattern.format("post post_diff")
    assert second == pattern.format("post post_diff reset")


def test_objective_only_solve_disturbs_nothing(probe):
    once = probe(f"adjoint source=1 {TIGHT} drive only=1 drive").events("result")
    assert (once[1].gradient, once[1].adjoint_norm) == (once[0].gradient, once[0].adjoint_norm)
    # The first gradient, not the first solve, gives the reference of a relative tolerance.
    later = probe("adjoint source=1000 nt=64 tol=1e-5 adjrtol=0.5 only=1 drive only=0 drive")
    assert later.result.converged and later.result.adjoint_norm > 0.5


@pytest.mark.parametrize("words", ["nt=2", "nt=2 relaxonly=1", "nt=2 storage=0", "nt=2 seq=1"])
def test_grid_too_small_to_coarsen_is_stepped(probe, words):
    got, want = probe(f"adjoint {words} drive"), probe("adjoint nt=2 levels=1 drive")
    assert (got.result.iterations, got.result.adjoint_norm) == (0, -1)
    assert gradient_of(got) == pytest.approx(gradient_of(want)) != 0
    assert [e.TIndex for e in got.events("access", "term")] == [1, 1, 2, 2, 0, 0]
    assert "  Braid: Serial time-stepping. \n\n" in got.out


def test_sequential_start_gives_the_gradient_at_once(probe):
    got = probe("adjoint seq=1 tol=1e-12 drive", ranks=2)
    assert (got.result.iterations, got.result.adjoint_norm) == (1, 0)
    assert gradient_of(got) == pytest.approx(gradient_of(probe("adjoint levels=1 drive")))


def test_memory_does_not_grow_with_the_iterations(probe):
    peaks = [probe(f"brief adjoint nt=64 tol=-1 maxiter={n} drive").result.peak for n in (3, 12)]
    assert peaks[0] == peaks[1]


def test_nan_in_the_adjoint_is_not_convergence(probe):
    trace = probe("adjoint post tol=1e9 poison_adjoint drive", ranks=2)
    assert (trace.result.converged, trace.result.iterations) == (0, 1)
    assert "  Braid: Adjoint iterations diverged.\n" in trace.out


def test_printed_lines(probe):
    out = probe("adjoint to=6 tol=1e-3 adjrtol=1e-2 drive only=1 drive").out
    heading = "\n  Braid:      || r ||      || r_adj ||     Objective\n  Braid:" + 45 * "-" + "\n"
    assert out.count(heading) == 2 and "so 5 is used" in out
    assert re.search(r"^  Braid:   0  \S+  -1.000000e\+00  \S+$", out, re.M)
    assert re.search(
        r"  state   residual norm =  \S+  \(-> abs. stopping tol. = 1.00e-03\)\n"
        r"  adjoint residual norm =  \S+  \(-> rel. stopping tol. = 1.00e-02\)\n",
        out,
    )


def test_backward_time_has_all_its_terms(probe):
    assert len(probe("adjoint T=-1 maxiter=1 drive").events("term")) == 11


def test_last_point_is_lent_as_the_users_vector(probe):
    trace = probe(f"adjoint nt=11 {TIGHT} drive last")
    assert trace.events("last")[0].u == trace.solution[-1]


def test_calls_do_nothing_without_an_adjoint(probe):
    trace = probe("post from=-1 adjtol=nan only=1 drive")
    assert (trace.result.objective, trace.result.adjoint_norm, trace.err) == (0, -99, "")
    assert trace.result.norms == probe("drive").result.norms


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("adjoint residual=1", "a Residual callback, which has no derivative"),
        ("adjoint space=1", "spatial coarsening, which has no derivative"),
        ("adjoint shells=1", "shell vectors, which have no derivative"),
        ("adjoint refine=1", "refinement, which has no derivative"),
        ("rank=1 adjoint", "Delta correction, which would need second"),
        ("adjoint periodic=1", "a periodic problem"),
        ("adjoint lock=1", "prefix locking or increments, which are not differentiated"),
        ("adjoint adjtol=nan", "adjoint tolerance"),
        ("adjoint from=nan", "window"),
        ("underived", "a gradient needs"),
        ("drive adjoint", "before the first solve"),
    ],
)
def test_refusal(probe, words, reason):
    trace = probe(f"{words} drive", ranks=2)
    assert [trace.events("result", rank=rank)[-1].code for rank in (0, 1)] == [ERROR_ARG] * 2
    assert reason in trace.err and trace.events("term") == []


def test_delta_correction_after_the_adjoint_is_left_out(probe):
    trace = probe("adjoint rank=1 drive")
    assert (trace.codes("rank"), trace.codes("drive")) == ([ERROR_ARG], [0])
    assert trace.events("init_basis") == []
