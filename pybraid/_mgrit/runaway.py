"""Telling a converged window whose states run away from one that solves the equation.

Unstable steps can end before they overflow. They solve the scheme, but not the equation. The checks
here need only a few states: the last three, and any sample of the others.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pybraid._methods.catalogue import tableau_of
from pybraid._methods.stability import is_a_stable
from pybraid._model.grid import TimeGrid, WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator, largest_entries
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.system import System, quiet_overflow

SAMPLES = 32  # of a window's states
PEAK = 100  # times the last state: a state that is checked as well
# A trial goes on in blocks of steps for as long as the state grows exponentially.
BLOCKS, SHORTEST_BLOCK, LONGEST_BLOCK = 16, 8, 2**14  # a block is 1 / BLOCKS of the steps so far
BLOCK_GROWTH, CLEAR_GROWTH = 1.5, 1e3
REFINEMENT, MOST_REFINED_STEPS = 8, 2**12  # shorter steps are tried until there are so many


class Runaway(NamedTuple):
    t: float
    is_unstable: bool  # shorter steps do not show this growth; else it may be a true blow-up


class Sample(NamedTuple):
    point: int  # on the whole grid
    state: Array  # flat


def samples_of(y: Array, piece: WindowGrid) -> list[Sample]:
    """Of a rank's whole slice, evenly spaced states and the last three."""
    stride, first = max(piece.steps // piece.every // SAMPLES, 1), piece.offset + piece.first
    rows = {*range(-(piece.first // piece.every) % stride, len(y), stride), *range(len(y))[-3:]}
    return [Sample(first + row * piece.every, y[row]) for row in sorted(rows)]


def find_runaway(
    system: System,
    grid: TimeGrid,
    y0: Array,
    settings: Settings,
    samples: list[Sample],
    communicator: Communicator,
) -> Runaway | None:
    """Collective. Together, the ranks' `samples` go from the window's start to its last three."""
    magnitudes = np.abs(np.reshape([sample.state for sample in samples], (-1, system.dimension)))
    mine = [sample.point for sample in samples], magnitudes.max(axis=1)
    points, sizes = map(np.concatenate, zip(*communicator.all_gather(mine), strict=True))
    bound = system.dynamics.bound(sizes[-3:].tolist())
    if points[-1] == grid.steps and sizes[-1] > bound:
        return Runaway(grid.time(int(points[sizes > bound][0])), is_unstable=False)
    if not _may_be_unstable(system, settings):
        return None
    is_early = np.less_equal(mine[0], (points[0] + points[-1]) / 2)
    early, late = communicator.maximum(
        np.array([magnitudes[rows].max(axis=0, initial=0) for rows in (is_early, ~is_early)])
    )
    has_grown = (late > BLOCK_GROWTH * early).any() or sizes[-1] / CLEAR_GROWTH > abs(y0).max() > 0
    suspects = [points[-1]] if has_grown else []
    if sizes.argmax() > 0 and sizes.max() > PEAK * sizes[-1]:
        suspects.append(points[sizes.argmax()])
    if not suspects:
        return None
    with communicator.failing_together(), quiet_overflow():
        unstable = [
            grid.time(sample.point)
            for sample in samples
            if sample.point in suspects and _is_unstable(system, grid, y0, settings, sample)
        ]
    t = min(communicator.all_gather(min(unstable, default=math.inf)))
    return Runaway(t, is_unstable=True) if t < math.inf else None


def _may_be_unstable(system: System, settings: Settings) -> bool:
    """A built-in problem has a bound on its solution instead."""
    if system.propagators.log is None:
        return False
    return settings.method is None or not is_a_stable(tableau_of(settings.method))


def _is_unstable(
    system: System, grid: TimeGrid, y0: Array, settings: Settings, sample: Sample
) -> bool:
    is_black_box = settings.method is None  # which may be made for one length of step only
    if is_black_box and not np.abs(sample.state).max() > CLEAR_GROWTH * np.abs(y0).max():
        return False
    length = min(max(sample.point // BLOCKS, SHORTEST_BLOCK), LONGEST_BLOCK, sample.point)
    times = grid.times(range(sample.point - length, sample.point + 1))
    levels = system.propagators.for_levels(settings.within(1), grid.piece(0, 1), y0)
    trial = GrowthTrial(next(levels), sample.state, times)
    try:
        return (is_black_box or trial.is_inaccurate(sample.point)) and trial.is_unstable()
    except Exception:
        return False  # these steps are not the solution's, so their error must not lose it


@dataclass(frozen=True, eq=False)
class GrowthTrial:
    """Steps on from a state, repeating the times that led to it: f may have no later ones."""

    propagator: Propagator
    state: Array
    times: Array

    def is_inaccurate(self, steps: int) -> bool:
        """Whether so many errors like that of one step could make up the size of an entry."""
        sizes, whole, _ = self._march(self.state, self.times[-2:])
        _, halves, _ = self._march(self.state, _refined(self.times[-2:], 2))
        return bool((steps * np.abs(whole - halves) > sizes).any())

    def is_unstable(self) -> bool:
        """Whether the state keeps growing, and far shorter steps have under half of that rate."""
        steps = self._steps_to_grow()
        factor = REFINEMENT
        while steps and (factor == REFINEMENT or steps * factor <= MOST_REFINED_STEPS):
            if self._stays_small(2 * steps, factor):
                return True
            factor *= REFINEMENT
        return False

    def _steps_to_grow(self) -> int | None:
        """By CLEAR_GROWTH; None if the growth ends or slows down first."""
        state, sizes, rates = self.state, np.abs(self.state), np.zeros(len(self.state))
        for block in range(BLOCKS):
            larger, end, taken = self._march(state, self.times)
            if larger.max() > self._limit:
                counts = (min(2**k, taken) for k in range(taken.bit_length() + 1))
                enough = next(n for n in counts if self._exceeds(state, self.times[: n + 1]))
                return block * (len(self.times) - 1) + enough
            with np.errstate(divide="ignore"):
                previous, rates = rates, np.log(larger / sizes)
            keeps_growing = (rates > math.log(BLOCK_GROWTH)) & (rates > 0.8 * previous)
            if taken < len(self.times) - 1 or not keeps_growing.any():
                return None
            state, sizes = end, larger
        return None

    def _stays_small(self, steps: int, factor: int) -> bool:
        state, block = self.state, len(self.times) - 1
        for done in range(0, steps, block):
            times = _refined(self.times[: steps - done + 1], factor)
            sizes, state, taken = self._march(state, times)
            if taken < len(times) - 1 or sizes.max() > self._limit:
                return False
        return not np.array_equal(state, self.state)  # a Stepper may round short steps to none

    @property
    def _limit(self) -> float:
        return CLEAR_GROWTH * float(np.abs(self.state).max())

    def _exceeds(self, state: Array, times: Array) -> bool:
        return bool(self._march(state, times)[0].max() > self._limit)

    def _march(self, state: Array, times: Array) -> tuple[Array, Array, int]:
        return largest_entries(self.propagator, state, times, 0)


def _refined(times: Array, factor: int) -> Array:
    points = np.arange((len(times) - 1) * factor + 1) / factor
    return np.interp(points, np.arange(len(times)), times)
