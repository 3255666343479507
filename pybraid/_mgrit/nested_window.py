"""Solving one window by the nested cycle, or by its lean sequential stepping."""

import math
from dataclasses import replace

import numpy as np

from pybraid._mgrit.iteration import Outcome, StepFailure
from pybraid._mgrit.nested_layout import NestedLayout, nested_layout
from pybraid._mgrit.progress import Progress
from pybraid._mgrit.runaway import Sample, find_runaway, samples_of
from pybraid._mgrit.window import Position, Task, Window, begin_window, solve_window
from pybraid._model.grid import WindowGrid, share
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.core import HAS_EXTENSIONS, NO_NORM, NestedSolver, NestedStatus
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.failure_notice import FailureNotice
from pybraid._propagators.system import quiet_overflow

SHOWN_SWEEPS = 16
SUDDEN_GROWTH = 10  # from the last kept state to the end; less rules out a blow-up there
EXCHANGED_NUMBERS = 2**21  # that a rank receives at a time, so that the buffers stay small


def is_nested(settings: Settings, steps: int) -> bool:
    return HAS_EXTENSIONS and (settings.cycle == "nested" or settings.within(steps).levels == 1)


def solve_nested_window(
    task: Task, settings: Settings, start: Position, steps: int, every: int
) -> Window:
    """Collective. It keeps the points of the whole grid whose index is a multiple of `every`."""
    communicator, system = task.communicator, task.system
    piece = task.grid.piece(start.step, steps, communicator.rank, communicator.size, every)
    own = begin_window(task, settings, start, steps)
    with quiet_overflow(), communicator.failing_together():
        propagators = list(system.propagators.for_levels(own, piece, start.state))
        layout = nested_layout(system, propagators, own, piece, communicator.size)
        solver = NestedSolver(communicator.comm, task.grid, propagators, start.state, own, layout)
    if own.levels == 1 and communicator.size > 1 and propagators[0].keeps_memory:
        return solve_window(task, settings, start, steps, False)  # which passes the memory on
    status = _drive(solver, communicator, SweepReport(piece, task.report, solver))
    if status != NestedStatus.CONVERGED and own.levels == 1:
        return solve_window(task, settings, start, steps, False)  # which finds the failing step
    front = Position(
        start.step + solver.locked, communicator.broadcast(solver.state), start.basis[:0]
    )
    y = _in_time_order(solver.rows, layout, piece, front, communicator)
    outcome = _outcome(task, own, solver, status, front)
    if outcome.converged:
        samples = _samples(y, piece, front, communicator)
        if every > 1 and front.step == task.grid.steps and _ends_suddenly(samples, communicator):
            return solve_nested_window(task, settings, start, steps, 1)
        runaway = find_runaway(system, task.grid, task.y0, own, samples, communicator)
        outcome = replace(outcome, converged=runaway is None, runaway=runaway)
    end = replace(front, step=start.step + steps)
    return Window(piece, own, outcome, y, steps, np.empty((0, 0, system.dimension)), end)


class SweepReport:
    """Shows the first sweeps of a window, and later ones now and then."""

    def __init__(self, piece: WindowGrid, report: Progress, solver: NestedSolver) -> None:
        self._piece, self._report, self._solver, self._sweeps = piece, report, solver, 0

    def __call__(self, norm: float, front: int) -> bool:
        if not self._sweeps:
            self._report.iteration(self._piece, 1, NO_NORM, 0)
        self._sweeps += 1
        if self._report.wants_line(is_notable=self._sweeps <= SHOWN_SWEEPS):
            iteration, done = self._solver.sweeps + 1, front / self._piece.steps
            self._report.iteration(self._piece, iteration, norm, done)
        return False


def _drive(solver: NestedSolver, communicator: Communicator, report: SweepReport) -> NestedStatus:
    with quiet_overflow(), FailureNotice(communicator) as notice, communicator.failing_together():
        return solver.drive(report, notice)


