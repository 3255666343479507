"""Marching along the span on the steps of any level, and comparing them with finer steps."""

import math
from dataclasses import replace
from enum import Enum

import numpy as np

from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator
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
    """Steps on any level. `rows` are a state and its tangents, at the fine point `at`."""

    def __init__(
        self, system: System, grid: TimeGrid, hierarchy: Settings, at: int, state: Array
    ) -> None:
        self.strides, self._grid = hierarchy.strides, grid
        exact = replace(hierarchy, lock=False)  # shortcuts depend on which level is the coarsest
        self._unbuilt = system.propagators.for_levels(exact, grid.piece(at, 1), state)
        self._propagators: list[Propagator] = []
        self._origin, self.steps_taken = at, 0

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
        while len(self._propagators) <= level:
            self._propagators.append(next(self._unbuilt))
        stride, self.steps_taken = self.strides[level], self.steps_taken + steps
        times = self._grid.times(range(at, at + steps * stride + 1, stride))
        return self._propagators[level].march(rows, times, stride * (self._grid.uniform_step or 0))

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
            return (
                StepQuality.UNSTABLE
            )  # it has only looked good beside a level that is unstable too
        gap, move = _size(coarse[0][0] - fine[0][0]), _size(fine[0][0] - rows[0])
        accurate = gap <= LARGEST_GAP * move + ROUNDING * _size(rows[0])
        return StepQuality.ACCURATE if accurate else StepQuality.INACCURATE


def _excess(coarse: Array, fine: Array) -> float:
    return float(coarse.max(initial=-math.inf) - fine.max(initial=0))


def _size(vector: Array) -> float:
    return float(np.linalg.norm(vector))
