"""A short sequential run on long steps, which proposes the levels, the rank and the window."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pybraid._mgrit.tuning.defaults import (
    FEWEST_COARSEST_STEPS,
    LONGEST_WINDOW,
    PLAIN_WINDOW,
    SHORTEST_WINDOW,
    STRETCH,
    Proposal,
    complete_settings,
    first_guess,
)
from pybraid._mgrit.tuning.level_comparison import LevelComparison, StepQuality
from pybraid._model.features import features_of
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Given
from pybraid._model.types import Array
from pybraid._propagators.system import System

TENFOLD = math.log(10)
STEPS_IN_SEGMENT = 16
BUDGET = 256, 4096  # steps on any level; within these bounds, half of those in the span
MOST_WORK = 6  # calls of the user's functions, over those of sequential stepping
OUTGROWN = 1e3
TANGENT_NOISE = 1e-3
ENOUGH_GROWTH = 6 * TENFOLD
WINDOW_LYAPUNOV_TIMES = 5
WINDOW_GROWTH = WINDOW_LYAPUNOV_TIMES * TENFOLD
ACCURATE_SHARE = 0.75  # of the time, for the coarsest level
FULL_RANK_UP_TO, HIGHEST_RANK = 8, 128
SLOWEST_DECAY = 0.3  # relative to the fastest growth; directions that decay faster need no Δ
DELTA_KEYWORDS = {"defer_level", "coarse_vectors", "relax_vectors"}


class ProbeSegment(NamedTuple):
    at: int
    level: int
    steps: int  # of that level
    length: int  # in fine steps
    accurate_level: int
    growth: float


def probe(system: System, grid: TimeGrid, given: Given, at: int, state: Array) -> Proposal:
    """It starts from `state` at the point `at`, and never leaves the span."""
    guess = first_guess(system)
    comparison = _level_comparison(system, grid, given, at, state)
    first_scales = comparison.scales
    segments = _march_segments(comparison, state.ravel(), at)
    if _has_outgrown(first_scales, comparison.scales):
        comparison.steps_taken = 0
        segments = _march_segments(comparison, state.ravel(), at) or segments
    if not segments:  # the very first steps fail, which the solve will explain
        return guess
    level, rate = _usual_level(segments), _growth_rate(segments)
    window = PLAIN_WINDOW if rate == 0 else min(WINDOW_GROWTH / rate, LONGEST_WINDOW)
    longest_stride = min(given.get("window", window), grid.steps) / FEWEST_COARSEST_STEPS
    while level > 1 and comparison.strides[level] > longest_stride:
        level -= 1
    gentle = level == 0 and "levels" not in given
    proposal = replace(
        guess,
        levels=max(level, 1) + 1,
        coarsening=(2,) if gentle else guess.coarsening,
        window=max(int(window), SHORTEST_WINDOW),
    )
    if "rank" in given:
        return replace(proposal, rank=given["rank"])
    if gentle and comparison.work > MOST_WORK * comparison.steps_left(0, at):
        return replace(proposal, rank=0)  # the coarse steps are too costly even without tangents
    if _wants_delta(system, grid, given, window):
        return replace(proposal, rank=_delta_rank(system, comparison, segments, state, rate))
    # F-cycles make up for a coarsest level that is no longer accurate.
    return replace(proposal, rank=0, cycle="F" if given.get("levels", 0) > proposal.levels else "V")


def _has_outgrown(first: Array | None, last: Array | None) -> bool:
    """Whether the run began in units that were far off, as they are for entries that start at 0."""
    ratios = np.atleast_1d(np.divide(1 if last is None else last, 1 if first is None else first))
    return bool(ratios.max() > OUTGROWN * ratios.min())


def _wants_delta(system: System, grid: TimeGrid, given: Given, window: float) -> bool:
    """A problem's default of doing without Δ holds for its own method, with θ and locking."""
    defaults = system.defaults
    has_own_method = given.get("method", defaults.method) == defaults.method
    is_usual = (
        has_own_method and given.get("theta", True) and features_of(given.get("lock")).locking
    )
    if not is_usual or given.keys() & DELTA_KEYWORDS:
        return True
    steps = min(given.get("window", STRETCH * window), grid.steps)
    return bool(steps * grid.longest_step > defaults.span_without_delta)


def _level_comparison(
    system: System, grid: TimeGrid, given: Given, at: int, state: Array
) -> LevelComparison:
    """On all levels that fit; but a Stepper may support no more than the given `levels`."""
    deepest = replace(first_guess(system), levels=64)
    is_black_box = system.defaults.method is None
    kept = {key: value for key, value in given.items() if key != "levels" or is_black_box}
    return LevelComparison(system, grid, complete_settings(system, grid, kept, deepest), at, state)


