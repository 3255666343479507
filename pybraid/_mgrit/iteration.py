"""Running the core, and checking the trajectory that it leaves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pybraid._mgrit.runaway import Runaway
from pybraid._model.grid import WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.core import NO_NORM, Solver
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.failure_notice import FailureNotice

OnIteration = Callable[[float, int], bool]  # from the norm and the front: whether to give up


class StepFailure(NamedTuple):
    iteration: int
    level: int
    t: float
    h: float
    fault: int


@dataclass(frozen=True)
class Outcome:
    converged: bool
    iterations: int
    residuals: list[float]
    failure: StepFailure | None = None
    final_residual: float = math.nan  # of the trajectory itself
    holds_until: float = math.nan  # the time up to which the trajectory meets the tolerance
    runaway: Runaway | None = None
    blows_up: bool = False  # `failure` is a fine step from a converged state
    gave_up: bool = False

    @property
    def diverged(self) -> bool:
        last = self.residuals[-1:]
        return self.failure is not None or not all(map(math.isfinite, last))


def iterate(
    solver: Solver,
    communicator: Communicator,
    piece: WindowGrid,
    settings: Settings,
    on_iteration: OnIteration | None,
) -> Outcome:
    norms = _drive(solver, communicator, settings.max_iterations, on_iteration)
    residuals = norms[norms != NO_NORM].tolist()
    history = partial(Outcome, iterations=len(norms), residuals=residuals)
    failure = _first_failure(solver, communicator)
    if settings.levels == 1:
        return history(not failure, failure=failure, final_residual=0, blows_up=bool(failure))
    passed = bool(residuals) and residuals[-1] < settings.tol
    if settings.features.locking and (passed or solver.blow_up < math.inf):
        fatal = _failure_in_last_sweep(solver, communicator, len(norms) - 1)
        if fatal is None and solver.blow_up == math.inf:
            return history(converged=True, final_residual=residuals[-1])
        return history(False, failure=fatal, holds_until=solver.blow_up, blows_up=True)
    final, holds_until = _measure(solver, communicator, piece, settings)
    if not passed and final < settings.tol and not _ends_finite(solver, communicator):
        final = math.inf
    if not passed and final < settings.tol and residuals:
        return history(converged=True, final_residual=final)  # by the last correction
    if not passed:
        return history(False, failure=failure, final_residual=final, holds_until=holds_until)
    if failure or not final < settings.tol:
        _undo_last_correction(solver, communicator)
        final = residuals[-1]
    return history(converged=True, final_residual=final)


def _drive(
    solver: Solver, communicator: Communicator, limit: int, on_iteration: OnIteration | None = None
) -> Array:
    with FailureNotice(communicator) as notice, communicator.failing_together():
        return solver.drive(limit, on_iteration, notice)


def _ends_finite(solver: Solver, communicator: Communicator) -> bool:
    """No residual covers the steps after the last C-point."""
    return all(communicator.all_gather(bool(np.isfinite(solver.trajectory[-1:]).all())))


def _earliest(times: Array, communicator: Communicator, piece: WindowGrid) -> float:
    """The first of these times on any rank, or the end of the span if there are none."""
    return min(communicator.all_gather(float(times.min(initial=piece.stop))))


def _undo_last_correction(solver: Solver, communicator: Communicator) -> None:
    """Without locking, the core corrects once more after the residual has passed, which chaos can
    turn for the worse. The iterate before that correction is a solution all the same."""
    with communicator.failing_together():
        solver.return_to_measured()
    _drive(solver, communicator, 0)


def _first_failure(solver: Solver, communicator: Communicator) -> StepFailure | None:
    failures = [
        StepFailure(*failure) for failure in communicator.all_gather(solver.failure) if failure
    ]
    return min(failures, key=lambda failure: (failure.iteration, failure.t), default=None)


def _failure_in_last_sweep(
    solver: Solver, communicator: Communicator, iteration: int
) -> StepFailure | None:
    failures = [
        StepFailure(*failure) for failure in communicator.all_gather(solver.fine_failure) if failure
    ]
    latest = [failure for failure in failures if failure.iteration == iteration]
    return min(latest, key=lambda failure: failure.t, default=None)


def _measure(
    solver: Solver, communicator: Communicator, piece: WindowGrid, settings: Settings
) -> tuple[float, float]:
    """The residual norm of the trajectory, and the last time up to which it is below `tol`."""
    starts, defects = _c_point_defects(solver, communicator, piece, settings.coarsening[0])
    with np.errstate(over="ignore"):
        squares = np.cumsum(defects**2)
        totals = communicator.all_gather(float(squares[-1]) if len(squares) else 0.0)
        beyond = starts[~(np.sqrt(sum(totals[: communicator.rank]) + squares) < settings.tol)]
    return math.sqrt(sum(totals)), _earliest(beyond, communicator, piece)


def _c_point_defects(
    solver: Solver, communicator: Communicator, piece: WindowGrid, factor: int
) -> tuple[Array, Array]:
    """Start times and defects of the steps onto C-points. Every other step is exact."""
    t, y = piece.times, solver.trajectory
    left = communicator.from_left((t[-1:], y[-1:]))
    first = -piece.first % factor
    ends = slice(first or factor, None, factor)
    starts = slice(ends.start - 1, -1, factor)
    with communicator.failing_together():
        defects = solver.defects(y[starts], y[ends], t[starts], t[ends])
        if left is None or first or not len(t):
            return t[starts], defects
        across_join = solver.defects(left[1], y[:1], left[0], t[:1])
    return np.concatenate([left[0], t[starts]]), np.concatenate([across_join, defects])
