"""Solving one window."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybraid._mgrit.iteration import Outcome, iterate
from pybraid._mgrit.progress import Progress
from pybraid._mgrit.runaway import find_runaway, samples_of
from pybraid._mgrit.scaling import entry_sizes
from pybraid._model.coordinates import Coordinates
from pybraid._model.grid import TimeGrid, WindowGrid, share
from pybraid._model.settings import Settings
from pybraid._model.tolerances import Tolerances
from pybraid._model.types import Array
from pybraid._native.core import Solver
from pybraid._native.propagators import in_units_of
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.system import System, quiet_overflow

ROUNDING = 4 * sys.float_info.epsilon  # of a step, relative to the state
FIRST_STALL_CHECK, STALL_SPAN = 10, 5  # iterations: before a stall is looked for, and to compare
SLOWEST_FRONT = 40  # iterations that the front may still need at its recent pace
FEW_COARSEST_STEPS = 8


@dataclass(frozen=True)
class Task:
    """What stays the same from window to window."""

    system: System
    grid: TimeGrid
    y0: Array
    communicator: Communicator
    report: Progress
    args: tuple[object, ...] = ()  # of the user's functions
    coordinates: Coordinates = Coordinates()
    tolerances: Tolerances | None = None  # if they choose the grid

    @property
    def user_y0(self) -> NDArray[Any]:
        return self.coordinates.user_states(self.y0)


@dataclass(frozen=True, eq=False)
class Position:
    """All that one window hands to the next."""

    step: int
    state: Array  # flat
    basis: Array  # no rows if there is none to hand on
    control: Mapping[str, Any] | None = None  # of the steps, if tolerances choose them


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

    def __init__(
        self, piece: WindowGrid, tol: float, report: Progress, may_give_up: bool, affordable: float
    ) -> None:
        self._piece, self._tol, self._report, self._may_give_up = piece, tol, report, may_give_up
        self._affordable = affordable
        self._history: list[tuple[float, int]] = []
        self.gave_up = False

    def __call__(self, norm: float, front: int) -> bool:
        self._history.append((norm, front))
        self._report.iteration(self._piece, len(self._history), norm, self._share_done())
        # Giving up spoils the final pass, so a solve that has converged must not.
        may_give_up = self._may_give_up and not 0 <= norm < self._tol
        self.gave_up = may_give_up and (self._is_too_costly() or self._has_stalled())
        return self.gave_up

    def _share_done(self) -> float:
        """The locked share of the window, or the share of the digits gained if that is more."""
        norm, front = self._history[-1]
        first = next((first for first, _ in self._history if 0 < first < math.inf), 0)
        is_falling = self._tol < norm < first
        digits = math.log(first / norm) / math.log(first / self._tol) if is_falling else 0
        return max(front / self._piece.steps, digits)

    def _is_too_costly(self) -> bool:
        """An iteration that converges ends after its first sweeps, and so costs little."""
        *_, previous, norm = 0, *(norm for norm, _ in self._history[-2:])
        is_about_to_converge = norm * norm < self._tol * previous
        return len(self._history) + 1 > self._affordable + is_about_to_converge

    def _has_stalled(self) -> bool:
        if len(self._history) < FIRST_STALL_CHECK:
            return False
        (old_norm, old_front), (norm, front) = self._history[-1 - STALL_SPAN], self._history[-1]
        is_slow = (front - old_front) / STALL_SPAN * SLOWEST_FRONT < self._piece.steps - front
        return is_slow and not norm < old_norm / 10


def solve_window(
    task: Task,
    settings: Settings,
    start: Position,
    steps: int,
    may_give_up: bool,
    bases: int = 1,
    affordable: float = math.inf,
) -> Window:
    """Collective. About so many `bases` are kept.

    With `may_give_up`, it ends once it stalls, or after the `affordable` number of iterations.
    """
    communicator, system = task.communicator, task.system
    piece = task.grid.piece(start.step, steps, communicator.rank, communicator.size)
    settings = begin_window(task, settings, start, steps)
    monitor = StallMonitor(piece, settings.tol, task.report, may_give_up, affordable)
    spacing = _spacing(piece, settings, bases)
    with quiet_overflow():
        # Bases that are kept must be orthonormal in the user's units.
        scales = _scales(task, settings, start, steps) if bases == 1 else None
        with communicator.failing_together():
            solver = make_solver(system, piece, start, settings, communicator, spacing, scales)
        outcome = iterate(solver, communicator, piece, settings, monitor)
        y = solver.trajectory
        if scales is not None:
            y *= scales
    outcome = _checked(task, settings, replace(outcome, gave_up=monitor.gave_up), y, piece)
    end = _end(solver, piece, spacing, communicator)
    return Window(piece, settings, outcome, y, spacing, solver.bases, end)


def begin_window(task: Task, settings: Settings, start: Position, steps: int) -> Settings:
    """Forget what f has rejected so far. Return the window's own levels and tolerance."""
    if task.system.propagators.log is not None:
        task.system.propagators.log.forget()
    settings = settings.within(steps)
    return replace(settings, tol=_tolerance(task.system, settings, start.state, steps))


