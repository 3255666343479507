"""The backward vectors at the requested times, and the covariant ones by Ginelli's method.

Ginelli et al., "Characterizing dynamics with covariant Lyapunov vectors" (2007).
"""

from dataclasses import dataclass

import numpy as np

from pybraid._lyapunov.options import LyapunovOptions
from pybraid._lyapunov.subspaces import growth_ratios
from pybraid._lyapunov.time_slice import TimeSlice
from pybraid._model.grid import share
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator


@dataclass(frozen=True, eq=False)
class _SliceFactors:
    """What the backward pass needs of a slice."""

    rows: range  # among the kept points
    segments: list[tuple[bool, Array, Array]]  # is its start kept, its growth, its triangle


class LyapunovVectors:
    """Gives each rank the vectors in its share of the span. Every method is collective."""

    def __init__(
        self, options: LyapunovOptions, communicator: Communicator, dimension: int
    ) -> None:
        self._options, self._communicator = options, communicator
        points = share(options.grid.steps + 1, communicator.rank, communicator.size)
        self._rows = self._rows_between(points.start, points.stop)
        self._factors: list[_SliceFactors | None] = []
        with communicator.failing_together():
            self._kept = np.full((len(self._rows), 1 + options.rank, dimension), np.nan)

    @property
    def t(self) -> Array:
        return self._options.grid.times_at(self._options.kept[self._rows.start : self._rows.stop])

    @property
    def y(self) -> Array:
        return self._kept[:, 0]

    @property
    def backward(self) -> Array:
        return self._kept[:, 1:]

    def add(self, time_slice: TimeSlice | None) -> None:
        if self._options.vectors is None:
            return
        factors, rows = None, self._kept[:0]
        if time_slice is not None:
            factors, rows = self._factors_of(time_slice)
        held = factors.rows if factors else range(self._rows.start, self._rows.start)
        self._communicator.move_rows(rows, held, self._kept, self._rows)
        if self._options.vectors == "covariant":
            self._factors.append(factors)

    def covariant(self) -> tuple[Array, Array]:
        """The unit vectors, and the sine of the angle to those from other final coefficients."""
        rank = self._options.rank
        another = _unit_columns(np.triu(np.random.default_rng(0).uniform(0.5, 1, (rank, rank))))
        ends = np.array([np.eye(rank), another])
        found = np.empty((len(self._rows), *ends.shape))
        for factors in reversed(self._factors):
            rows, held = found[:0], range(self._rows.start, self._rows.start)
            owners = np.flatnonzero(self._communicator.all_gather(factors is not None))
            for owner in reversed(owners):
                if factors is not None and owner == self._communicator.rank:
                    (ends, rows), held = _pass_backwards(factors, ends), factors.rows
                ends = self._communicator.broadcast(ends, int(owner))
            self._communicator.move_rows(rows, held, found, self._rows)
        first, second = found[:, 0], found[:, 1]
        cosines = np.sum(first * second, axis=1, keepdims=True)
        sines = np.linalg.norm(second - cosines * first, axis=1)
        return first.swapaxes(1, 2) @ self.backward, sines

    def _rows_between(self, first: int, stop: int) -> range:
        return range(*np.searchsorted(self._options.kept, [first, stop]).tolist())

    def _factors_of(self, time_slice: TimeSlice) -> tuple[_SliceFactors, Array]:
        """A slice's last point is the next one's, unless the span ends there."""
        first, last = int(time_slice.edges[0]), int(time_slice.edges[-1])
        rows = self._rows_between(first, last + (last == self._options.grid.steps))
        indices = np.searchsorted(
            time_slice.edges, self._options.kept[rows.start : rows.stop]
        ).tolist()
        frames = [
            np.vstack([time_slice.frames[i].state, time_slice.frames[i].basis]) for i in indices
        ]
        is_kept = np.isin(time_slice.edges, self._options.kept)
        segments = [
            (is_kept[i], time_slice.growth[i], each)
            for i, each in sorted(time_slice.triangles.items())
        ]
        return _SliceFactors(rows, segments), np.reshape(frames, (len(rows), *self._kept.shape[1:]))


def _pass_backwards(factors: _SliceFactors, ends: Array) -> tuple[Array, Array]:
    """The coefficients at the start of a slice, and at its kept points, from those at its end."""
    found = [ends] * (len(factors.rows) - sum(is_kept for is_kept, _, _ in factors.segments))
    for is_kept, growth, triangle in reversed(factors.segments):
        ends = _pull_back(ends, growth, triangle)
        found += [ends] * bool(is_kept)
    return ends, np.reshape(found[::-1], (len(found), *ends.shape))


def _pull_back(ends: Array, growth: Array, triangle: Array) -> Array:
    """Undo a segment. Each column is scaled by its own growth first, which keeps it in range."""
    from scipy.linalg import solve_triangular  # SciPy is slow to load

    with np.errstate(invalid="ignore"):  # a vector may have vanished
        scaled = np.hstack(list(np.triu(growth_ratios(growth).T * ends)))
        solved = solve_triangular(triangle, scaled, unit_diagonal=True, check_finite=False)
        return np.array(np.hsplit(_unit_columns(solved), len(ends)))


def _unit_columns(matrix: Array) -> Array:
    scaled: Array = matrix / np.linalg.norm(matrix, axis=0)
    return scaled
