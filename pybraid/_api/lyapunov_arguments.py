"""Checking the keywords that only `lyapunov` has."""

from typing import Any

import numpy as np

from pybraid._lyapunov.options import PARTS, LyapunovOptions, evenly
from pybraid._model import checks
from pybraid._model.coordinates import Coordinates
from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array, Indices
from pybraid._propagators.system import System

DEFAULT_TIMES = 101
VECTOR_JOIN_TOL = 1e-8
MOST_FINITE_TIMES = 10**7


def checked_options(
    problem: System,
    grid: TimeGrid,
    rank: Any = None,
    transient: Any = None,
    finite_time: Any = None,
    vectors: Any = None,
    times: Any = None,
    orthonormalize_every: Any = None,
    join_tol: Any = None,
    coordinates: Coordinates = Coordinates(),
) -> LyapunovOptions:
    rank = problem.defaults.spectrum_rank if rank is None else checks.integer("rank", rank, 1)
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
    finite_edges = _finite_edges(grid, first, finite_time)
    kept = _kept(grid, first, vectors, times, coordinates)
    return LyapunovOptions(
        grid, rank, first, finite_edges, vectors, kept, orthonormalize_every, join_tol
    )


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
    return edges if len(edges) > 1 else np.array([first, first + 1])  # uneven steps


def _kept(
    grid: TimeGrid, first: int, vectors: str | None, times: Any, coordinates: Coordinates
) -> Indices:
    if vectors is None and times is not None:
        raise ValueError("times needs vectors, either 'backward' or 'covariant'")
    if vectors is None:
        return np.empty(0, dtype=np.int64)
    if times is None:
        # Covariant vectors converge backwards in time, and so need a transient at the end too.
        margin = min(first, (grid.steps - first) // 2) if vectors == "covariant" else 0
        return evenly(first, grid.steps - margin, DEFAULT_TIMES - 1)
    return _checked_times(
        grid, first, np.atleast_1d(checks.real_array("times", times)), coordinates
    )


def _checked_times(grid: TimeGrid, first: int, given: Array, coordinates: Coordinates) -> Indices:
    times, for_user = coordinates.times(given), coordinates.times
    if times.ndim != 1 or not len(times) or (np.diff(times) <= 0).any():
        order = "increasing" if coordinates.direction > 0 else "decreasing"
        raise ValueError(f"times must be a list of times, in {order} order")
    points, slack = grid.nearest(times), grid.longest_step / 2
    if points[0] < first or times[0] < grid.start - slack or times[-1] > grid.stop + slack:
        raise ValueError(
            f"times must lie from the end of the transient, {for_user(grid.time(first)):g}, to "
            f"{for_user(grid.stop):g}; they are from {given[0]:g} to {given[-1]:g}"
        )
    if (np.diff(points) == 0).any():
        raise ValueError("two of the times are nearest to the same point of the time grid")
    return points
