"""Marching along the span on the steps of any level, and comparing them with finer steps."""

import math
from dataclasses import replace
from enum import Enum

import numpy as np

from pybraid._mgrit.scaling import LOOK_AHEAD, EntrySizes, entry_sizes
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator, in_units_of
from pybraid._propagators.system import System

LARGEST_GAP = 5e-3  # between a step and the finer ones that it stands for, relative to their move
LARGEST_EXCESS = 0.1  # of a step's logarithmic growth over theirs
LARGEST_FACTOR = 64  # beyond it, a comparison takes too many fine steps
ROUNDING = 1e-12  # of a state; steps that move it less are all alike


class StepQuality(Enum):
    ACCURATE = 1
    INACCURATE = 2
    UNSTABLE = 3


class LevelComparison:
    """Steps on any level.

    `rows` are a state at the fine point `at`, and its tangents. Those are in units of `scales`.
    """

    def __init__(
        self, system: System, grid: TimeGrid, hierarchy: Settings, at: int, state: Array
    ) -> None:
        self.strides, self._grid = hierarchy.strides, grid
        exact = replace(hierarchy, lock=False)  # shortcuts depend on which level is the coarsest
        self._unbuilt = system.propagators.for_levels(exact, grid.piece(at, 1), state)
        self._propagators: list[Propagator] = []
        self._origin, self.steps_taken = at, 0
        self._log = system.propagators.log
        self._first_call, self._calls_per_step = self._calls, 0.0
        self._sizes: EntrySizes | None = None
        self.scales: Array | None = None  # the units of all lengths, unless they are the user's
        if hierarchy.tol_is_relative:
            points = range(at, min(at + LOOK_AHEAD, grid.steps) + 1)
            self._sizes = entry_sizes(self._propagator(0), grid, points, state.ravel())
            self._calls_per_step = (self._calls - self._first_call) / (3 * len(points))
            self.note_sizes(state.ravel())

    @property
    def _calls(self) -> int:
        return 0 if self._log is None else self._log.calls

    @property
    def work(self) -> float:
        """The calls of the user's functions so far, in fine steps; 0 if they are not counted."""
        return self._calls_per_step and (self._calls - self._first_call) / self._calls_per_step

    def note_sizes(self, state: Array) -> None:
        """Let the scales follow the largest entries so far."""
        if self._sizes is not None:
            self._sizes = self._sizes.including(state)
            self.scales = self._sizes.scales()

    def steps_left(self, level: int, at: int) -> int:
        return (self._grid.steps - at) // self.strides[level]

    def can_compare(self, level: int, at: int) -> bool:
        """Whether a step of this level begins here, and is cheap to compare."""
        return (at - self._origin) % self.strides[level] == 0 and self._is_near(level)

    def steps_to_meet_coarser(self, level: int, at: int, least: int) -> int:
        """The fewest steps, from `least` up, that end where the next level can be compared."""
        if level + 1 == len(self.strides) or not self._is_near(level + 1):
            return least
        done = (at - self._origin) // self.strides[level]
        return least + -(done + least) % self._factor(level + 1)

    def _factor(self, level: int) -> int:
        return self.strides[level] // self.strides[level - 1]

    def _is_near(self, level: int) -> bool:
        return self._factor(level) <= LARGEST_FACTOR

    def march(self, level: int, rows: Array, at: int, steps: int) -> tuple[Array, Array] | None:
        """The rows after so many steps, and the logarithmic growth of the tangents; or None."""
        stride, self.steps_taken = self.strides[level], self.steps_taken + steps
        times = self._grid.times(range(at, at + steps * stride + 1, stride))
        propagator, h = self._propagator(level), stride * (self._grid.uniform_step or 0)
        if self.scales is None:
            return propagator.march(rows, times, h)
        scaled = np.vstack([rows[0] / self.scales, rows[1:]])
        marched = in_units_of(propagator, self.scales).march(scaled, times, h)
        if marched is not None:
            marched[0][0] *= self.scales
        return marched

    def _propagator(self, level: int) -> Propagator:
        while len(self._propagators) <= level:
            self._propagators.append(next(self._unbuilt))
        return self._propagators[level]

    def _size(self, vector: Array) -> float:
        return float(np.linalg.norm(vector if self.scales is None else vector / self.scales))

    def compare(self, level: int, rows: Array, at: int) -> StepQuality:
        """Compare one step with those of the level below."""
        if level == 0 or not self.steps_left(level, at):
            return StepQuality.ACCURATE
        factor = self._factor(level)
        coarse, fine = self.march(level, rows, at, 1), self.march(level - 1, rows, at, factor)
        if coarse is None or fine is None or _excess(coarse[1], fine[1]) > LARGEST_EXCESS:
            return StepQuality.UNSTABLE
        grows_fast = fine[1].max(initial=0) > factor * LARGEST_EXCESS
        if grows_fast and self.compare(level - 1, rows, at) is StepQuality.UNSTABLE:
            return StepQuality.UNSTABLE  # it has been compared with an unstable level
        gap, move = self._size(coarse[0][0] - fine[0][0]), self._size(fine[0][0] - rows[0])
        accurate = gap <= LARGEST_GAP * move + ROUNDING * self._size(rows[0])
        return StepQuality.ACCURATE if accurate else StepQuality.INACCURATE


def _excess(coarse: Array, fine: Array) -> float:
    return float(coarse.max(initial=-math.inf) - fine.max(initial=0))
