"""Polynomials through shorter steps of the method itself.

A shorter step is at least as accurate and as stable as the whole one. So this serves every method
and every Stepper, also on stiff problems, and needs nothing from the neighbouring steps.
"""

import numpy as np

from pybraid._methods.catalogue import tableau_of
from pybraid._mgrit.separate_steps import Path, fine_propagator, take_steps
from pybraid._mgrit.window import Task
from pybraid._model.dense_output import DenseOutput, nodes
from pybraid._model.settings import Settings
from pybraid._model.types import Array, Indices

BLACK_BOX_DEGREE = 5


class Interpolation:
    def __init__(self, task: Task, settings: Settings, path: Path) -> None:
        self._path, self._propagator = path, fine_propagator(task, settings)
        self._coordinates = task.coordinates
        method = settings.method
        self._degree = BLACK_BOX_DEGREE if method is None else tableau_of(method).order

    def everywhere(self) -> DenseOutput:
        return self.within(np.arange(max(len(self._path.t) - 1, 0)))

    def within(self, steps: Indices) -> DenseOutput:
        """In these steps of the path only."""
        t, y = self._path
        starts, stops = t[steps], t[steps + 1]
        states = np.empty((len(steps), self._degree + 1, y.shape[1]))
        states[:, 0], states[:, -1] = y[steps], y[steps + 1]
        for column, node in enumerate(nodes(self._degree)[1:-1], 1):
            ends = starts + node * (stops - starts)
            states[:, column] = take_steps(self._propagator, starts, ends, states[:, 0])
        for start in starts[~np.isfinite(states).all(axis=(1, 2))]:
            at = self._coordinates.times(start)
            raise ValueError(f"cannot interpolate: a shorter step from t = {at:.6g} has failed")
        return DenseOutput(np.column_stack([starts, stops]), states)

    def at(self, times: Array) -> Array:
        """The states at sorted times on the path."""
        points = np.searchsorted(self._path.t, times)
        states, between = self._path.y[points], self._path.t[points] != times
        if between.any():
            states[between] = self.within(np.unique(points[between]) - 1)(times[between])
        return states
