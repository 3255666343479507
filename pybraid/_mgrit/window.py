"""Solving one window."""

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from pybraid._mgrit.iteration import Outcome, iterate, reject_runaway
from pybraid._mgrit.progress import Progress
from pybraid._model.grid import TimeGrid, WindowGrid, share
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.core import Solver
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.system import System, quiet_overflow

ROUNDING = 4 * sys.float_info.epsilon  # of a step, relative to the state
FIRST_STALL_CHECK, STALL_SPAN = 10, 5  # iterations: before a stall is looked for, and to compare
SLOWEST_FRONT = 40  # iterations that the front may still need at its recent pace


@dataclass(frozen=True)
class Task:
    """What stays the same from window to window."""

    system: System
    grid: TimeGrid
    y0: Array
    communicator: Communicator
    report: Progress
    args: tuple[object, ...] = ()  # of the user's functions


@dataclass(frozen=True, eq=False)
class Position:
    """All that one window hands to the next."""

    step: int
    state: Array  # flat
    basis: Array  # no rows if there is none to hand on


@dataclass(frozen=True, eq=False)
class Window:
    piece: WindowGrid
    settings: Settings  # with the window's own tolerance
    outcome: Outcome
    y: Array  # flat states at piece.times
    spacing: int  # of the points whose bases are kept
    bases: Array  # at those of them that this rank owns
    end: Position


class StallMonitor:
    """Follows the iterations. It sees the same on every rank, and so decides the same."""

    def __init__(self, piece: WindowGrid, tol: float, report: Progress, may_give_up: bool) -> None:
        self._piece, self._tol, self._report, self._may_give_up = piece, tol, report, may_give_up
        self._history: list[tuple[float, int]] = []
        self.gave_up = False

    def __call__(self, norm: float, front: int) -> bool:
        self._history.append((norm, front))
        self._report.iteration(self._piece, len(self._history), norm, self._share_done())
        self.gave_up = self._may_give_up and self._has_stalled()
        return self.gave_up

    def _share_done(self) -> float:
        """The locked share of the window, or the share of the digits gained if that is more."""
        norm, front = self._history[-1]
        first = next((first for first, _ in self._history if 0 < first < math.inf), 0)
        is_falling = self._tol < norm < first
        digits = math.log(first / norm) / math.log(first / self._tol) if is_falling else 0
        return max(front / self._piece.steps, digits)

    def _has_stalled(self) -> bool:
        if len(self._history) < FIRST_STALL_CHECK:
            return False
        (old_norm, old_front), (norm, front) = self._history[-1 - STALL_SPAN], self._history[-1]
        is_slow = (front - old_front) / STALL_SPAN * SLOWEST_FRONT < self._piece.steps - front
        return is_slow and not norm < old_norm / 10


def solve_window(
    task: Task, settings: Settings, start: Position, steps: int, may_give_up: bool, bases: int = 1
) -> Window:
    """Collective. With `may_give_up`, it ends once it stalls. About so many `bases` are kept."""
    communicator = task.communicator
    piece = task.grid.piece(start.step, steps, communicator.rank, communicator.size)
    settings = settings.within(steps)
    settings = replace(settings, tol=_tolerance(task.system, settings, start.state, steps))
    monitor, spacing = (
        StallMonitor(piece, settings.tol, task.report, may_give_up),
        _spacing(piece, settings, bases),
    )
    with quiet_overflow():
        with communicator.failing_together():
            solver = make_solver(task.system, piece, start, settings, communicator, spacing)
        outcome = replace(
            iterate(solver, communicator, piece, settings, monitor), gave_up=monitor.gave_up
        )
    if start.step + steps == task.grid.steps:
        outcome = reject_runaway(outcome, solver.trajectory, task.system, communicator, piece)
    end = _end(solver, piece, spacing, communicator)
    return Window(piece, settings, outcome, solver.trajectory, spacing, solver.bases, end)


def make_solver(
    system: System,
    piece: WindowGrid,
    start: Position,
    settings: Settings,
    communicator: Communicator,
    spacing: int,
) -> Solver:
    """The propagators are new, so that a window depends on nothing but its start."""
    propagators = list(system.propagators.for_levels(settings, piece, start.state))
    basis, features = start.basis, settings.features
    if len(basis) != settings.rank:
        basis = system.dynamics.initial_basis(settings.rank)
    return Solver(
        communicator.comm,
        piece,
        propagators,
        start.state,
        basis,
        settings,
        spacing,
        locking=features.locking,
        increments=features.increments,
        containment=features.containment,
        gathering=features.gathering,
    )


def _spacing(piece: WindowGrid, settings: Settings, bases: int) -> int:
    """Only the points of the coarsest level are sure to have a basis."""
    stride = settings.strides[-1]
    return stride * max(piece.steps // stride // bases, 1)


def _tolerance(system: System, settings: Settings, state: Array, steps: int) -> float:
    """The window's share of tol², but no less than rounding leaves on its C-points."""
    its_share = settings.tol * math.sqrt(steps / settings.steps)
    c_points = steps / settings.coarsening[0] if settings.coarsening else 0
    return max(
        its_share, min(settings.tol, ROUNDING * system.dynamics.norm(state) * math.sqrt(c_points))
    )


def _end(solver: Solver, piece: WindowGrid, spacing: int, communicator: Communicator) -> Position:
    state = communicator.broadcast(
        solver.trajectory[-1:].ravel().copy(), _owner(piece.steps, piece, communicator)
    )
    basis_owner = _owner(piece.steps - piece.steps % spacing, piece, communicator)
    basis = communicator.broadcast(solver.bases[-1:], basis_owner)[0]
    is_sound = np.isfinite(basis).all() and basis.any(axis=1).all()
    return Position(piece.offset + piece.steps, state, basis if is_sound else basis[:0])


def _owner(point: int, piece: WindowGrid, communicator: Communicator) -> int:
    return next(
        r
        for r in reversed(range(communicator.size))
        if point in share(piece.steps + 1, r, communicator.size)
    )
