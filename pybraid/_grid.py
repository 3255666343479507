"""The fine time grid, and one rank's slice of it."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pybraid import _checks
from pybraid._types import Array


@dataclass(frozen=True, eq=False)
class TimeGrid:
    start: float
    stop: float
    steps: int
    uniform_step: float | None
    longest_step: float
    first_step: tuple[float, float]  # of the whole grid
    first: int  # the index of this rank's first point
    times: Array  # of this rank's points
    checksum: int = 0  # of all the points, if the user has listed them


def owned_points(steps: int, rank: int, ranks: int) -> range:
    """XBraid's distribution: equal shares, and one more each for the first ranks."""
    share, extra = divmod(steps + 1, ranks)
    return range(rank * share + min(rank, extra), (rank + 1) * share + min(rank + 1, extra))


def time_grid(t_span: ArrayLike, steps: int | None, rank: int, ranks: int) -> TimeGrid:
    given = _checks.real_array("t_span", t_span)
    if given.ndim != 1 or len(given) < 2:
        raise ValueError("t_span must be (start, stop), or a list of all the time points")
    _require_increasing(given)
    if len(given) == 2:
        if steps is None:
            raise TypeError("steps is needed, unless t_span lists all the time points")
        return _uniform_grid(given[0], given[1], _checks.integer("steps", steps, 1), rank, ranks)
    if steps is not None and steps != len(given) - 1:
        raise ValueError(f"t_span lists {len(given) - 1} steps, but steps is {steps!r}")
    mine = owned_points(len(given) - 1, rank, ranks)
    times = given[mine.start : mine.stop].copy()
    longest, checksum = np.diff(given).max(), zlib.crc32(given.data)
    whole = given[0], given[-1], len(given) - 1, None, longest, (given[0], given[1])
    return TimeGrid(*whole, mine.start, times, checksum)


def _require_increasing(times: Array) -> None:
    faults = np.flatnonzero(times[1:] <= times[:-1])
    if len(faults):
        i = faults[0]
        raise ValueError(
            f"t_span must be strictly increasing, but entry {i + 1} is {times[i + 1]:g} "
            f"after {times[i]:g}"
        )


def _uniform_grid(start: float, stop: float, steps: int, rank: int, ranks: int) -> TimeGrid:
    span = _checks.real("the length of t_span", float(stop) - float(start))
    step = span / steps
    if step < 4 * np.spacing(max(abs(start), abs(stop))):
        raise ValueError(f"steps of {step:g} are lost in the rounding of times near {stop:g}")
    mine = owned_points(steps, rank, ranks)
    times = start + np.arange(mine.start, mine.stop) / steps * span
    if steps in mine:
        times[-1] = stop
    return TimeGrid(
        start, stop, steps, step, step, (start, min(start + step, stop)), mine.start, times
    )
