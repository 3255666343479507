"""The keywords of `lyapunov`, and the points at which they cut the span into legs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pybraid._model import checks
from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array, Indices
from pybraid._propagators.system import System

PARTS = 1000  # of the span: the default finite times, and the finest grain of a slice
BATCHES = 20  # whose scatter gives the standard errors
DEFAULT_TIMES = 101
VECTOR_JOIN_TOL = 1e-8
MOST_FINITE_TIMES = 10**7


@dataclass(frozen=True, eq=False)
class Request:
    """All points are indices on the grid."""

    grid: TimeGrid
    rank: int
    first: int  # the end of the transient
    finite_edges: Indices
    vectors: str | None
    kept: Indices  # where the vectors are wanted
    interval: int | None
    join_tol: float | None

    @cached_property
    def batch_edges(self) -> Indices:
        return evenly(self.first, self.grid.steps, BATCHES)

    @cached_property
    def edges(self) -> Indices:
        """They do not depend on the number of ranks. The last three can show a blow-up."""
        steps = self.grid.steps
        transient = evenly(0, self.first, 1 + PARTS * self.first // steps)
        parts, last = evenly(self.first, steps, PARTS), np.arange(max(steps - 2, 0), steps)
        wanted = self.finite_edges, self.batch_edges, self.kept
        return np.unique(np.concatenate([transient, parts, last, *wanted]))

    @property
    def shared(self) -> dict[str, object]:
        """What must be the same on all ranks."""
        return {
            "rank": self.rank,
            "the steps in the transient": self.first,
            "finite_time": self.finite_edges[:2].tolist(),
            "vectors": self.vectors,
            "times": self.kept.tolist(),
            "orthonormalize_every": self.interval,
            "join_tol": self.join_tol,
        }


def evenly(first: int, last: int, parts: int) -> Indices:
    return np.unique(first + np.arange(parts + 1) * (last - first) // parts)


def checked_request(
    problem: System,
    grid: TimeGrid,
    rank: Any = None,
    transient: Any = None,
    finite_time: Any = None,
    vectors: Any = None,
    times: Any = None,
    orthonormalize_every: Any = None,
    join_tol: Any = None,
) -> Request:
    rank = problem._spectrum_rank if rank is None else checks.integer("rank", rank, 1)
    if rank > problem.dimension:
        raise ValueError(f"rank must be at most the dimension, {problem.dimension}, not {rank}")
    if vectors is not None:
        checks.choice("vectors", vectors, ("backward", "covariant"))
    if orthonormalize_every is not None:
        orthonormalize_every = checks.integer("orthonormalize_every", orthonormalize_every, 1)
    if join_tol is not None:
        join_tol = checks.positive("join_tol", join_tol)
    elif vectors is not None:
        join_tol = VECTOR_JOIN_TOL
    first = _end_of_transient(grid, transient)
    finite_edges, kept = _finite_edges(grid, first, finite_time), _kept(grid, first, vectors, times)
    return Request(grid, rank, first, finite_edges, vectors, kept, orthonormalize_every, join_tol)


def _end_of_transient(grid: TimeGrid, transient: Any) -> int:
    span = grid.stop - grid.start
    length = span / 10 if transient is None else checks.real("transient", transient)
    if not 0 <= length < span:
        raise ValueError(
            f"transient must be at least 0, and shorter than the span, {span:g}; not {length:g}"
        )
    return min(int(grid.nearest(np.array(grid.start + length))), grid.steps - 1)


def _finite_edges(grid: TimeGrid, first: int, finite_time: Any) -> Indices:
    if finite_time is None:
        return evenly(first, grid.steps, PARTS)
    length, start = checks.positive("finite_time", finite_time), grid.time(first)
    count = (grid.stop - start) / length * (1 + 1e-12)
    if count < 1 or count >= grid.steps - first + 1:
        raise ValueError(
            f"finite_time must be from one step to the {grid.stop - start:g} that follow the "
            f"transient, not {length:g}"
        )
    if count > MOST_FINITE_TIMES:
        raise ValueError(
            f"finite_time = {length:g} makes {count:.3g} intervals, and the limit is "
            f"{MOST_FINITE_TIMES}; lengthen it, or shorten the span"
        )
    edges = np.unique(grid.nearest(start + length * np.arange(int(count) + 1)))
    return edges if len(edges) > 1 else np.array([first, first + 1])  # a long, listed step


def _kept(grid: TimeGrid, first: int, vectors: str | None, times: Any) -> Indices:
    if vectors is None and times is not None:
        raise ValueError("times needs vectors, either 'backward' or 'covariant'")
    if vectors is None:
        return np.empty(0, dtype=np.int64)
    if times is None:
        # Covariant vectors settle backwards in time, and so need a transient at the end too.
        margin = min(first, (grid.steps - first) // 2) if vectors == "covariant" else 0
        return evenly(first, grid.steps - margin, DEFAULT_TIMES - 1)
    return _checked_times(grid, first, np.atleast_1d(checks.real_array("times", times)))


def _checked_times(grid: TimeGrid, first: int, times: Array) -> Indices:
    if times.ndim != 1 or not len(times) or (np.diff(times) <= 0).any():
        raise ValueError("times must be a list of times, in increasing order")
    points, slack = grid.nearest(times), grid.longest_step / 2
    if points[0] < first or times[0] < grid.start - slack or times[-1] > grid.stop + slack:
        raise ValueError(
            f"times must lie from the end of the transient, {grid.time(first):g}, to "
            f"{grid.stop:g}; they are from {times[0]:g} to {times[-1]:g}"
        )
    if (np.diff(points) == 0).any():
        raise ValueError("two of the times are nearest to the same point of the time grid")
    return points
