"""Choosing the levels of the nested cycle that the cost model expects to take least time."""

import itertools
import math
from collections.abc import Iterator

from pybraid._mgrit.tuning.coarse_errors import LARGEST_GAP
from pybraid._mgrit.tuning.cost_model import CostModel, Hierarchy
from pybraid._mgrit.tuning.defaults import FEWEST_COARSEST_STEPS
from pybraid._model.settings import Given, factors_within

ALWAYS_JACOBIANS, MOST_FOR_JACOBIANS = 8, 64  # dimensions
RANKS_FOR_FOUR_LEVELS = 32
# A first guess by Newton's method is hardly quicker on longer steps, and those are less safe.
LARGEST_NEWTON_GAP = 2e-6


def quickest(model: CostModel, given: Given, mpi_ranks: int) -> tuple[Hierarchy, float] | None:
    """With its time; or None if no coarse level is of use."""
    hierarchies = [
        Hierarchy(strides, by_jacobians)
        for by_jacobians in _corrections(model, given)
        for strides in _strides(model, model.windows[by_jacobians], given, mpi_ranks)
        if strides
    ]
    timed = ((hierarchy, model.nested_time(hierarchy, mpi_ranks)) for hierarchy in hierarchies)
    return min(timed, key=lambda pair: pair[1], default=None)


def _corrections(model: CostModel, given: Given) -> list[bool]:
    if "rank" in given:
        return [given["rank"] > 0]
    if model.dimension > MOST_FOR_JACOBIANS:
        return [False]
    return [True] if model.dimension <= ALWAYS_JACOBIANS or model.shares_calls else [True, False]


def _strides(
    model: CostModel, window: int, given: Given, mpi_ranks: int
) -> Iterator[tuple[int, ...]]:
    gap = LARGEST_NEWTON_GAP if model.coarse.newton_stride else LARGEST_GAP
    longest = min(model.coarse.stride_at(gap), max(window / FEWEST_COARSEST_STEPS, 2))
    if "coarsening" in given:
        yield from _with_given_factors(given, longest, window)
        return
    most = 3 if mpi_ranks >= RANKS_FOR_FOUR_LEVELS or model.shares_calls else 2
    for count in [given["levels"] - 1] if "levels" in given else range(1, most + 1):
        yield from _with_levels(count, longest, window, "levels" in given)


def _with_given_factors(given: Given, longest: float, window: int) -> Iterator[tuple[int, ...]]:
    listed = given["coarsening"]
    endless = itertools.chain(listed, itertools.repeat(listed[-1]))
    factors = factors_within(itertools.islice(endless, given.get("levels", 24) - 1), window)
    for count in range(1, len(factors) + 1):
        strides = tuple(itertools.accumulate(factors[:count], lambda a, b: a * b))
        is_least = count == (len(factors) if "levels" in given else min(len(listed), len(factors)))
        if is_least or ("levels" not in given and count > len(listed) and strides[-1] <= longest):
            yield strides


def _with_levels(
    count: int, longest: float, window: int, is_required: bool
) -> Iterator[tuple[int, ...]]:
    """Finer strides are powers of 2, and the coarsest is a multiple of the one before."""
    if is_required and longest < 2**count:
        yield tuple(2**k for k in range(1, len(factors_within([2] * min(count, 31), window)) + 1))
        return
    powers = [2**k for k in range(1, int(math.log2(longest)) + 1)]
    for finer in itertools.combinations(powers[:-1], count - 1):
        below = finer[-1] if finer else 1
        targets = [longest * 0.7**k for k in range(4)] + (powers[-3:] if finer else powers)
        factors = {int(target / below) for target in targets}
        yield from ((*finer, factor * below) for factor in sorted(factors) if factor >= 2)
