"""The fine time grid, and one MPI rank's piece of a window on it."""

import zlib
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from pybraid._model import checks
from pybraid._model.types import Array, Indices

NOMINAL_STEPS = 2**30


@dataclass(frozen=True, eq=False)
class WindowGrid:
    """A window, whose points are numbered from 0 to `steps`, and those that this rank owns."""

    offset: int  # the index of point 0 on the whole grid
    steps: int
    start: float
    stop: float
    uniform_step: float | None
    longest_step: float
    first: int  # this rank's first point
    times: Array  # of this rank's points
    every: int = 1  # they are those whose index on the whole grid is a multiple of this


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """A uniform grid holds no times, so that its size does not grow with the span."""

    start: float
    stop: float
    steps: int
    longest_step: float
    listed: Array | None = None

    @property
    def uniform_step(self) -> float | None:
        return self.longest_step if self.listed is None else None

    @property
    def checksum(self) -> int:
        return 0 if self.listed is None else zlib.crc32(self.listed.data)

    def times(self, points: range) -> Array:
        return self.times_at(np.arange(points.start, points.stop, points.step))

    def times_at(self, points: Indices) -> Array:
        if self.listed is not None:
            return self.listed[points]
        times: Array = self.start + points / self.steps * (self.stop - self.start)
        times[points == self.steps] = self.stop
        return times

    def nearest(self, times: Array) -> Indices:
        if self.listed is None:
            points = np.interp(times, [self.start, self.stop], [0, self.steps])
        else:
            points = np.interp(times, self.listed, np.arange(self.steps + 1))
        return np.round(points).astype(np.int64)

    def time(self, point: int) -> float:
        """As `times_at` has it, to the last bit."""
        if self.listed is not None:
            return float(self.listed[point])
        elapsed = point / self.steps * (self.stop - self.start)
        return float(self.stop if point == self.steps else self.start + elapsed)

    def piece(
        self, offset: int, steps: int, mpi_rank: int = 0, ranks: int = 1, every: int = 1
    ) -> WindowGrid:
        mine = share(steps + 1, mpi_rank, ranks)
        first = mine.start + -(offset + mine.start) % every
        times = self.times(range(offset + first, offset + mine.stop, every))
        whole = offset, steps, self.time(offset), self.time(offset + steps)
        return WindowGrid(*whole, self.uniform_step, self.longest_step, first, times, every)


def share(count: int, mpi_rank: int, ranks: int) -> range:
    """XBraid's distribution: equal shares, and one more each for the first ranks."""
    each, extra = divmod(count, ranks)
    return range(
        mpi_rank * each + min(mpi_rank, extra), (mpi_rank + 1) * each + min(mpi_rank + 1, extra)
    )


def listed_grid(times: Array) -> TimeGrid:
    ends = float(times[0]), float(times[-1])
    return TimeGrid(*ends, len(times) - 1, float(np.diff(times).max(initial=0)), times)


def direction_of(t_span: ArrayLike) -> int:
    """−1 if the times decrease."""
    given = _checked_times(t_span)
    return -1 if given[-1] < given[0] else 1


def whole_span(t_span: ArrayLike) -> TimeGrid:
    """For a run whose steps are not known yet. The points only mark places along the span."""
    start, stop = map(float, _increasing(_checked_times(t_span)))
    length = checks.real("the length of t_span", stop - start)
    return TimeGrid(start, stop, NOMINAL_STEPS, length / NOMINAL_STEPS)


def time_grid(t_span: ArrayLike, steps: int | None) -> TimeGrid:
    """In the solver's times, which are the negatives of the user's if those decrease."""
    given = _increasing(_checked_times(t_span))
    start, stop = float(given[0]), float(given[-1])
    if len(given) == 2:
        return _uniform_grid(start, stop, _checked_steps(steps))
    if steps is not None and steps != len(given) - 1:
        raise ValueError(f"t_span lists {len(given) - 1} steps, but steps is {steps!r}")
    return listed_grid(given)


def _checked_steps(steps: object) -> int:
    if steps is None:
        raise TypeError("steps is needed, unless t_span lists all the time points")
    if isinstance(steps, Integral) and int(steps) > checks.LARGEST_INDEX:
        raise ValueError(
            f"steps must be at most {checks.LARGEST_INDEX}, the limit of 32-bit indices, not "
            f"{steps}; split the span into several solves, each from the last state of the one "
            "before"
        )
    return checks.integer("steps", steps, 1)


def _checked_times(t_span: ArrayLike) -> Array:
    given = checks.real_array("t_span", t_span)
    if given.ndim != 1 or len(given) < 2:
        raise ValueError("t_span must be (start, stop), or a list of all the time points")
    return given


def _increasing(given: Array) -> Array:
    times = 0.0 - given if given[-1] < given[0] else given
    for i in np.flatnonzero(times[1:] <= times[:-1]):
        raise ValueError(
            f"t_span must be strictly decreasing or strictly increasing, but entry {i + 1} is "
            f"{given[i + 1]:g} after {given[i]:g}"
        )
    return times


def _uniform_grid(start: float, stop: float, steps: int) -> TimeGrid:
    step = checks.real("the length of t_span", stop - start) / steps
    if step < 4 * np.spacing(max(abs(start), abs(stop))):
        raise ValueError(f"steps of {step:g} are lost in the rounding of times near {stop:g}")
    return TimeGrid(start, stop, steps, step)
