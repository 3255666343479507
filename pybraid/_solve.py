"""The front end: from a problem and keywords to a result."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from pybraid import _checks
from pybraid._bindings import Solver
from pybraid._diagnosis import describe
from pybraid._grid import TimeGrid, time_grid
from pybraid._iteration import iterate, reject_runaway
from pybraid._methods import METHODS
from pybraid._progress import Progress
from pybraid._result import ConvergenceWarning, Result
from pybraid._settings import Settings, settle
from pybraid._team import Team, team_for
from pybraid._types import Array
from pybraid.problems._problem import Problem

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm
    from numpy.typing import ArrayLike


def solve(
    f: Problem,
    t_span: ArrayLike,
    y0: ArrayLike,
    *,
    steps: int | None = None,
    method: str | None = None,
    levels: int | None = None,
    coarsening: int | Sequence[int] | None = None,
    relaxation: str | None = None,
    cycle: str | None = None,
    theta: bool | None = None,
    rank: int | None = None,
    defer_level: int | None = None,
    coarse_vectors: bool | None = None,
    relax_vectors: bool | None = None,
    tol: float | None = None,
    max_iterations: int | None = None,
    lock: bool | None = None,
    progress: bool = False,
    comm: Intracomm | None = None,
) -> Result:
    """Integrate a problem, parallel in time, by multigrid reduction in time (MGRIT).

    Call it on every rank of `comm`, with the same arguments. A keyword left at None gets a default
    that suits the problem and the step; `Result.settings` shows what was used. The method is that
    of Vargas, Falgout, Günther and Schroder, "Multigrid Reduction in Time for Chaotic Dynamical
    Systems".

    Args:
        f: A problem from `pybraid.problems`.
        t_span: (start, stop), or all the time points in increasing order.
        y0: The state at the start. It is checked on every rank, and rank 0's is used.
        steps: The number of equal steps from start to stop.
        method: "euler", "backward_euler" or "lobatto3c".
        levels: The number of time grids, or fewer if the steps run out. 1 steps in sequence.
        coarsening: The factor between grids, or one for each level with the last repeated.
        relaxation: "F" or "FCF".
        cycle: "V" or "F".
        theta: Take coarse steps by θ methods, which imitate many fine steps.
        rank: The number of Lyapunov vectors for the Δ correction; 0 turns it off.
        defer_level: The finest level that computes a Δ correction for the next.
        coarse_vectors: Evolve the Lyapunov vectors in sequence on the coarsest level.
        relax_vectors: Evolve them in parallel, during relaxation.
        tol: The absolute tolerance on the residual, a Euclidean norm over time.
        max_iterations: The most iterations to run, the start-up pass included.
        lock: Prefix locking, which is not supported: only False is accepted.
        progress: Print a line for each iteration on rank 0's standard error.
        comm: The mpi4py communicator to solve on; by default the world.

    Returns:
        This rank's slice of the trajectory, and how the solve went.

    Raises:
        TypeError, ValueError: On every rank, if the input is bad on any.

    Warns:
        ConvergenceWarning: If the result is not a solution.
    """
    keywords = {
        "method": method,
        "levels": levels,
        "coarsening": coarsening,
        "relaxation": relaxation,
        "cycle": cycle,
        "theta": theta,
        "rank": rank,
        "defer_level": defer_level,
        "coarse_vectors": coarse_vectors,
        "relax_vectors": relax_vectors,
        "tol": tol,
        "max_iterations": max_iterations,
        "lock": lock,
    }
    team = team_for(comm)
    with team.failing_together():
        start = _checked_start(f, y0)
        grid = time_grid(t_span, steps, team.rank, team.size)
        settings = settle(f, grid, keywords)
        report = Progress(shown=_checks.switch("progress", progress) and team.rank == 0)
    span = {"t_span": (float(grid.start), float(grid.stop)), "t_span's checksum": grid.checksum}
    _require_agreement(team, {"f": f, **asdict(settings), **span})
    result = _run(f, grid, team.broadcast(start), settings, team, report)
    if not result.converged:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
    return result


def _checked_start(problem: object, y0: ArrayLike) -> Array:
    if not isinstance(problem, Problem):
        raise TypeError(f"f must come from pybraid.problems, like Lorenz(), not {problem!r}")
    start = _checks.real_array("y0", y0)
    if start.shape != (problem.dimension,):
        raise ValueError(f"y0 must have the shape ({problem.dimension},), not {start.shape}")
    return start


def _require_agreement(team: Team, arguments: dict[str, object]) -> None:
    """Ranks with different settings would wait for messages that never come."""
    with team.failing_together():
        for name, value in team.broadcast(arguments).items():
            if arguments[name] != value:
                raise ValueError(f"the ranks disagree on {name}: {value} and {arguments[name]}")


def make_solver(
    problem: Problem, grid: TimeGrid, start: Array, settings: Settings, team: Team
) -> Solver:
    method = METHODS[settings.method]
    steppers = [problem._stepper(method.tableau(m, settings.theta)) for m in settings._strides]
    return Solver(team.comm, grid, steppers, start, problem._basis(settings.rank), settings)


def _run(
    problem: Problem, grid: TimeGrid, start: Array, settings: Settings, team: Team, report: Progress
) -> Result:
    with team.failing_together():
        solver = make_solver(problem, grid, start, settings, team)
    outcome = iterate(solver, team, grid, settings, report)
    outcome = reject_runaway(outcome, solver.trajectory, problem._ceiling(start), team, grid)
    return Result(
        converged=outcome.converged,
        message=describe(outcome, problem, grid, settings),
        iterations=outcome.iterations,
        residuals=np.array(outcome.residuals),
        settings=settings,
        t=grid.times,
        y=solver.trajectory,
        _team=team,
    )