def _march_segments(comparison: LevelComparison, state: Array, at: int) -> list[ProbeSegment]:
    """March in segments, each on the coarsest level that is accurate at its start."""
    segments: list[ProbeSegment] = []
    level, coarsest = 0, len(comparison.strides) - 1
    noise = _unit(np.random.default_rng(0).standard_normal(state.size))
    rows = np.array([state, noise])
    budget = min(max(comparison.steps_left(0, at) // 2, BUDGET[0]), BUDGET[1])
    most_work = MOST_WORK * comparison.steps_left(0, at)
    while comparison.steps_taken < budget and comparison.work < most_work:
        level = _coarsest_accurate(comparison, level, coarsest, rows, at)
        steps = min(
            comparison.steps_to_meet_coarser(level, at, STEPS_IN_SEGMENT),
            comparison.steps_left(level, at),
        )
        if not steps or sum(segment.growth for segment in segments) > ENOUGH_GROWTH:
            break
        marched, length = (
            comparison.march(level, rows, at, steps),
            steps * comparison.strides[level],
        )
        quality = marched and comparison.compare(level, marched[0], at + length)
        if marched is None or quality is StepQuality.UNSTABLE:
            if level == 0:
                break
            level = coarsest = level - 1
            continue
        accurate = level - (quality is StepQuality.INACCURATE)
        segments.append(ProbeSegment(at, level, steps, length, accurate, float(marched[1][0])))
        rows, at, level = _with_noise(marched[0], noise), at + length, accurate
        comparison.note_sizes(rows[0])
    return [
        segment._replace(accurate_level=min(segment.accurate_level, coarsest))
        for segment in segments
    ]


def _with_noise(rows: Array, noise: Array) -> Array:
    """Stable steps damp the directions in which longer ones are unstable: add them back."""
    return np.array([rows[0], _unit(np.nan_to_num(rows[1]) + TANGENT_NOISE * noise)])


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def _coarsest_accurate(
    comparison: LevelComparison, level: int, coarsest: int, rows: Array, at: int
) -> int:
    while (
        level < coarsest
        and comparison.can_compare(level + 1, at)
        and comparison.steps_left(level + 1, at) > 1
    ):
        if comparison.compare(level + 1, rows, at) is not StepQuality.ACCURATE:
            break
        level += 1
    return level


def _usual_level(segments: list[ProbeSegment]) -> int:
    """The coarsest level that is accurate for most of the time."""
    total = sum(segment.length for segment in segments)
    return max(
        level
        for level in {segment.accurate_level for segment in segments}
        if sum(segment.length for segment in segments if segment.accurate_level >= level)
        >= ACCURATE_SHARE * total
    )


def _transient(segments: list[ProbeSegment]) -> int:
    """The number of segments in which the tangents still turn into the growing directions."""
    ends = list(itertools.accumulate(segment.length for segment in segments))
    return sum(end <= ends[-1] / 3 for end in ends)


def _growth_rate(segments: list[ProbeSegment]) -> float:
    """Per fine step; 0 unless perturbations have clearly grown."""
    counted = segments[_transient(segments) :]
    growth = sum(segment.growth for segment in counted)
    return growth / sum(segment.length for segment in counted) if growth > TENFOLD / 2 else 0


def _delta_rank(
    system: System,
    comparison: LevelComparison,
    segments: list[ProbeSegment],
    state: Array,
    rate: float,
) -> int:
    """Enough vectors for the directions that grow, and for those that hardly decay."""
    if system.dimension <= FULL_RANK_UP_TO:
        return system.dimension
    if rate == 0:
        return system.defaults.rank_without_growth
    most = min(system.dimension, HIGHEST_RANK)
    tried = min(system.defaults.rank * 3 // 2, most)
    while True:
        rates = _spectrum(comparison, segments, state, tried)
        needed = int(np.count_nonzero(rates > -SLOWEST_DECAY * rate))
        if needed < tried or tried == most:
            return min(needed + 1, most)
        tried = min(2 * tried, most)


def _spectrum(
    comparison: LevelComparison, segments: list[ProbeSegment], state: Array, count: int
) -> Array:
    """Rough Lyapunov exponents per fine step, from a second run over the segments."""
    directions = np.random.default_rng(0).standard_normal((count, state.size))
    rows, growth, length = np.vstack([state.ravel(), directions]), np.zeros(count), 0
    transient = _transient(segments)
    for index, segment in enumerate(segments):
        marched = comparison.march(segment.level, rows, segment.at, segment.steps)
        if marched is None:
            break
        rows = marched[0]
        if index >= transient:
            growth, length = growth + marched[1], length + segment.length
    return growth / length if length else np.full(count, -math.inf)
