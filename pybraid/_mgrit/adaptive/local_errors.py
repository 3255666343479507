"""SciPy's estimate of the local error, for many steps at once."""

from dataclasses import dataclass

import numpy as np

from pybraid._methods.embedded import ErrorEstimator
from pybraid._mgrit.separate_steps import Path, fine_propagator, take_steps
from pybraid._mgrit.window import Task, Window
from pybraid._model.grid import share
from pybraid._model.settings import Settings
from pybraid._model.tolerances import Tolerances
from pybraid._model.types import Array
from pybraid._propagators.system import quiet_overflow

# The error that a grid aims at, as a share of the tolerance. The margin is for what the layout
# cannot foresee: a step that fails the check costs the rest of its window.
TARGET = 0.1


@dataclass(frozen=True)
class LocalErrors:
    """Errors are shares of the tolerance, and infinite where a step fails. All ranks get all."""

    task: Task
    settings: Settings
    tolerances: Tolerances
    estimator: ErrorEstimator

    def of_window(self, window: Window) -> Array:
        """Collective. They include the residuals that MGRIT has left."""
        t, y = Path.of(window, self.task.communicator)
        with self.task.communicator.failing_together():
            mine = self._estimate(t[:-1], t[1:], y[:-1], y[1:])
        return np.concatenate(self.task.communicator.all_gather(mine))

    def of_trials(self, starts: Array, stops: Array, states: Array) -> Array:
        """Collective. Of one step from each state; the ranks share the work."""
        communicator = self.task.communicator
        rows = share(len(states), communicator.rank, communicator.size)
        starts, stops, states = (each[rows.start : rows.stop] for each in (starts, stops, states))
        with communicator.failing_together():
            ends = take_steps(fine_propagator(self.task, self.settings), starts, stops, states)
            mine = self._estimate(starts, stops, states, ends)
        return np.concatenate(communicator.all_gather(mine))

    def excess(self, errors: Array) -> Array:
        """The factors by which the steps are too long for the target."""
        return np.asarray((errors / TARGET) ** (1 / self.estimator.power))

    def _estimate(self, starts: Array, stops: Array, before: Array, after: Array) -> Array:
        norms = []
        with quiet_overflow():
            for method in self.estimator.embedded:
                propagator = fine_propagator(self.task, self.settings, method)
                gaps = take_steps(propagator, starts, stops, before) - after
                norms.append(self.tolerances.norms(gaps, before, after))
            errors = self.estimator.combine(norms)
        return np.where(np.isnan(errors), np.inf, errors)
