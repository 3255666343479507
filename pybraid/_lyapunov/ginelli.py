"""Keeping backward vectors, and finding the covariant ones by Ginelli's method.

Ginelli et al., "Characterizing dynamics with covariant Lyapunov vectors" (2007).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pybraid._lyapunov.options import Request
from pybraid._lyapunov.subspaces import growth_ratios
from pybraid._lyapunov.time_slice import Slice
from pybraid._model.grid import share
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator


@dataclass(frozen=True, eq=False)
class _Stretch:
    """What the backward pass needs of a slice."""

    rows: range  # among the kept points
    legs: list[tuple[bool, Array, Array]]  # whether its start is kept, its growth, its triangle


class Keeper:
    """Gives each rank the vectors in its share of the span. Every method is collective."""

    def __init__(self, request: Request, communicator: Communicator, dimension: int) -> None:
        self._request, self._communicator = request, communicator
        points = share(request.grid.steps + 1, communicator.rank, communicator.size)
        self._rows = self._rows_between(points.start, points.stop)
        self._stretches: list[_Stretch | None] = []
        with communicator.failing_together():
            self._kept = np.full((len(self._rows), 1 + request.rank, dimension), np.nan)

    @property
    def t(self) -> Array:
        return self._request.grid.times_at(self._request.kept[self._rows.start : self._rows.stop])

    @property
    def y(self) -> Array:
        return self._kept[:, 0]

    @property
    def backward(self) -> Array:
        return self._kept[:, 1:]

    def add(self, mine: Slice | None) -> None:
        if self._request.vectors is None:
            return
        stretch, rows = None, self._kept[:0]
        if mine is not None:
            stretch, rows = self._stretch_of(mine)
        held = stretch.rows if stretch else range(self._rows.start, self._rows.start)
        self._communicator.move_rows(rows, held, self._kept, self._rows)
        if self._request.vectors == "covariant":
            self._stretches.append(stretch)

    def covariant(self) -> tuple[Array, Array]:
        """The unit vectors, and the sine of the angle to those of a pass from another end."""
        rank = self._request.rank
        another = _unit_columns(np.triu(np.random.default_rng(0).uniform(0.5, 1, (rank, rank))))
        ends = np.array([np.eye(rank), another])
        found = np.empty((len(self._rows), *ends.shape))
        for stretch in reversed(self._stretches):
            rows, held = found[:0], range(self._rows.start, self._rows.start)
            for owner in reversed(
                np.flatnonzero(self._communicator.all_gather(stretch is not None))
            ):
                if stretch is not None and owner == self._communicator.rank:
                    (ends, rows), held = _pass_backwards(stretch, ends), stretch.rows
                ends = self._communicator.broadcast(ends, int(owner))
            self._communicator.move_rows(rows, held, found, self._rows)
        first, second = found[:, 0], found[:, 1]
        cosines = np.sum(first * second, axis=1, keepdims=True)
        return first.swapaxes(1, 2) @ self.backward, np.linalg.norm(
            second - cosines * first, axis=1
        )

    def _rows_between(self, first: int, stop: int) -> range:
        return range(*np.searchsorted(self._request.kept, [first, stop]).tolist())

    def _stretch_of(self, mine: Slice) -> tuple[_Stretch, Array]:
        """A slice's last point is the next one's, unless the span ends there."""
        first, last = int(mine.edges[0]), int(mine.edges[-1])
        rows = self._rows_between(first, last + (last == self._request.grid.steps))
        indices = np.searchsorted(mine.edges, self._request.kept[rows.start : rows.stop]).tolist()
        points = [np.vstack([mine.points[i].state, mine.points[i].basis]) for i in indices]
        is_kept = np.isin(mine.edges, self._request.kept)
        legs = [(is_kept[i], mine.growth[i], each) for i, each in sorted(mine.triangles.items())]
        return _Stretch(rows, legs), np.reshape(points, (len(rows), *self._kept.shape[1:]))


def _pass_backwards(stretch: _Stretch, ends: Array) -> tuple[Array, Array]:
    """The coefficients at the start of a stretch, and at its kept points, from those at its end."""
    found = [ends] * (len(stretch.rows) - sum(is_kept for is_kept, _, _ in stretch.legs))
    for is_kept, growth, triangle in reversed(stretch.legs):
        ends = _pull_back(ends, growth, triangle)
        found += [ends] * bool(is_kept)
    return ends, np.reshape(found[::-1], (len(found), *ends.shape))


def _pull_back(ends: Array, growth: Array, triangle: Array) -> Array:
    """Undo a leg. Each column is scaled by its own growth first, which keeps it in range."""
    from scipy.linalg import solve_triangular  # SciPy is slow to load

    with np.errstate(invalid="ignore"):  # a vector may have vanished
        scaled = np.hstack(list(np.triu(growth_ratios(growth).T * ends)))
        solved = solve_triangular(triangle, scaled, unit_diagonal=True, check_finite=False)
        return np.array(np.hsplit(_unit_columns(solved), len(ends)))


def _unit_columns(matrix: Array) -> Array:
    scaled: Array = matrix / np.linalg.norm(matrix, axis=0)
    return scaled
