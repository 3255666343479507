"""Whatever the settings, a linear problem ends as sequential stepping does, and leaks nothing.

The probe counts its vectors and runs under LeakSanitizer; `run_probe` fails if either finds a leak.
"""

import tempfile
from itertools import pairwise

import numpy as np
from core_programs import as_words, run_probe
from hypothesis import given, settings
from hypothesis import strategies as st
from model_problems import Decay
from pytest import approx
from solver_settings import LINEAR, LINEAR_WITH_FEATURES

PROBLEM = Decay(width=3, source=1)
RANKS = st.sampled_from([2, 1, 3, 5, 4])


def solution(program, chosen, ranks):
    with tempfile.TemporaryDirectory() as folder:
        trace = run_probe(program, f"brief {as_words(chosen)} drive", ranks, folder)
    assert (trace.result.code, trace.result.converged) == (0, 1)
    points = sorted(trace.events("state"), key=lambda point: point.TIndex)
    assert [point.TIndex for point in points] == list(range(len(points)))
    return points


def stepped_through(times, start):
    states = [np.array([start], float)]
    for ends in pairwise(times):
        states.append(states[-1].copy())
        PROBLEM.step(states[-1], *ends, 0, None)
    return np.vstack(states)


@settings(max_examples=25)
@given(LINEAR, RANKS)
def test_cycles(probe_program, chosen, ranks):
    got = np.array([point.u for point in solution(probe_program, chosen, ranks)])
    times = np.linspace(0, PROBLEM.stop, chosen["nt"] + 1)
    assert got == approx(stepped_through(times, [1, 1, 1]), abs=1e-10)


@settings(max_examples=15)
@given(LINEAR_WITH_FEATURES, RANKS)
def test_features(probe_program, chosen, ranks):
    points = solution(probe_program, chosen, ranks)
    times, got = [point.T for point in points], [point.u for point in points]
    if "periodic" in chosen and "seq" not in chosen:
        times, got, start = [*times, PROBLEM.stop], [*got, got[0]], got[0]
    else:  # each refinement takes the start to another mesh too
        start = (2 + np.arange(3) / 8) ** -(points[0].NRefine * chosen.get("space", 0))
    assert (times[0], times[-1]) == (0, PROBLEM.stop)
    assert np.array(got) == approx(stepped_through(times, start), abs=1e-10)
