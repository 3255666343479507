"""Where the states of each window go: into memory, to a callback, or to a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pybraid._mgrit.tuning.planner import Plan
from pybraid._mgrit.window import Position, Window
from pybraid._model.grid import TimeGrid, share
from pybraid._model.result import States
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator

Callback = Callable[[Array, Array], object]


@dataclass(frozen=True, eq=False)
class Saved:
    """This rank's share of the states that a window adds to the run."""

    rows: range  # among all the saved states
    t: Array
    y: Array


class OutputSink(Protocol):
    """Stores a run as it goes, as a file does. Every method is collective."""

    def add(self, window: Window, saved: Saved, plan: Plan) -> None: ...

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

    def __init__(
        self, grid: TimeGrid, every: int, shape: tuple[int, ...], communicator: Communicator
    ) -> None:
        self._communicator, self._shape = communicator, shape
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
                self._y = np.empty((len(self._rows), *self._shape))
        self._communicator.move_rows(saved.y, saved.rows, self._y, self._rows)

    def states(self) -> tuple[Array, Array]:
        """Those that no window has reached are NaN."""
        assert self._y is not None
        self._y[max(self._filled - self._rows.start, 0) :] = np.nan
        return self._grid.times(self._points), self._y
