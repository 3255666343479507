"""The Jacobians of many time steps at once, by finite differences of a vectorized function.

A *transposed Jacobian* has in row j the change of the next state with entry j of this one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array, Indices
from pybraid._native.propagators import Propagator, Tracker

# The steps and their check are those of kernels/differences.c, applied to the whole time step.
STEPS = np.array([8e-6, -0.618034 * 8e-6])
TOLERANCE, NEGLIGIBLE_GAP = 2e-3, 1e-9
STEPS_BETWEEN_COMPARISONS = 1024

Flags = NDArray[np.bool_]


class StepBlock(NamedTuple):
    """Consecutive steps. A fault is 0 where the step has succeeded."""

    ends: Array
    transposed_jacobians: Array
    unreliable_shares: Array
    faults: Indices


class StepJacobians:
    """A step whose two one-sided slopes disagree is taken again alone, with the search for a better
    difference that a single state gets. So are a few others, to compare the two ways."""

    def __init__(self, propagator: Propagator, grid: TimeGrid, y0: Array) -> None:
        self._propagator, self._grid = propagator, grid
        self._tracker = Tracker(propagator, is_strict=True)
        self._lowest = self._highest = y0.ravel()

    def of_steps(self, first: int, states: Array) -> StepBlock:
        """From each row of `states`, of which the first is at this point of the grid."""
        sizes, count = self._entry_sizes(states), len(states)
        ends, jacobians, agree = self._in_one_batch(first, states, sizes)
        block = StepBlock(ends, jacobians, np.zeros(count), np.zeros(count, dtype=np.int64))
        compared = np.flatnonzero(agree)[::-STEPS_BETWEEN_COMPARISONS]
        batched = jacobians[compared]
        self._take_alone(first, states, compared, block)
        if not _are_close(batched, jacobians[compared], sizes):
            agree[:] = False
        self._take_alone(first, states, np.flatnonzero(~agree), block)
        return block

    def _entry_sizes(self, states: Array) -> Array:
        """The largest so far, but under an offset the range; 0 for an entry that has stayed 0."""
        columns = np.ascontiguousarray(states.T)
        self._lowest = np.minimum(self._lowest, columns.min(axis=1))
        self._highest = np.maximum(self._highest, columns.max(axis=1))
        self._tracker.note_states([self._lowest, self._highest])
        peaks, ranges = np.maximum(-self._lowest, self._highest), self._highest - self._lowest
        sizes: Array = np.clip(1e3 * np.where(ranges > 0, ranges, peaks), 1e-4 * peaks, peaks)
        return np.where(sizes > 0, sizes, 1e-3 * (sizes.max() or 1))

    def _in_one_batch(self, first: int, states: Array, sizes: Array) -> tuple[Array, Array, Flags]:
        """Time runs along the last axis here, so that NumPy's loops are long."""
        count, n = states.shape
        moves = np.vstack([np.zeros(n), *(np.diag(step * sizes) for step in STEPS)])
        moved = states + moves[:, np.newaxis]
        points = np.tile(np.arange(first, first + count), len(moves))
        stepped = self._propagator.step_batch(moved.reshape(-1, n), self._grid, points, 1)[0]
        ends = np.ascontiguousarray(stepped.reshape(-1, count, n).transpose(0, 2, 1))
        y = np.ascontiguousarray(states.T)
        exact_steps = (y + np.outer(STEPS, sizes)[..., np.newaxis]) - y
        ahead, behind = (ends[1:] - ends[0]).reshape(2, n, n, count) / exact_steps[:, :, np.newaxis]
        means = ahead + STEPS[0] / np.ptp(STEPS) * (behind - ahead)
        agree = _slopes_agree(means, ahead - behind, sizes)
        return ends[0].T, np.ascontiguousarray(means.transpose(2, 0, 1)), agree

    def _take_alone(self, first: int, states: Array, rows: Indices, block: StepBlock) -> None:
        tracker, grid, identity = self._tracker, self._grid, np.eye(states.shape[1])
        for row in rows.tolist():
            tracker.begin(states[row], identity, 2, False)  # so one step leaves them as they are
            tracker.advance(grid.times(range(first + row, first + row + 2)), grid.uniform_step or 0)
            block.ends[row], block.transposed_jacobians[row] = tracker.rows[0], tracker.rows[1:]
            block.unreliable_shares[row], block.faults[row] = (
                tracker.unreliable_share,
                tracker.fault,
            )
            if tracker.fault:
                return


def _slopes_agree(means: Array, gaps: Array, sizes: Array) -> Flags:
    """For each step, in units of the entries' sizes. The identity must not hide a small change."""
    units = (sizes[:, np.newaxis] / sizes)[..., np.newaxis]
    slopes = np.abs(means * units).max(axis=1)
    changes = np.abs(means * units - np.eye(len(sizes))[..., np.newaxis]).max(axis=1)
    allowed = TOLERANCE * np.minimum(slopes, changes) + NEGLIGIBLE_GAP
    agree: Flags = (np.abs(gaps * units).max(axis=1) <= allowed).all(axis=0)
    return agree


def _are_close(batched: Array, alone: Array, sizes: Array) -> bool:
    """Entry by entry, since a small entry's step may be lost in the rounding of a large one."""
    noise = 1e-7 * np.minimum(sizes / sizes[:, np.newaxis], 1e3)
    return bool(
        (np.abs(batched - alone) <= 0.01 * np.abs(alone - np.eye(len(sizes))) + noise).all()
    )
