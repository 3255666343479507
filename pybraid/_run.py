"""A solve whose input has been checked, from the first step to the result."""

from dataclasses import replace

import numpy as np

from pybraid._bindings import Solver
from pybraid._diagnosis import describe_failure, describe_success
from pybraid._grid import TimeGrid
from pybraid._iteration import Fault, Outcome, iterate, reject_runaway
from pybraid._progress import Progress
from pybraid._result import Result
from pybraid._settings import Settings
from pybraid._system import System
from pybraid._team import Team
from pybraid._types import Array

# On more, stepping through the span takes longer than the iterations that have just failed.
MOST_RANKS_TO_STEP_IN_SEQUENCE = 8


def make_solver(
    problem: System, grid: TimeGrid, start: Array, settings: Settings, team: Team
) -> Solver:
    steppers, basis = problem._steppers(settings, grid, start), problem._basis(settings.rank)
    return Solver(team.comm, grid, steppers, start.ravel(), basis, settings)


def run(
    problem: System, grid: TimeGrid, start: Array, settings: Settings, team: Team, report: Progress
) -> Result:
    with _quiet_overflow():
        outcome, y = _attempt(problem, grid, start, settings, team, report)
        if outcome.converged:
            message = describe_success(outcome, settings)
        else:
            message = _explain(outcome, problem, grid, start, settings, team)
    return Result(
        converged=outcome.converged,
        message=message,
        iterations=outcome.iterations,
        residuals=np.array(outcome.residuals),
        settings=settings,
        t=grid.times,
        y=y.reshape(len(y), *start.shape),
        _team=team,
    )


def _quiet_overflow() -> np.errstate:
    """The user's f also meets trial states, whose overflow is harmless or else gets reported."""
    quiet = ["ignore" if np.geterr()[kind] == "warn" else None for kind in ("over", "invalid")]
    return np.errstate(over=quiet[0], invalid=quiet[1])  # type: ignore[arg-type]


def _attempt(
    problem: System, grid: TimeGrid, start: Array, settings: Settings, team: Team, report: Progress
) -> tuple[Outcome, Array]:
    with team.failing_together():
        solver = make_solver(problem, grid, start, settings, team)
    outcome = iterate(solver, team, grid, settings, report)
    return reject_runaway(outcome, solver.trajectory, problem, start, team, grid), solver.trajectory


def _explain(
    outcome: Outcome, problem: System, grid: TimeGrid, start: Array, settings: Settings, team: Team
) -> str:
    sentences = [describe_failure(outcome, problem, grid, settings)]
    if settings.levels > 1 and outcome.diverged:
        sentences = _with_verdict_of_stepping(sentences[0], problem, grid, start, settings, team)
    unsolved = outcome.failure is not None and outcome.failure.fault != Fault.OVERFLOW
    with team.failing_together():
        sentences.append(problem._suspicion(unsolved) if team.rank == 0 else "")
    return team.broadcast(" ".join(sentences).strip())


def _with_verdict_of_stepping(
    divergence: str, problem: System, grid: TimeGrid, start: Array, settings: Settings, team: Team
) -> list[str]:
    """Only the fine level can tell a blow-up of the solution from one of the iteration."""
    if team.size > MOST_RANKS_TO_STEP_IN_SEQUENCE:
        return [divergence, "If sequential stepping (1 level) fails too, suspect a blow-up."]
    sequential = replace(settings, levels=1, coarsening=(), rank=0)
    outcome, _ = _attempt(problem, grid, start, sequential, team, Progress(shown=False))
    if outcome.converged:
        return [divergence, "Sequential stepping (1 level) succeeds."]
    return [describe_failure(outcome, problem, grid, sequential), "That is in sequential stepping."]
