"""Single steps from states that are already known. They are independent, and so go in batches."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pybraid._methods.tableau import Tableau
from pybraid._mgrit.window import Task, Window
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.system import quiet_overflow


class Path(NamedTuple):
    """Consecutive points of a trajectory, with flat states."""

    t: Array
    y: Array

    @classmethod
    def of(cls, window: Window, communicator: Communicator) -> Path:
        """Collective. The steps that end on this rank's points: each step is on one rank."""
        t, y = window.piece.times, window.y
        left = communicator.from_left((t[-1:], y[-1:]))
        if left is None or not len(t):
            return cls(t, y)
        return cls(np.concatenate([left[0], t]), np.concatenate([left[1], y]))


def fine_propagator(task: Task, settings: Settings, method: Tableau | None = None) -> Propagator:
    """By the method of the settings, unless another is given."""
    settings = replace(settings.within(1), method=method or settings.method)
    return next(task.system.propagators.for_levels(settings, task.grid.piece(0, 1), task.y0))


def take_steps(propagator: Propagator, starts: Array, stops: Array, states: Array) -> Array:
    """One step from each row of `states`. A row is NaN if its step fails."""
    if not len(states):
        return states.copy()
    times = np.column_stack([starts, stops]).ravel()
    grid = TimeGrid(times[0], times[-1], len(times) - 1, np.inf, times)
    with quiet_overflow():
        try:
            ends = propagator.step_batch(states, grid, np.arange(0, len(times), 2), 1)[0]
        except NotImplementedError:
            ends = _step_in_turn(propagator, times.reshape(-1, 2), states)
    ends[stops == starts] = states[stops == starts]
    return ends


def _step_in_turn(propagator: Propagator, intervals: Array, states: Array) -> Array:
    ends = np.full_like(states, np.nan)
    for row, interval in enumerate(intervals):
        if marched := propagator.march(states[row : row + 1], interval, 0):
            ends[row] = marched[0][0]
    return ends
