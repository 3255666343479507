"""The settings for one window. It needs no probe: the sweep has found the coarse steps."""

import math

from pybraid._mgrit.tuning.defaults import Proposal, complete_settings
from pybraid._mgrit.tuning.planner import Plan
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Given, obstacle_to_nested
from pybraid._propagators.system import System

# The dimensions up to which corrections use Jacobians: with batches, and without.
BATCHED_JACOBIANS, UNBATCHED_JACOBIANS = 64, 8
COARSEST_FACTOR = 3  # at least, with three levels


def plan_for(system: System, grid: TimeGrid, stride: int, given: Given, has_batches: bool) -> Plan:
    """Steps of `stride` fine ones are accurate enough for every level to use the method itself.

    The plan names its levels and its cycle, and so has no fallback that would change them.
    """
    given = {**given, "window": grid.steps}
    cycle = given.get("cycle", "V" if obstacle_to_nested(given, system.dimension) else "nested")
    levels = given.get("levels", 3 if has_batches and stride >= 2 * COARSEST_FACTOR else 2)
    most = BATCHED_JACOBIANS if has_batches else UNBATCHED_JACOBIANS
    proposal = Proposal(
        levels=levels,
        coarsening=_factors(max(min(stride, grid.steps // 4), 2), levels),
        rank=system.dimension if system.dimension <= most else 0,
        window=grid.steps,
        relaxation="F" if cycle == "nested" else "FCF",
        cycle=cycle,
        theta=False,
    )
    settings = complete_settings(system, grid, given, proposal)
    return Plan({**given, "levels": settings.levels, "cycle": cycle}, settings)


def whole_stride(parts: float) -> int:
    """The next stride from `parts` up that three levels can reach exactly."""
    stride = max(math.ceil(parts), 2)
    if stride < 2 * COARSEST_FACTOR:
        return stride
    first = _factors(stride, 3)[0]
    return first * math.ceil(stride / first)


def _factors(stride: int, levels: int) -> tuple[int, ...]:
    """Their product is at most the stride, unless there are too many levels for that."""
    if levels == 2:
        return (stride,)
    finest = max(stride // COARSEST_FACTOR >> (levels - 3), 2)
    first = 1 << (finest.bit_length() - 1)
    return first, *[2] * (levels - 3), max(stride // first >> (levels - 3), 2)
