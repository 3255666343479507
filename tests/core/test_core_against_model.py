"""The model is checked against XBraid's recorded results, and the core against the model."""

import tempfile

import pytest
from core_programs import as_settings, as_words, case_name, recorded_cases, run_driver, run_probe
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from model_problems import Decay, build_model, predict_driver
from solver_settings import DRIVER, PROBE

from conformance.check import differences

# Newton's method in the theta steps is what takes Python long.
QUICK_CASES = [
    case for case in recorded_cases("A") if "theta" not in case["arguments"] or case["steps"] < 2e4
]
RANKS = st.sampled_from([1, 2, 1, 2, 3])


def assert_same_results(got, want):
    assert differences(got, want) == []
    assert got["steps"] == want["steps"]


@pytest.mark.parametrize("case", QUICK_CASES, ids=case_name)
def test_model_gives_recorded_case(case):
    assert_same_results(predict_driver(**as_settings(case["arguments"])), case)


def is_decided_by_rounding(chosen, want):
    """A diverging solve magnifies rounding, and a tiny first norm makes a tolerance of it."""
    norms = [norm for norm in want["residuals"] if norm != -1]
    if not all(norm < 100 for norm in norms):
        return True
    return "rtol" in chosen and want["levels"] > 1 and bool(norms) and norms[0] < 1e-7


@settings(max_examples=60)
@given(DRIVER, RANKS)
@example(as_settings("nt=2 tol=1e-8"), 4)
@example(as_settings("nt=3 m=4"), 5)
@example(as_settings("nt=9 m0=1 levels=3 tol=1e-8"), 2)
@example(as_settings("problem=lorenz T=0.1 nt=7 levels=1 rank=2 exponents=1"), 3)
@example(as_settings("problem=lorenz T=0.1 nt=3 mincoarse=1 rank=3 exponents=1 tol=1e-8"), 5)
def test_driver_follows_model(driver, chosen, ranks):
    want = predict_driver(**chosen)
    assume(not is_decided_by_rounding(chosen, want))
    assert_same_results(run_driver(driver, as_words(chosen), ranks), want)


def as_model_event(event):
    if event.kind == "sync":
        return ("sync", event.CallingFunction, event.Iter)
    place = (event.kind, event.CallingFunction, event.Level, event.TIndex, event.Iter, event.Done)
    if event.kind == "access":
        return (*place, event.u, *event.basis)
    if event.kind == "residual":
        return (*place, event.u, event.ustop)
    return (*place, event.DeltaRank, event.u, event.ustop, event.forced)


def in_any_order(events):
    """Ranks share the work, but each of them sees every Sync."""
    return sorted((event for event in events if event[0] != "sync"), key=lambda event: event[:6])


@settings(max_examples=30)
@given(PROBE, st.sampled_from([1, 1, 2]), st.sampled_from([1, 1, 2]))
@example(as_settings("nt=9 fullnorm=1 storage=0 tol=0 maxiter=2 access=3"), 1, 2)
def test_every_callback_follows_model(probe_program, chosen, ranks, solves):
    """The order, caller, place, Delta rank, u, ustop and basis of each call."""
    model = build_model(Decay, chosen)
    for _ in range(solves):
        model.drive()
    with tempfile.TemporaryDirectory() as folder:
        trace = run_probe(probe_program, as_words(chosen) + " drive" * solves, ranks, folder)
    got = [as_model_event(event) for event in trace.events("step", "residual", "access", "sync")]
    want = model.events
    if ranks > 1:
        got, want = in_any_order(got), in_any_order(want)
    for got_event, want_event in zip(got, want, strict=True):
        assert got_event[:6] == want_event[:6]
        assert got_event[6:] == pytest.approx(want_event[6:], rel=1e-7, abs=1e-9), want_event[:6]
    assert trace.result.norms == pytest.approx(model.history, rel=1e-7, abs=1e-12)
