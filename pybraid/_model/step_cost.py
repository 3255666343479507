"""The stated costs of a time step, by which the planner compares settings.

They are nanoseconds on a core of about 2020. Only their ratios matter, and no clock is ever read,
so that the same call always gets the same plan.
"""

from typing import NamedTuple


class StepCost(NamedTuple):
    alone: float  # on one interval
    shared: float  # of a batch, whatever its size
    each: float  # for each interval of a batch

    def of_batch(self, intervals: float) -> float:
        return self.alone if intervals <= 1 else self.shared + self.each * intervals

    def times(self, factor: float) -> "StepCost":
        return StepCost(factor * self.alone, factor * self.shared, factor * self.each)


def unbatched(nanoseconds: float) -> StepCost:
    return StepCost(nanoseconds, 0, nanoseconds)


def call_cost(kind: str, dimension: int) -> StepCost:
    """Of one call of a function, with its share of the step's sums."""
    if kind == "vectorized":
        return StepCost(6000 + 5 * dimension, 6000, 2 * dimension + 10)
    if kind == "lanes":  # a long state fills the vector registers by itself
        each = dimension / 3 if dimension <= 16 else 1.2 * dimension
        return StepCost(2 * dimension, 4 * each, each)
    return unbatched(1200 + 10 * dimension if kind == "python" else 10 + 3 * dimension)
