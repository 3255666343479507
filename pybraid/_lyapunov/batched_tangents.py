"""The analysis of a vectorized function: a solve finds each window of the trajectory, the Jacobians
of its steps are found in batches, and Benettin's method then needs only products of matrices."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pybraid._lyapunov.analysis import Analysis
from pybraid._lyapunov.benettin import Benettin, Frame, StepError
from pybraid._lyapunov.options import LyapunovOptions
from pybraid._lyapunov.step_jacobians import StepBlock, StepJacobians
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator
from pybraid._propagators.system import System

BLOCK_ENTRIES = 2**16  # in the Jacobians that are held at once
ENTRIES_PER_VECTOR = 1024  # of a Jacobian, which then costs no more than one vector by itself


def can_batch_tangents(system: System, settings: Settings, rank: int) -> bool:
    """A derivative that the user has given is more accurate, though called state by state."""
    return (
        system.propagators.batching(settings.method).kind == "vectorized"
        and not system.propagators.has_derivative
        and system.dimension**2 <= ENTRIES_PER_VECTOR * min(rank, 16)
    )


class KnownSteps:
    """Consecutive states of the trajectory, with the Jacobians of one block of their steps."""

    def __init__(self, jacobians: StepJacobians, first: int, states: Array) -> None:
        self._jacobians, self._first, self._states = jacobians, first, states
        blocks = max(math.ceil(len(states) / max(BLOCK_ENTRIES // states.shape[1] ** 2, 32)), 1)
        self._length = math.ceil(len(states) / blocks)
        self._held: tuple[int, StepBlock] | None = None

    def block_at(self, step: int) -> tuple[StepBlock, int]:
        """The block that has this step, and its row there."""
        row = (step - self._first) % self._length
        if self._held is None or self._held[0] != step - row:
            states = self._states[step - row - self._first :][: self._length]
            self._held = step - row, self._jacobians.of_steps(step - row, states)
        return self._held[1], row

    def state_at(self, point: int) -> Array:
        if point - self._first < len(self._states):
            return np.asarray(self._states[point - self._first])
        block, row = self.block_at(point - 1)
        return np.asarray(block.ends[row])


class KnownStepsBenettin(Benettin):
    def __init__(
        self,
        steps: KnownSteps,
        propagator: Propagator,
        options: LyapunovOptions,
        poll: Callable[[], None],
        may_rotate: bool,
    ) -> None:
        super().__init__(propagator, options, poll, may_rotate)
        self._steps = steps

    def _take_steps(self, first: int, last: int) -> tuple[Array, float]:
        step, unreliable = first, 0.0
        while step < last:
            block, row = self._steps.block_at(step)
            rows = slice(row, min(row + last - step, len(block.ends)))
            if block.faults[rows].any():
                failed = int(np.flatnonzero(block.faults[rows])[0])
                raise StepError(step + failed, int(block.faults[row + failed]))
            taken = self._tracker.multiply(block.transposed_jacobians[rows])
            if self._tracker.fault:
                raise StepError(step + taken, self._tracker.fault)
            step, unreliable = step + taken, unreliable + block.unreliable_shares[rows].sum()
        return self._steps.state_at(last), unreliable / (last - first)


def window_callback(analysis: Analysis) -> Callable[[Array, Array], None]:
    """For a solve that keeps every state. Each call is collective."""
    grid = analysis.task.grid
    jacobians = StepJacobians(analysis.propagator, grid, analysis.task.y0)

    def analyse_states(t: Array, y: Array) -> None:
        if analysis.failure is not None:
            return
        first = int(grid.nearest(t[:1])[0]) if len(t) else 0
        states = y.reshape(len(t), analysis.task.y0.size)[: grid.steps - first]
        time_slice = analysis.slice_between(first, first + len(states), {})
        benettin = partial(KnownStepsBenettin, KnownSteps(jacobians, first, states))
        analysis.extend(time_slice, lambda _: Frame(states[0], analysis.basis), benettin=benettin)

    return analyse_states
