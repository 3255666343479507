"""The planner's choice of a nested cycle, and what it expects of any settings."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pybraid._methods.catalogue import tableau_of
from pybraid._mgrit.tuning.coarse_errors import CoarseSteps, measure_coarse_steps
from pybraid._mgrit.tuning.cost_model import GROWTH, CostModel, Hierarchy
from pybraid._mgrit.tuning.defaults import LONGEST_WINDOW, SHORTEST_WINDOW, Proposal
from pybraid._mgrit.tuning.hierarchies import quickest
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Given, Settings
from pybraid._model.types import Array
from pybraid._propagators.system import System

# From so many ranks, V-cycles may win: FCF-relaxation allows them longer coarsest steps.
MANY_RANKS = 32
SHAPE_KEYWORDS = {"cycle", "levels", "coarsening"}
MOST_RANKS = 2**12  # that are considered for breaking even
# Lyapunov times in a window: few where all of it is iterated at once, and more where it is solved
# in segments; most where the steps are so cheap that setting up a window counts.
WINDOW_BY_COARSE_STEPS, WINDOW_BY_JACOBIANS, BATCHED_WINDOW = 5, 10, 64
WINDOW_ENTRIES = 2**22  # numbers for each rank, with Jacobians


class Speedup(NamedTuple):
    expected: float  # over sequential stepping
    break_even: int | None  # the fewest ranks on which it is above 1, if there are any


def choose_nested(
    system: System,
    grid: TimeGrid,
    given: Given,
    draft: Settings,
    start: tuple[int, Array],
    mpi_ranks: int,
) -> tuple[Proposal, Speedup] | None:
    """From the point and the state of the `start`. None if no coarse level is of use."""
    draft = replace(draft, cycle="nested", rank=0, window=given.get("window", grid.steps))
    draft = replace(draft, theta=given.get("theta", _theta_pays(system, draft)) and draft.theta)
    coarse = measure_coarse_steps(system, grid, draft, *start)
    if len(coarse.errors) < 3:
        return None
    windows = {kind: _window(system, grid, coarse, given, kind) for kind in (False, True)}
    model = CostModel(coarse, draft, system.dimension, windows)
    if (found := quickest(model, given, mpi_ranks)) is None:
        return None

    v_cycles = replace(model, draft=_usual_v_cycles(system, model))

    def speedup(ranks: int) -> float:
        best = found if ranks == mpi_ranks else quickest(model, given, ranks)
        time = math.inf if best is None else best[1]
        if ranks >= MANY_RANKS and ranks != mpi_ranks and not given.keys() & SHAPE_KEYWORDS:
            time = min(time, v_cycles.v_cycle_time(ranks))
        return model.sequential_time / time

    return _proposal(model, found[0]), _with_break_even(speedup, mpi_ranks)


def _usual_v_cycles(system: System, model: CostModel) -> Settings:
    """About what their own probe would choose, which is too costly to run only for a forecast."""
    defaults = system.defaults
    factors = [defaults.coarsening[0]]
    while math.prod(factors) * defaults.coarsening[-1] <= 1.5 * model.coarse.longest_stride:
        factors.append(defaults.coarsening[-1])
    return replace(
        model.draft,
        coarsening=tuple(factors),
        relaxation=defaults.relaxation,
        rank=0 if defaults.span_without_delta else defaults.rank,
        defer_level=defaults.defer_level,
        window=model.windows[False],
    )


def v_cycle_speedup(
    system: System, grid: TimeGrid, settings: Settings, start: tuple[int, Array], mpi_ranks: int
) -> Speedup:
    """Rougher than that of a nested cycle: it assumes the usual number of iterations."""
    costs = system.propagators.step_costs(settings, grid.piece(start[0], 1), start[1])
    by_stride = dict(zip(settings.strides, costs, strict=True))
    doublings = range(settings.strides[-1].bit_length() + 1)
    nearest = [by_stride[max(s for s in by_stride if s <= 2**k)] for k in doublings]
    model = CostModel(CoarseSteps(nearest, []), settings, system.dimension, {})
    return _with_break_even(
        lambda ranks: model.sequential_time / model.v_cycle_time(ranks), mpi_ranks
    )


def _theta_pays(system: System, draft: Settings) -> bool:
    """An explicit method of high order is accurate by itself, and its θ method costs far more."""
    if draft.method is None:
        return False
    fine = tableau_of(draft.method)
    has_lanes = system.propagators.batching(draft.method).kind == "lanes"
    return not fine._explicit or fine.order < (4 if has_lanes else 5)


def _window(
    system: System, grid: TimeGrid, coarse: CoarseSteps, given: Given, by_jacobians: bool
) -> int:
    if "window" in given:
        return min(int(given["window"]), grid.steps)
    lyapunov_times, most = WINDOW_BY_COARSE_STEPS, LONGEST_WINDOW
    if by_jacobians:
        lyapunov_times = BATCHED_WINDOW if coarse.costs[0].shared else WINDOW_BY_JACOBIANS
        most = min(most, WINDOW_ENTRIES // system.dimension)
    steps = min(lyapunov_times * _lyapunov_steps(system, grid, coarse), most)
    return min(max(round(steps), SHORTEST_WINDOW), grid.steps)


def _lyapunov_steps(system: System, grid: TimeGrid, coarse: CoarseSteps) -> float:
    """The fine steps in a Lyapunov time; where that is not known, by how fast the state moves."""
    if system.dynamics.lyapunov_time < math.inf:
        return system.dynamics.lyapunov_time * grid.steps / (grid.stop - grid.start)
    return math.log(10) / (GROWTH * coarse.errors[1].move / 2)


def _proposal(model: CostModel, hierarchy: Hierarchy) -> Proposal:
    return Proposal(
        levels=len(hierarchy.strides) + 1,
        coarsening=tuple(coarse // fine for fine, coarse in pairwise((1, *hierarchy.strides))),
        rank=model.dimension if hierarchy.by_jacobians else 0,
        window=model.windows[hierarchy.by_jacobians],
        relaxation="F",
        cycle="nested",
        theta=model.draft.theta,
    )


def _with_break_even(speedup: Callable[[int], float], mpi_ranks: int) -> Speedup:
    expected, ranks = speedup(mpi_ranks), _break_even(speedup, 1)
    if expected <= 1 and ranks is not None and ranks <= mpi_ranks:  # it falls again with too many
        ranks = _break_even(speedup, mpi_ranks)
    return Speedup(float(expected), ranks)


def _break_even(speedup: Callable[[int], float], ranks: int) -> int | None:
    """The speed-up grows no faster than the ranks do."""
    while (found := speedup(ranks)) <= 1:
        if ranks >= MOST_RANKS:
            return None
        growth = max(1 / max(found, 1e-3), 1.5 if ranks < 2 * MANY_RANKS else 8)
        ranks = min(math.ceil(ranks * growth), MOST_RANKS)
    return ranks
