"""Creating, driving again and destroying. Every run of the probe fails if it leaks."""

from core_programs import as_settings
from mgrit_model import Caller
from model_problems import Decay, build_model
from pytest import approx


def test_leak_in_the_core_would_be_noticed(probe_program, tmp_path):
    done = probe_program.run("forget", 1, tmp_path, check=False)
    assert done.returncode != 0
    assert "LeakSanitizer: detected memory leaks" in done.stderr


def test_start_of_a_solve(probe):
    trace = probe("nt=7 m=3 storage=0 width=2 rank=2 grid drive")
    kinds = [event.kind for event in trace.events("grid", "init", "init_basis", "sync", "step")]
    assert kinds[:12] == ["grid", *["init", "init_basis", "init_basis"] * 3, "sync", "step"]
    assert [event.t for event in trace.events("init")] == approx([0, 15 / 7, 30 / 7])
    assert [event.index for event in trace.events("init_basis")] == [0, 1] * 3


def test_sequential_start_asks_only_for_the_initial_condition(probe):
    assert [event.t for event in probe("seq=1 tol=1e-9 drive", ranks=2).events("init")] == [0]


def test_second_solve_repeats_no_preparation(probe):
    trace = probe("grid maxiter=2 drive drive")
    callers = [event.CallingFunction for event in trace.events("sync")]
    assert callers == [Caller.AFTER_INIT] + [Caller.TOP_CYCLE] * 4
    assert (len(trace.events("grid")), len(trace.events("init"))) == (1, 6)
    assert trace.out.count("Begin simulation") == 1


def test_relative_tolerance_keeps_its_first_reference(probe):
    assert probe("nt=32 rtol=1e-3 drive drive").result.iterations == 1


def test_second_solve_keeps_factors_and_general_relaxation(probe):
    words = "nt=32 tol=0 maxiter=2"
    model = build_model(Decay, as_settings(words)).drive().drive()
    trace = probe(f"{words} drive m=4 m0=4 nrelax=0 weight=1.3 drive")
    assert trace.result.norms == approx(model.history)


def test_second_solve_takes_new_relaxation_of_one_level(probe):
    words = "nt=32 tol=0 maxiter=2"
    model = build_model(Decay, as_settings(words)).drive()
    model.options.nrelax0 = 2
    assert probe(f"{words} drive nrelax0=2 drive").result.norms == approx(model.drive().history)
