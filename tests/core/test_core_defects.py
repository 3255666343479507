"""XBraid's thirteen known defects, none of which the core may have. Each heading states one."""

import math
import re

import pytest
from core_programs import ERROR_ARG, final_points, stepped
from pytest import approx

# ---- D1: of the cycles after the first k, only one is a V-cycle ----


def test_d1_count_of_f_cycles(probe):
    steps = probe("nt=16 fmg=1 nfmg=2 skip=0 tol=0 maxiter=4 drive").events("step")
    work = [sum(step.Iter == k for step in steps) for k in range(4)]
    assert work[0] == work[1] > work[2] == work[3]


# ---- D2: a grid too small to coarsen is solved again up to the iteration limit ----


def test_d2_grid_too_small_to_coarsen_is_solved_once(probe):
    trace = probe("nt=2 drive")
    assert (trace.result.levels, trace.result.iterations, trace.result.norms) == (1, 1, [0, 0])
    assert trace.solution == approx(stepped(2))


# ---- D3: a second solve overwrites the first, and shows its norms ----


@pytest.mark.parametrize("words", ["", "fullnorm=1", "width=2 rank=2 coarselv=1 fused=31"])
def test_d3_second_solve_continues_the_first(probe, words):
    start = f"nt=32 {words} tol=0"
    whole = probe(f"{start} maxiter=5 drive")
    halves = probe(f"{start} maxiter=3 drive maxiter=2 drive", ranks=2)
    assert halves.result.iterations == 2
    assert halves.result.norms == approx(whole.result.norms[3:])
    assert halves.solution == approx(whole.solution)


def test_d3_second_solve_shows_no_old_norms(probe):
    steps = probe("skip=0 maxiter=3 drive drive").events("step")
    assert {tuple(step.latest) for step in steps if step.Iter == step.Level == 0} == {(-1,)}


# ---- D4: NaN, infinity and a limit of 0 do not stop a solve ----


@pytest.mark.parametrize("poison", ["nan", "inf"])
@pytest.mark.parametrize("norm", [1, 2, 3])
def test_d4_blow_up_on_one_rank_stops_all_as_diverged(probe, norm, poison):
    trace = probe(f"poison={poison} tnorm={norm} nrelax=0 skip=0 tol=1 drive", ranks=2)
    assert "  Braid: Iterations diverged.\n" in trace.out
    for result in trace.events("result"):
        assert (result.code, result.iterations) == (0, 1)
        assert not math.isfinite(result.norms[0])


def test_d4_limit_of_no_iterations(probe):
    assert probe("maxiter=0 drive").result.iterations == 0


# ---- D5: crashes ----


def test_d5_destroy_without_a_solve_runs_no_callback(probe):
    trace = probe("rank=1 m3=4 grid printfile=log timerfile=times destroy", ranks=2)
    assert trace.codes("destroy") == [0, 0]
    assert {event.kind for events in trace.ranks for event in events} == {"call", "exit"}


def test_d5_full_norm_with_one_level(probe):
    assert probe("levels=1 fullnorm=1 drive", ranks=2).solution == approx(stepped())


def test_d5_final_relaxation_with_a_basis_but_no_exponents(probe):
    points = final_points(probe("rank=1 relaxlv=1 finalrelax=1 drive"))
    assert [point.exponents for point in points] == [[]] * 11


def test_d5_one_level_has_exponents_at_every_step(probe):
    points = final_points(probe("levels=1 rank=1 coarselv=1 exponents=1 drive", ranks=3))
    assert [point.exponents for point in points] == [[0]] + [[approx(-math.log(1.5))]] * 10


@pytest.mark.parametrize("words", ["access=0", "access=0 finalrelax=1", "rank=1 exponents=1"])
def test_d5_access_may_be_null(probe, words):
    assert probe(f"no_access {words} drive").result.code == 0


def test_d5_check_of_delta_without_access(probe):
    assert probe("width=2 testdelta=2").codes("testdelta") == [1]


