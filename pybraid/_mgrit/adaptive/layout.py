"""The time grid of the next window, before its solution is known."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pybraid._mgrit.adaptive.control import StepControl
from pybraid._mgrit.adaptive.hierarchy import whole_stride
from pybraid._mgrit.adaptive.local_errors import TARGET, LocalErrors
from pybraid._mgrit.separate_steps import Path
from pybraid._model.grid import TimeGrid, listed_grid
from pybraid._model.tolerances import Tolerances
from pybraid._model.types import Array

SWEEP_ACCURACY = 1e-5  # relative; a chaotic sweep stays near the solution for 3 or 4 Lyapunov times
FEWEST_PARTS = 2  # of a step of the sweep
USUAL_SHARE = 0.8  # of the steps of the sweep, that become exactly one coarse step
PARTS_OF_MAX_STEP = 4
LARGEST_CORRECTION = 4  # of the expected number of parts, by a trial step


def looseness(tolerances: Tolerances, state: Array) -> float:
    """The factor from the user's tolerances to those of the sweep."""
    return max(SWEEP_ACCURACY / tolerances.relative(state), 1)


def expected_parts(tolerances: Tolerances, state: Array, power: int) -> float:
    """The number of fine steps in a step of the sweep, if errors follow their leading term."""
    return max(float((looseness(tolerances, state) / TARGET) ** (1 / power)), FEWEST_PARTS)


def sweep_tolerances(tolerances: Tolerances, state: Array) -> Tolerances:
    loose = tolerances.loosened(looseness(tolerances, state))
    return replace(loose, max_step=PARTS_OF_MAX_STEP * tolerances.max_step)


class Layout(NamedTuple):
    grid: TimeGrid
    stride: int  # the fine steps in one step of the coarsest level


def divided(sweep: Path, errors: LocalErrors, most_steps: int) -> Layout:
    """Collective. Between the sweep's times, equal steps that should meet the tolerances.

    One fine step from each state of the sweep shows how many are needed. Their number is a multiple
    of the stride, so that no coarse step is longer than the sweep's.
    """
    t, lengths, tolerances = sweep.t, np.diff(sweep.t), errors.tolerances
    expected = expected_parts(tolerances, sweep.y[0], errors.estimator.power)
    trials = lengths / expected
    excess = errors.excess(errors.of_trials(t[:-1], t[:-1] + trials, sweep.y[:-1]))
    density = np.minimum(excess, LARGEST_CORRECTION) / trials
    density[:-1] = np.maximum(density[:-1], density[1:])  # both ends of a step count
    needed = np.maximum(lengths * np.maximum(density, 1 / tolerances.max_step), 1)
    stride = whole_stride(float(np.quantile(needed, USUAL_SHARE)))
    ends = np.cumsum([0, *stride * np.ceil(needed / stride - 1e-9)])
    times = np.interp(np.arange(min(ends[-1], most_steps) + 1), ends, t)
    return Layout(listed_grid(np.unique(times)), stride)


def equal_steps(control: StepControl, stop: float, steps: int, most_steps: int) -> Layout:
    """So many, or all up to `stop` if they are not many more."""
    start, step = control.t, control.equal_step
    stride = whole_stride(control.coarse_step / step)
    left = math.ceil((stop - start) / step)
    if left <= min(1.25 * steps, most_steps):
        return Layout(TimeGrid(start, stop, left, (stop - start) / left), stride)
    return Layout(TimeGrid(start, start + steps * step, steps, step), stride)
