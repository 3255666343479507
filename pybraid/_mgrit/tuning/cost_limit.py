"""A limit on the calls of the user's functions, for problems on which no coarse level helps."""

import math

import numpy as np

from pybraid._mgrit.tuning.planner import Plan
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import CallLog, Propagator
from pybraid._propagators.system import System

# Both are in units of sequential stepping. The probe and the fallback come on top of the first.
MOST_WORK = 36
MOST_SERIAL_WORK = 1  # on the coarsest level; beyond it, no number of ranks gains any time
FINE_SWEEPS, MIDDLE_SWEEPS, COARSEST_SWEEPS = 2, 4, 2  # in a V-cycle with FCF-relaxation


def has_cost_limit(system: System, plan: Plan) -> bool:
    """Δ is worth its cost if the probe has found an accurate coarse level for it."""
    is_default = not plan.given.keys() & {"levels", "coarsening", "rank", "max_iterations", "lock"}
    needs_delta = plan.settings.rank > 0 and plan.settings.coarsening != (2,)
    is_counted = system.propagators.log is not None
    is_v_cycle = plan.settings.levels > 1 and plan.settings.cycle != "nested"
    return is_default and is_counted and is_v_cycle and not needs_delta


def affordable_iterations(
    system: System, grid: TimeGrid, settings: Settings, at: int, state: Array
) -> float:
    """From the point `at`, judged by one step on each level. 0 if it cannot start."""
    log = system.propagators.log
    assert log is not None
    propagators = list(system.propagators.for_levels(settings, grid.piece(at, 1), state))
    rows = np.vstack([state, system.dynamics.initial_basis(settings.rank)[:1]])
    costs = []
    for propagator, stride in zip(propagators, settings.strides, strict=True):
        times = grid.times(range(at, at + stride + 1, stride))
        alone = _calls(log, propagator, rows[:1], times)
        tangent = _calls(log, propagator, rows, times) - alone if settings.rank else 0
        costs.append((alone / stride, (alone + settings.rank * tangent) / stride))
    if not all(alone for alone, _ in costs):  # compiled steps count no calls
        return math.inf
    fine, *coarse = (cost / costs[0][0] for _, cost in costs)
    spare = MOST_WORK - sum(coarse) - fine  # the start-up pass sweeps each level once
    cycle = FINE_SWEEPS * fine + MIDDLE_SWEEPS * sum(coarse[:-1]) + COARSEST_SWEEPS * coarse[-1]
    iterations = max(1 + spare / cycle, MOST_SERIAL_WORK / coarse[-1])
    return iterations if iterations >= 2 else 0


def _calls(log: CallLog, propagator: Propagator, rows: Array, times: Array) -> int:
    before = log.calls
    propagator.march(rows, times, 0)
    return log.calls - before