def test_d5_files_that_cannot_be_written(probe, tmp_path):
    (tmp_path / "braid.out.cycle").mkdir()
    trace = probe("printfile=no/log timerfile=no/times drive timers history=no/history")
    assert trace.result.code == 0
    assert "Braid Solver Stats" in trace.out
    for name in ("braid.out.cycle", "no/log", "no/times", "no/history"):
        assert name in trace.err


# ---- D6: arguments are not checked, and a high level writes out of bounds ----


def test_d6_corrected_setting_lets_the_solve_run(probe):
    trace = probe("m=0 drive m=2 drive")
    assert trace.codes("m") == trace.codes("drive") == [ERROR_ARG, 0]
    assert trace.result.norms == probe("drive").result.norms


def test_d6_settings_for_levels_that_do_not_exist_are_harmless(probe):
    trace = probe("levels=2 m40=3 nrelax1000000=2 weight30=0.5 m-2=4 drive")
    assert trace.codes("m-2") == [ERROR_ARG]
    assert trace.result.norms == probe("levels=2 drive").result.norms


# ---- D7: all cores share one print file, even once it is closed ----


def test_d7_print_file_belongs_to_one_core(probe, tmp_path):
    trace = probe("printfile=log newcore drive destroy destroy newcore drive")
    assert trace.out.count("Braid Solver Stats") == 2
    assert (tmp_path / "log").read_text() == ""


# ---- D8: the library's messages travel on the user's communicator ----


@pytest.mark.parametrize("words", ["", "reverted=1 refine=1 rounds=1 splits=31 estimate=1"])
def test_d8_messages_never_reach_a_receive_of_the_user(probe, words):
    trace = probe(f"{words} listen drive hear", ranks=2)
    assert [event.text for event in trace.events("heard")] == ["mine", "mine"]


# ---- D9: with an odd rank, buffers are not aligned ----


def test_d9_buffers_are_aligned_for_doubles(probe):
    trace = probe("width=3 rank=3 maxiter=2 drive", ranks=2)
    assert trace.events("pack") and trace.events("unpack")
    assert [result.misaligned for result in trace.events("result")] == [0, 0]


# ---- D10: a row too many at print level 3, if the factor does not divide the steps ----


def test_d10_norm_at_each_c_point(probe):
    trace = probe("nt=11 m=3 print=3 skip=0 maxiter=1 tnorm=1 drive", ranks=2)
    rows = re.findall(
        r"^  Braid:  time step: ([ \d]{6}), rnorm: (\d\.\d\de.\d\d)$", trace.out, re.M
    )
    assert [int(index) for index, _ in rows] == [0, 3, 6, 9]
    assert sum(float(norm) for _, norm in rows) == approx(trace.result.norms[0], rel=1e-2)


# ---- D11: a sequential start leaves a periodic grid; ranks disagree on stopping ----


@pytest.mark.parametrize("words", ["periodic=1 seq=1", "seq=1 periodic=1"])
def test_d11_sequential_start_forces_periodic_off(probe, words):
    trace = probe(f"{words} tol=1e-9 drive")
    assert (trace.result.code, len(trace.solution)) == (0, 11)
    assert "  periodic              = 0\n" in trace.out


def test_d11_loose_step_on_one_rank_keeps_all_iterating(probe):
    trace = probe("levels=2 tol=1 loose_until=5 drive", ranks=2)
    assert [result.iterations for result in trace.events("result")] == [6, 6]


# ---- D12: braid_TestInnerProd is not what it is declared to be; two macros end in a semicolon ----


def test_d12_check_of_the_inner_product_takes_two_times_and_init(probe):
    trace = probe("width=2 testinnerprod=3")
    assert {event.t for event in trace.events("init")} == {0, 3}


def test_d12_limits_of_the_integers_are_expressions(probe):
    assert probe("limits").codes("limits") == [1]


# ---- D13: only a rank's last step can ask for a finer mesh ----


@pytest.mark.parametrize("point", [3, 10])
def test_d13_any_step_can_ask_for_a_finer_mesh(probe, point):
    trace = probe(f"space=1 refine=1 rounds=1 rspace={point} tol=1e-12 drive", ranks=2)
    assert trace.out.count("\n Braid: Spatial refinement occured, 10 time steps\n") == 1
    assert trace.solution == approx([u / 2 for u in stepped()])
