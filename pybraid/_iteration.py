"""Running the core, and checking the trajectory that it leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pybraid._bindings import Solver
from pybraid._grid import TimeGrid
from pybraid._settings import Settings
from pybraid._team import Team
from pybraid._types import Array

NO_NORM = -1  # the core's mark for the start-up pass


class StepFailure(NamedTuple):
    iteration: int
    level: int
    t: float
    h: float
    overflowed: bool


@dataclass
class Outcome:
    converged: bool = False
    iterations: int = 0
    residuals: list[float] = field(default_factory=list)
    failure: StepFailure | None = None
    final_residual: float = 0.0  # of the trajectory itself
    holds_until: float = math.nan  # the time up to which the trajectory meets the tolerance


def iterate(
    solver: Solver,
    team: Team,
    grid: TimeGrid,
    settings: Settings,
    on_iteration: Callable[[float], None],
) -> Outcome:
    """The core measures a residual and then corrects once more, which chaos can turn for the
    worse. So the trajectory is measured again, and the core goes on if that fails the test."""
    outcome = Outcome()
    while True:
        with team.failing_together():
            norms = solver.drive(settings.max_iterations - outcome.iterations, on_iteration)
        outcome.iterations += len(norms)
        outcome.residuals += norms[norms != NO_NORM].tolist()
        outcome.failure = _first_failure(solver, team)
        if outcome.failure or settings.levels == 1:
            outcome.converged = not outcome.failure
            return outcome
        outcome.final_residual, outcome.holds_until = _measure(solver, team, grid, settings)
        core_is_content = 0 <= norms[-1] < settings.tol
        outcome.converged = bool(core_is_content and outcome.final_residual < settings.tol)
        if outcome.converged or not core_is_content:
            return outcome
        if outcome.iterations == settings.max_iterations:
            return outcome


def _first_failure(solver: Solver, team: Team) -> StepFailure | None:
    failures = [StepFailure(*failure) for failure in team.all_gather(solver.failure) if failure]
    return min(failures, key=lambda failure: (failure.iteration, failure.t), default=None)


def _measure(solver: Solver, team: Team, grid: TimeGrid, settings: Settings) -> tuple[float, float]:
    """The residual norm of the trajectory, and the last time up to which it is below `tol`."""
    starts, defects = _c_point_defects(solver, team, grid, settings.coarsening[0])
    with np.errstate(over="ignore"):
        squares = np.cumsum(defects**2)
        totals = team.all_gather(float(squares[-1]) if len(squares) else 0.0)
        beyond = starts[~(np.sqrt(sum(totals[: team.rank]) + squares) < settings.tol)]
    holds_until = min(team.all_gather(float(beyond.min(initial=grid.stop))))
    return math.sqrt(sum(totals)), holds_until


def _c_point_defects(
    solver: Solver, team: Team, grid: TimeGrid, factor: int
) -> tuple[Array, Array]:
    """Start times and defects of the steps onto C-points. Every other step is exact."""
    t, y = grid.times, solver.trajectory
    left = team.from_left((t[-1:], y[-1:]))
    first = -grid.first % factor
    ends = slice(first or factor, None, factor)
    starts = slice(ends.start - 1, -1, factor)
    defects = solver.defects(y[starts], y[ends], t[ends] - t[starts])
    if left is None or first or not len(t):
        return t[starts], defects
    across_join = solver.defects(left[1], y[:1], t[:1] - left[0])
    return np.concatenate([left[0], t[starts]]), np.concatenate([across_join, defects])
