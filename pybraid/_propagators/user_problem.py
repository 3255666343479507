"""What the user's problems have in common: a start to go by, and little else."""

import math
from abc import abstractmethod

import numpy as np

from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array
from pybraid._propagators.system import Advice, System

DEFAULT_RANK = 8
WRONG_DERIVATIVE = 1e-3  # a relative difference that finite differences do not explain


class UserProblem(System):
    _default_method: str | None

    def __init__(self, grid: TimeGrid, start: Array) -> None:
        self._t0, self._start, self._h = float(grid.start), start, float(grid.longest_step)

    @property
    def dimension(self) -> int:
        return self._start.size

    @property
    def _identity(self) -> object:
        return f"{type(self).__name__} on states of shape {self._start.shape}"

    def _typical(self, change: Array) -> float:
        """The size of a state, given how a first step might change it."""
        reach = float(np.abs(change).max(initial=0, where=np.isfinite(change)))
        return max(float(np.abs(self._start).max()), 1e-3 * reach) or 1.0

    def _ceiling(self, start: Array, last_sizes: list[float]) -> float:
        """Nothing bounds the solution. But growth that is steep, and steeper from step to step, is
        a blow-up that the span has cut short."""
        if len(last_sizes) < 3 or min(last_sizes) == 0:
            return math.inf
        first, second, third = last_sizes
        explosive = second > 2 * first and third / second > max(10, 2 * second / first)
        return 100 * max(1, float(np.abs(start).max())) if explosive else math.inf

    @property
    def _default_rank(self) -> int:
        return min(self.dimension, DEFAULT_RANK)

    def _advice(self, grid: TimeGrid) -> Advice:
        tol = 1e-9 * max(1, math.hypot(*self._start.flat))
        return Advice(method=self._default_method, relaxation="FCF", tol=tol, coarsening=(4,))

    @abstractmethod
    def _derivative_and_differences(self, y: Array, v: Array) -> tuple[str, Array, Array] | None:
        """The name of the user's derivative, its product with v at y, and that by differences."""

    def _suspicion(self, unsolved: bool) -> str:
        nudge, v = np.random.default_rng(0).uniform(0, 1, (2, self.dimension))
        y = self._start.ravel()
        y = y + 0.01 * (np.abs(y).max() or 1) * nudge  # off any symmetry that hides a fault
        try:
            compared = self._derivative_and_differences(y, v)
        except Exception:
            return ""  # a state of our own making must not cost the user the result
        if compared is None:
            return ""
        name, given, wanted = compared
        gap = np.linalg.norm(given - wanted) / (np.linalg.norm(wanted) or 1)
        if not gap > WRONG_DERIVATIVE:
            return ""
        return f"Check {name}: near y0, it differs from finite differences by {gap:.1%}."
