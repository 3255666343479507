"""Where the states of each window go: into memory, to a callback, or to a file."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pybraid._mgrit.tuning.planner import Plan
from pybraid._mgrit.window import Position, Task, Window
from pybraid._model.coordinates import Coordinates
from pybraid._model.findings import Tables
from pybraid._model.grid import share
from pybraid._model.result import States
from pybraid._model.types import Array

Callback = Callable[[Array, Array], object]


@dataclass(frozen=True, eq=False)
class Saved:
    """This rank's share of the states that a window adds to the run."""

    rows: range  # among all the saved states
    t: Array
    y: Array

    def for_user(self, coordinates: Coordinates) -> "Saved":
        return Saved(self.rows, coordinates.times(self.t), coordinates.user_states(self.y))


class OutputSink(Protocol):
    """Stores a run as it goes, as a file does. Every method is collective."""

    def add(self, window: Window, saved: Saved, tables: Tables, plan: Plan) -> None: ...

    def finish(self, converged: bool, message: str) -> None: ...

    def states(self, end: Position) -> States:
        """This rank's slice of the states up to `end`."""


def saved_count(steps: int, every: int) -> int:
    return steps // every + 1


def saved_part(window: Window, every: int, shape: tuple[int, ...]) -> Saved:
    piece = window.piece
    first = piece.offset + piece.first
    repeats_a_point = piece.offset > 0 and piece.first == 0  # the last of the window before
    end = first + (len(piece.times) - 1) * piece.every + 1
    rows = range(-(-(first + repeats_a_point) // every), -(-end // every))
    chosen = slice((rows.start * every - first) // piece.every, None, every // piece.every)
    y = window.y[chosen]
    return Saved(rows, piece.times[chosen], y.reshape(len(y), *shape))


class Memory:
    """Gives each rank one unbroken slice of the trajectory, whatever the windows."""

    def __init__(self, task: Task, every: int) -> None:
        grid, communicator = task.grid, task.communicator
        self._communicator, self._y0, self._coordinates = (
            communicator,
            task.user_y0,
            task.coordinates,
        )
        self._count = saved_count(grid.steps, every)
        self._rows = share(self._count, communicator.rank, communicator.size)
        self._points = range(self._rows.start * every, self._rows.stop * every, every)
        self._grid, self._filled = grid, 0
        self._y: Array | None = None

    def add(self, window: Window, saved: Saved) -> None:
        """Collective."""
        self._filled = saved_count(window.end.step, self._points.step)
        if window.piece.steps + 1 == self._count and window.piece.steps == self._grid.steps:
            self._y = saved.y  # already in place
            return
        if self._y is None:
            with self._communicator.failing_together():
                self._y = np.empty((len(self._rows), *self._y0.shape), self._y0.dtype)
        self._communicator.move_rows(saved.y, saved.rows, self._y, self._rows)

    def states(self) -> tuple[Array, Array]:
        """Those that no window has reached are NaN."""
        assert self._y is not None
        self._y[max(self._filled - self._rows.start, 0) :] = np.nan
        return self._coordinates.times(self._grid.times(self._points)), self._y


class GrowingMemory:
    """The same for a number of states that is not known at the start. It keeps no failed window."""

    def __init__(self, task: Task) -> None:
        self._communicator, self._y0 = task.communicator, task.user_y0
        self._parts: deque[Saved] = deque()

    def add(self, window: Window, saved: Saved) -> None:
        if window.outcome.converged:  # a view would keep the whole window alive
            self._parts.append(Saved(saved.rows, saved.t.copy(), saved.y.copy()))

    def states(self) -> tuple[Array, Array]:
        """Collective."""
        communicator = self._communicator
        count = sum(communicator.all_gather(sum(len(part.rows) for part in self._parts)))
        rows = share(count, communicator.rank, communicator.size)
        with communicator.failing_together():
            t, y = np.empty(len(rows)), np.empty((len(rows), *self._y0.shape), self._y0.dtype)
        while self._parts:
            part = self._parts.popleft()
            communicator.move_rows(part.t, part.rows, t, rows)
            communicator.move_rows(part.y, part.rows, y, rows)
        return t, y