def _outcome(
    task: Task, settings: Settings, solver: NestedSolver, status: NestedStatus, front: Position
) -> Outcome:
    residuals = solver.residuals
    iterations = len(residuals) + 1 if settings.levels > 1 else 0
    if status == NestedStatus.CONVERGED:
        return Outcome(True, iterations, residuals, final_residual=solver.residual)
    unsolved = Outcome(
        False,
        iterations,
        residuals,
        final_residual=solver.latest_norm if solver.latest_norm >= settings.tol else math.inf,
        holds_until=task.grid.time(front.step),
        gave_up=status != NestedStatus.OUT_OF_ITERATIONS,
    )
    if status != NestedStatus.FINE_STEP_FAILED:
        return unsolved
    failure = _failing_step(task, settings, front)
    return replace(unsolved, failure=failure, blows_up=failure is not None)


def _failing_step(task: Task, settings: Settings, front: Position) -> StepFailure | None:
    """In the interval that begins at the front. A rejection by the user's f is left in its log."""
    steps = min(settings.coarsening[0], task.grid.steps - front.step)
    quiet = replace(task, report=Progress(False, task.grid))
    try:
        return solve_window(quiet, settings.within(1), front, steps, False).outcome.failure
    except (ValueError, ArithmeticError):
        return None  # the front need only be near the solution; safer settings will tell


def _in_time_order(
    rows: Array,
    layout: NestedLayout,
    piece: WindowGrid,
    front: Position,
    communicator: Communicator,
) -> Array:
    """Collective. The states at `piece.times`; NaN beyond the front."""
    y = rows[: len(piece.times)]
    if communicator.size > 1:
        y = _redistributed(rows, layout, piece, communicator)
    solved, is_kept = divmod(front.step - piece.offset - piece.first, piece.every)
    y[max(solved + 1, 0) :] = np.nan
    if is_kept == 0 and 0 <= solved < len(y):
        y[solved] = front.state
    return y


def _redistributed(
    rows: Array, layout: NestedLayout, piece: WindowGrid, communicator: Communicator
) -> Array:
    """From the ranks that have swept them to those that own the points. The last is left open."""
    size, block = communicator.size, max(EXCHANGED_NUMBERS // rows.shape[1], 1)
    points = np.arange(-piece.offset % piece.every, piece.steps, piece.every)
    ends = [share(piece.steps + 1, r, size).stop for r in range(size)]
    firsts, owners = np.searchsorted(points, [0, *ends]), layout.owners(points)
    sources = owners[firsts[communicator.rank] : firsts[communicator.rank + 1]]
    sent = np.flatnonzero(owners == communicator.rank)
    targets = np.searchsorted(firsts, sent, side="right") - 1
    blocks = (sent - firsts[targets]) // block
    with communicator.failing_together():
        y = np.empty((len(piece.times), rows.shape[1]))
    for start in range(0, np.diff(firsts).max(), block):
        is_due, senders = blocks == start // block, sources[start : start + block]
        with communicator.failing_together():
            outgoing = rows[layout.rows(points[sent[is_due]])]
        counts = (np.bincount(ranks, minlength=size) for ranks in (targets[is_due], senders))
        incoming = communicator.exchange_rows(outgoing, *counts)
        y[start + np.argsort(senders, kind="stable")] = incoming
    return y


def _samples(
    y: Array, piece: WindowGrid, end: Position, communicator: Communicator
) -> list[Sample]:
    samples = samples_of(y, piece)
    lacks_end = end.step % piece.every and communicator.rank == communicator.size - 1
    return [*samples, Sample(end.step, end.state)] if lacks_end else samples


def _ends_suddenly(samples: list[Sample], communicator: Communicator) -> bool:
    """If so, only the very last steps can tell a blow-up from growth."""
    mine = [float(np.abs(sample.state).max()) for sample in samples[-2:]]
    sizes = [size for theirs in communicator.all_gather(mine) for size in theirs]
    return len(sizes) < 2 or sizes[-1] > SUDDEN_GROWTH * sizes[-2]
