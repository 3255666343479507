"""Finding the zeros of the user's event functions along a converged path."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pybraid._mgrit.sampling.interpolation import Interpolation
from pybraid._mgrit.separate_steps import Path
from pybraid._mgrit.window import Task
from pybraid._model.dense_output import DenseOutput
from pybraid._model.types import Array

ROOT_TOLERANCE = 4 * sys.float_info.epsilon


@dataclass(frozen=True)
class Event:
    function: Callable[..., Any]
    direction: int  # of the sign changes that count, in the order of integration; 0 for both
    limit: float  # the occurrence that ends the solve; may be infinite

    @classmethod
    def checked(cls, function: Any) -> Event:
        if not callable(function):
            raise TypeError(f"events must be a function or a list of functions, not {function!r}")
        direction = getattr(function, "direction", 0)
        if not isinstance(direction, Real) or math.isnan(direction):
            raise TypeError(f"the direction of an event must be a number, not {direction!r}")
        terminal: Any = getattr(function, "terminal", None) or 0
        if not isinstance(terminal, Real | np.bool_) or terminal < 0 or float(terminal) % 1:
            raise ValueError(
                f"terminal must be True, False or a positive integer, not {terminal!r}"
            )
        return cls(function, int(np.sign(float(direction))), float(terminal) or math.inf)


class Occurrence(NamedTuple):
    t: float
    event: int
    step: int  # of the path
    state: Array


class EventSearch:
    """On one rank. An exception is kept, since a terminal event may come before its time."""

    def __init__(self, task: Task, path: Path, interpolation: Interpolation) -> None:
        self._task, self._path, self._interpolation = task, path, interpolation
        self.error: Exception | None = None
        self.error_time = math.inf  # the start of the step in which it was raised

    def occurrences(self, number: int, event: Event) -> list[Occurrence]:
        values = self._values(event)
        before, after = values[:-1], values[1:]
        # A zero on a time point belongs to the step that ends there, or to the very first step.
        leaves_zero = (before == 0) & (self._path.t[: len(before)] == self._task.grid.start)
        rises = ((before < 0) | leaves_zero) & (after >= 0) & (event.direction >= 0)
        falls = ((before > 0) | leaves_zero) & (after <= 0) & (event.direction <= 0)
        steps = np.flatnonzero(rises | falls)
        states = self._interpolation.within(steps)
        roots = [self._root(event, states, row) for row in range(len(steps))]
        return [Occurrence(t, number, int(k), states(t)) for t, k in zip(roots, steps, strict=True)]

    def _values(self, event: Event) -> Array:
        """At the points of the path, up to the first at which the function raises."""
        values: list[float] = []
        try:
            for t, y in zip(*self._for_user(*self._path), strict=True):
                values.append(self._value(event, t, y))
        except Exception as error:
            time = float(self._path.t[max(len(values) - 1, 0)])
            if time < self.error_time:
                self.error, self.error_time = error, time
        return np.array(values)

    def _root(self, event: Event, states: DenseOutput, row: int) -> float:
        from scipy.optimize import brentq  # slow to load

        def value(t: float) -> float:
            times = np.array([t])
            (time,), (state,) = self._for_user(times, states(times))
            return self._value(event, time, state)

        start, stop = states.steps[row]
        return brentq(value, start, stop, xtol=ROOT_TOLERANCE * (stop - start), disp=False)

    def _for_user(self, t: Array, y: Array) -> tuple[list[float], Any]:
        """The states are copies, which the function may change."""
        coordinates, shape = self._task.coordinates, (len(y), *self._task.y0.shape)
        return coordinates.times(t).tolist(), coordinates.user_states(y.reshape(shape).copy())

    def _value(self, event: Event, t: float, y: Any) -> float:
        value = event.function(t, y, *self._task.args)
        if not isinstance(value, float):
            array = np.asarray(value)
            if array.size != 1 or array.dtype.kind not in "biuf":
                raise TypeError(f"an event must return one real number, not {value!r}")
            value = float(array.item())
        if math.isnan(value):  # which would hide a change of sign
            raise ValueError(f"an event has returned NaN at t = {t:.6g}")
        return value
