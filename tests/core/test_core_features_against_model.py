"""Meshes, shells, periods, Richardson, refinement and reverted ranks, callback by callback."""

import tempfile

from core_programs import as_settings, as_words, run_probe
from feature_model import FeatureModel, FeatureOptions
from hypothesis import example, given, settings
from hypothesis import strategies as st
from model_problems import Decay, build_model
from pytest import approx
from solver_settings import FEATURES


def as_model_event(e):
    time = round(e.T if e.kind == "access" else e.Tstop, 9)
    place = (e.kind, e.CallingFunction, e.Level, e.TIndex, e.Iter, e.Done, e.NRefine, time)
    if e.kind == "access":
        return place, (e.SingleErrorEstAccess, e.u, *e.basis)
    if e.kind == "residual":
        return place, (e.SingleErrorEstStep, e.u, e.ustop)
    return place, (e.SingleErrorEstStep, e.DeltaRank, e.u, e.ustop, e.forced)


def as_model_transfer(e):
    assert e.times == [e.T, e.FTprior, e.FTstop, e.CTprior, e.CTstop]
    return e.kind, e.Level, e.TIndex, e.Iter, e.NRefine, tuple(round(t, 9) for t in e.times)


def joined_syncs(trace, reverted):
    ranks = [trace.events("sync", rank=rank) for rank in range(len(trace.ranks))]
    for calls in zip(*(ranks[::-1] if reverted else ranks), strict=True):
        [moment] = {(call.CallingFunction, call.Iter, call.NRefine) for call in calls}
        yield [*moment, *(estimate for call in calls for estimate in call.estimates)]


def by_place(events):
    return sorted(events, key=lambda event: event[0])


def case(words):
    return as_settings(f"width=3 source=1 tol=0 maxiter=3 {words}")


@settings(max_examples=30)
@given(FEATURES, st.sampled_from([2, 1, 3]))
@example(case("nt=11 m=4 richardson=1 estimate=1 refine=1 rounds=1 splits=131"), 5)
@example(case("nt=3 levels=1 addlevels=1 refine=1 rounds=2 splits=19 shells=1 space=1"), 5)
@example(case("nt=8 periodic=1 estimate=1 richardson=1 refine=1 rounds=1 splits=51 uneven=40"), 2)
@example(case("nt=16 rank=2 deferlevel=1 coarselv=1 space=1 reverted=1 access=3"), 2)
def test_every_callback_follows_model(probe_program, chosen, ranks):
    model = build_model(Decay, chosen, FeatureModel, FeatureOptions).drive()
    with tempfile.TemporaryDirectory() as folder:
        trace = run_probe(probe_program, f"{as_words(chosen)} drive", ranks, folder)
    assert (trace.result.code, trace.err) == (0, "")
    got = by_place(map(as_model_event, trace.events("step", "residual", "access")))
    for (place, values), want in zip(got, by_place(model.events), strict=True):
        assert (place, values) == (want[0], approx(want[1], rel=1e-7, abs=1e-9))
    assert set(map(as_model_transfer, trace.events("coarsen", "refine"))) == model.transfers
    syncs = joined_syncs(trace, chosen.get("reverted"))
    assert list(syncs) == [approx(sync, rel=1e-7, abs=1e-9) for sync in model.syncs]
    assert trace.result.norms == approx(model.history, rel=1e-7, abs=1e-12)
