"""Solving one window."""

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from pybraid._bindings import Solver
from pybraid._grid import Piece, TimeGrid, share
from pybraid._settings import Settings
from pybraid._system import System, quiet_overflow
from pybraid._team import Team
from pybraid._types import Array
from pybraid._windows.iteration import Outcome, iterate, reject_runaway
from pybraid._windows.progress import Progress

ROUNDING = 4 * sys.float_info.epsilon  # of a step, relative to the state
PATIENCE, MEMORY = 10, 5  # iterations: before a stall is looked for, and that are looked back over
SLOWEST_FRONT = 40  # iterations that the front may still need at its recent pace


@dataclass(frozen=True)
class Task:
    """What stays the same from window to window."""

    problem: System
    grid: TimeGrid
    y0: Array
    team: Team
    report: Progress


@dataclass(frozen=True, eq=False)
class Position:
    """All that one window hands to the next."""

    step: int
    state: Array  # flat
    basis: Array  # no rows if there is none to hand on


@dataclass(frozen=True, eq=False)
class Window:
    piece: Piece
    settings: Settings  # with the window's own tolerance
    outcome: Outcome
    y: Array  # flat states at piece.times
    spacing: int  # of the points whose bases are kept
    bases: Array  # at those of them that this rank owns
    end: Position


class Watch:
    """Follows the iterations. It sees the same on every rank, and so decides the same."""

    def __init__(self, piece: Piece, report: Progress, may_give_up: bool) -> None:
        self._piece, self._report, self._may_give_up = piece, report, may_give_up
        self._history: list[tuple[float, int]] = []
        self.gave_up = False

    def __call__(self, norm: float, front: int) -> bool:
        self._history.append((norm, front))
        self._report.iteration(self._piece, len(self._history), norm)
        self.gave_up = self._may_give_up and self._has_stalled()
        return self.gave_up

    def _has_stalled(self) -> bool:
        if len(self._history) < PATIENCE:
            return False
        (old_norm, old_front), (norm, front) = self._history[-1 - MEMORY], self._history[-1]
        creeps = (front - old_front) / MEMORY * SLOWEST_FRONT < self._piece.steps - front
        return creeps and not norm < old_norm / 10


def solve_window(
    task: Task, settings: Settings, start: Position, steps: int, eager: bool, bases: int = 1
) -> Window:
    """Collective. An `eager` solve gives up once it stalls. About so many `bases` are kept."""
    team, piece = task.team, task.grid.piece(start.step, steps, task.team.rank, task.team.size)
    settings = settings._within(steps)
    settings = replace(settings, tol=_tolerance(task.problem, settings, start.state, steps))
    watch, spacing = Watch(piece, task.report, eager), _spacing(piece, settings, bases)
    with quiet_overflow():
        with team.failing_together():
            solver = make_solver(task.problem, piece, start, settings, team, spacing)
        outcome = replace(iterate(solver, team, piece, settings, watch), gave_up=watch.gave_up)
    if start.step + steps == task.grid.steps:
        outcome = reject_runaway(outcome, solver.trajectory, task.problem, task.y0, team, piece)
    end = _end(solver, piece, spacing, team)
    return Window(piece, settings, outcome, solver.trajectory, spacing, solver.bases, end)


def make_solver(
    problem: System, piece: Piece, start: Position, settings: Settings, team: Team, spacing: int
) -> Solver:
    """The steppers are new, so that a window depends on nothing but its start."""
    steppers = list(problem._steppers(settings, piece, start.state))
    basis = start.basis if len(start.basis) == settings.rank else problem._basis(settings.rank)
    return Solver(team.comm, piece, steppers, start.state, basis, settings, spacing)


def _spacing(piece: Piece, settings: Settings, bases: int) -> int:
    """Only the points of the coarsest level are sure to have a basis."""
    stride = settings._strides[-1]
    return stride * max(piece.steps // stride // bases, 1)


def _tolerance(problem: System, settings: Settings, state: Array, steps: int) -> float:
    """The window's share of tol², but no less than rounding leaves on its C-points."""
    its_share = settings.tol * math.sqrt(steps / settings.steps)
    c_points = steps / settings.coarsening[0] if settings.coarsening else 0
    return max(its_share, min(settings.tol, ROUNDING * problem._norm(state) * math.sqrt(c_points)))


def _end(solver: Solver, piece: Piece, spacing: int, team: Team) -> Position:
    state = team.broadcast(solver.trajectory[-1:].ravel().copy(), _owner(piece.steps, piece, team))
    basis_owner = _owner(piece.steps - piece.steps % spacing, piece, team)
    basis = team.broadcast(solver.bases[-1:], basis_owner)[0]
    is_sound = np.isfinite(basis).all() and basis.any(axis=1).all()
    return Position(piece.offset + piece.steps, state, basis if is_sound else basis[:0])


def _owner(point: int, piece: Piece, team: Team) -> int:
    return next(
        r for r in reversed(range(team.size)) if point in share(piece.steps + 1, r, team.size)
    )
