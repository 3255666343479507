"""The record of a run's windows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pybraid._mgrit.window import Window
from pybraid._model.coordinates import Coordinates
from pybraid._model.types import Array

ROW = np.dtype(
    [
        ("start", "<f8"),
        ("stop", "<f8"),
        ("steps", "<i8"),
        ("levels", "<i8"),
        ("rank", "<i8"),
        ("iterations", "<i8"),
        ("residual", "<f8"),
    ]
)
Row = tuple[float, float, int, int, int, int, float]


def row_of(window: Window) -> Row:
    piece, settings, outcome = window.piece, window.settings, window.outcome
    extent, solver = (piece.start, piece.stop, piece.steps), (settings.levels, settings.rank)
    return (*extent, *solver, outcome.iterations, outcome.final_residual)


@dataclass
class History:
    """`iterations` and `residuals` are those of the slowest window, or of one that has failed."""

    rows: list[Row] = field(default_factory=list)
    iterations: int = 0
    residuals: Array = field(default_factory=lambda: np.empty(0))

    def add(self, window: Window) -> None:
        self.rows.append(row_of(window))
        outcome = window.outcome
        if outcome.iterations > self.iterations or not outcome.converged:
            self.iterations, self.residuals = outcome.iterations, np.array(outcome.residuals)

    @property
    def table(self) -> np.recarray[tuple[int], np.dtype[np.record]]:
        return np.array(self.rows, dtype=ROW).view(np.recarray)

    def table_for_user(
        self, coordinates: Coordinates
    ) -> np.recarray[tuple[int], np.dtype[np.record]]:
        table = self.table
        table["start"], table["stop"] = (
            coordinates.times(table.start),
            coordinates.times(table.stop),
        )
        return table
