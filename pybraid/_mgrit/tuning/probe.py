"""A short sequential run on long steps, which proposes the levels, the rank and the window."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pybraid._mgrit.tuning.defaults import (
    FEWEST_COARSEST_STEPS,
    PLAIN_WINDOW,
    SHORTEST_WINDOW,
    STRETCH,
    Proposal,
    first_guess,
    settle,
)
from pybraid._mgrit.tuning.level_comparison import Scout, Verdict
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import CAN_LOCK, Given
from pybraid._model.types import Array
from pybraid._propagators.system import System

TENFOLD = math.log(10)
STEPS_IN_LEG = 16
BUDGET = 256, 4096  # steps on any level; within these bounds, half of those in the span
STIRRING = 1e-3
ENOUGH_GROWTH = 6 * TENFOLD
WINDOW_GROWTH = 5 * TENFOLD
LONGEST_WINDOW = 2**20  # steps
FAITHFUL_SHARE = 0.75  # of the time, for the coarsest level
FULL_RANK_UP_TO, HIGHEST_RANK = 8, 128
SLOWEST_DECAY = 0.3  # relative to the fastest growth; directions that decay faster need no Δ
DELTA_KEYWORDS = {"defer_level", "coarse_vectors", "relax_vectors"}


class Leg(NamedTuple):
    at: int
    level: int
    steps: int  # of that level
    length: int  # in fine steps
    faithful_level: int
    growth: float


def probe(problem: System, grid: TimeGrid, given: Given, at: int, state: Array) -> Proposal:
    """It starts from `state` at the point `at`, and never leaves the span."""
    guess = first_guess(problem, grid)
    scout = _scout(problem, grid, given, at, state)
    legs = _explore(scout, state.ravel(), at)
    if not legs:  # the very first steps fail, which the solve will explain
        return guess
    level, rate = _usual_level(legs), _growth_rate(legs)
    window = PLAIN_WINDOW if rate == 0 else min(WINDOW_GROWTH / rate, LONGEST_WINDOW)
    room = min(given.get("window", window), grid.steps) / FEWEST_COARSEST_STEPS
    while level > 1 and scout.strides[level] > room:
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
    if _wants_delta(problem, grid, given, window):
        return replace(proposal, rank=_rank(problem, scout, legs, state, rate))
    # F-cycles make up for a coarsest level that is no longer faithful.
    return replace(proposal, rank=0, cycle="F" if given.get("levels", 0) > proposal.levels else "V")


def _wants_delta(problem: System, grid: TimeGrid, given: Given, window: float) -> bool:
    """A problem's advice to do without it holds for its own method, with θ and locking."""
    advice = problem._advice(grid)
    has_own_method = given.get("method", advice.method) == advice.method
    is_usual = has_own_method and given.get("theta", True) and given.get("lock", CAN_LOCK)
    if not is_usual or given.keys() & DELTA_KEYWORDS:
        return True
    steps = min(given.get("window", STRETCH * window), grid.steps)
    return bool(steps * grid.longest_step > advice.span_without_delta)


def _scout(problem: System, grid: TimeGrid, given: Given, at: int, state: Array) -> Scout:
    """Its levels are all that fit; but a black box may know no more than it was promised."""
    deepest = replace(first_guess(problem, grid), levels=64)
    is_black_box = problem._advice(grid).method is None
    kept = {key: value for key, value in given.items() if key != "levels" or is_black_box}
    return Scout(problem, grid, settle(problem, grid, kept, deepest), at, state)


def _explore(scout: Scout, state: Array, at: int) -> list[Leg]:
    """March in legs, each on the coarsest level that is faithful at its start."""
    legs: list[Leg] = []
    level, ceiling = 0, len(scout.strides) - 1
    noise = _unit(np.random.default_rng(0).standard_normal(state.size))
    rows = np.array([state, noise])
    budget = min(max(scout.steps_left(0, at) // 2, BUDGET[0]), BUDGET[1])
    while scout.steps_taken < budget:
        level = _climb(scout, level, ceiling, rows, at)
        steps = min(
            scout.steps_to_meet_coarser(level, at, STEPS_IN_LEG), scout.steps_left(level, at)
        )
        if not steps or sum(leg.growth for leg in legs) > ENOUGH_GROWTH:
            break
        marched, length = scout.march(level, rows, at, steps), steps * scout.strides[level]
        verdict = marched and scout.judge(level, marched[0], at + length)
        if marched is None or verdict is Verdict.UNSTABLE:
            if level == 0:
                break
            level = ceiling = level - 1
            continue
        faithful = level - (verdict is Verdict.INACCURATE)
        legs.append(Leg(at, level, steps, length, faithful, float(marched[1][0])))
        rows, at, level = _stirred(marched[0], noise), at + length, faithful
    return [leg._replace(faithful_level=min(leg.faithful_level, ceiling)) for leg in legs]


def _stirred(rows: Array, noise: Array) -> Array:
    """Stable steps wipe out the very directions in which longer ones will be unstable."""
    return np.array([rows[0], _unit(np.nan_to_num(rows[1]) + STIRRING * noise)])


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def _climb(scout: Scout, level: int, ceiling: int, rows: Array, at: int) -> int:
    while (
        level < ceiling and scout.can_compare(level + 1, at) and scout.steps_left(level + 1, at) > 1
    ):
        if scout.judge(level + 1, rows, at) is not Verdict.FAITHFUL:
            break
        level += 1
    return level


def _usual_level(legs: list[Leg]) -> int:
    """The coarsest level that is faithful for most of the time."""
    total = sum(leg.length for leg in legs)
    return max(
        level
        for level in {leg.faithful_level for leg in legs}
        if sum(leg.length for leg in legs if leg.faithful_level >= level) >= FAITHFUL_SHARE * total
    )


def _settled(legs: list[Leg]) -> int:
    """The number of legs that the tangents are given to turn into the growing directions."""
    ends = list(itertools.accumulate(leg.length for leg in legs))
    return sum(end <= ends[-1] / 3 for end in ends)


def _growth_rate(legs: list[Leg]) -> float:
    """Per fine step; 0 unless perturbations have clearly grown."""
    counted = legs[_settled(legs) :]
    growth = sum(leg.growth for leg in counted)
    return growth / sum(leg.length for leg in counted) if growth > TENFOLD / 2 else 0


def _rank(problem: System, scout: Scout, legs: list[Leg], state: Array, rate: float) -> int:
    """Enough vectors for the directions that grow, and for those that hardly decay."""
    if problem.dimension <= FULL_RANK_UP_TO:
        return problem.dimension
    if rate == 0:
        return problem._calm_rank
    most = min(problem.dimension, HIGHEST_RANK)
    tried = min(problem._default_rank * 3 // 2, most)
    while True:
        rates = _spectrum(scout, legs, state, tried)
        needed = int(np.count_nonzero(rates > -SLOWEST_DECAY * rate))
        if needed < tried or tried == most:
            return min(needed + 1, most)
        tried = min(2 * tried, most)


def _spectrum(scout: Scout, legs: list[Leg], state: Array, count: int) -> Array:
    """Rough Lyapunov exponents per fine step, from a second run over the legs."""
    directions = np.random.default_rng(0).standard_normal((count, state.size))
    rows, growth, length = np.vstack([state.ravel(), directions]), np.zeros(count), 0
    settled = _settled(legs)
    for index, leg in enumerate(legs):
        marched = scout.march(leg.level, rows, leg.at, leg.steps)
        if marched is None:
            break
        rows = marched[0]
        if index >= settled:
            growth, length = growth + marched[1], length + leg.length
    return growth / length if length else np.full(count, -math.inf)