def make_solver(
    system: System,
    piece: WindowGrid,
    start: Position,
    settings: Settings,
    communicator: Communicator,
    spacing: int,
    scales: Array | None = None,
) -> Solver:
    """The propagators are new, so that a window depends on nothing but its start.

    With `scales`, the solver's states and bases are in those units.
    """
    propagators = list(system.propagators.for_levels(settings, piece, start.state))
    state, basis, features = start.state, start.basis, settings.features
    if scales is not None:
        propagators, state = [in_units_of(each, scales) for each in propagators], state / scales
    if len(basis) != settings.rank:
        basis = system.dynamics.initial_basis(settings.rank)
    return Solver(
        communicator.comm,
        piece,
        propagators,
        state,
        basis,
        settings,
        spacing,
        locking=features.locking,
        increments=features.increments,
        containment=features.containment,
        gathering=features.gathering,
    )


def _scales(task: Task, settings: Settings, start: Position, steps: int) -> Array | None:
    """Collective. From steps on the coarsest level: a few, unless Δ makes all cheap beside it."""
    if not settings.tol_is_relative or settings.levels == 1 or task.system.dimension == 1:
        return None
    scales, stride = None, settings.strides[-1]
    reach = steps if settings.rank else min(steps, FEW_COARSEST_STEPS * stride)
    with task.communicator.failing_together():
        if task.communicator.rank == 0:
            piece = task.grid.piece(start.step, 1)
            *_, coarsest = task.system.propagators.for_levels(settings, piece, start.state)
            points = range(start.step, start.step + reach + 1, stride)
            scales = entry_sizes(coarsest, task.grid, points, start.state).scales()
    return task.communicator.broadcast(scales)


def _checked(
    task: Task, settings: Settings, outcome: Outcome, y: Array, piece: WindowGrid
) -> Outcome:
    """Collective. Reject states that run away. Raise what has ended sequential stepping."""
    if outcome.converged:
        problem, samples = (task.system, task.grid, task.y0), samples_of(y, piece)
        runaway = find_runaway(*problem, settings, samples, task.communicator)
        return replace(outcome, converged=runaway is None, runaway=runaway)
    if settings.levels == 1 and (step := outcome.failure) is not None:
        with task.communicator.failing_together():
            task.system.propagators.raise_rejection(step.t, step.t + step.h)
    return outcome


def _spacing(piece: WindowGrid, settings: Settings, bases: int) -> int:
    """Only the points of the coarsest level are sure to have a basis."""
    stride = settings.strides[-1]
    return stride * max(piece.steps // stride // bases, 1)


def _tolerance(system: System, settings: Settings, state: Array, steps: int) -> float:
    """The window's share of tol², but no less than rounding leaves on its C-points."""
    its_share = settings.tol * math.sqrt(steps / settings.steps)
    c_points = steps / settings.coarsening[0] if settings.coarsening else 0
    size = 1 if settings.tol_is_relative else system.dynamics.norm(state)
    return max(its_share, min(settings.tol, ROUNDING * size * math.sqrt(c_points)))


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
