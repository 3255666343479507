"""The expected time of a solve, from counts and stated costs. docs/tuning.md has the model."""

import math
from dataclasses import dataclass
from itertools import count, pairwise, takewhile
from typing import NamedTuple

from pybraid._mgrit.nested_layout import longest_segment, memory_run
from pybraid._mgrit.tuning.coarse_errors import CoarseSteps
from pybraid._model.settings import Settings
from pybraid._model.step_cost import StepCost

# In nanoseconds: a message, each number in it, the core's work on an interval and on each number
# there, and the product with one entry of a Jacobian.
LATENCY, TRANSFER, INTERVAL, VECTOR_ENTRY, MATRIX_ENTRY = 2000, 2.0, 25, 1.5, 0.3
FIRST_WRITE = 2.0  # of a number to a new page of memory, which the system must supply and clear
# Ranks wait for the slowest: this share of a sweep for each doubling of their number.
WAITING = 0.04

# By coarse steps, an iteration leaves this share of the residual if they are the longest usable
# ones, and less with the square root of their length.
SLOWEST_CONTRACTION = 0.1
# A level's first residual is then so many digits above the probe's, give or take so many.
UNSEEN_DIGITS, UNCERTAIN_DIGITS = 0.5, 0.75
AMPLIFICATION = 100  # by Jacobians, it leaves the gap of their step times this
LARGEST_FIRST_ERROR = 0.1  # of a segment's first guess, in its growth from the gap
GROWTH = 0.25  # of perturbations, relative to the move of the state
# An iteration of the first guess by Newton's method finishes one step, and as many more as make
# this move; but no more than so many in all.
NEWTON_MOVE, MOST_NEWTON_STEPS = 0.3, 8
V_CYCLES = 5.5  # the start-up pass counts half
V_COARSEST_SWEEPS = 4.75  # the last cycle ends before that level, and locking shortens the others


class Hierarchy(NamedTuple):
    strides: tuple[int, ...]  # of the coarse levels
    by_jacobians: bool


@dataclass(frozen=True)
class CostModel:
    """Times are in nanoseconds, for the whole span."""

    coarse: CoarseSteps
    draft: Settings
    dimension: int
    windows: dict[bool, int]  # the steps in one, by whether it is corrected by Jacobians

    @property
    def sequential_time(self) -> float:
        return self.draft.steps * self.coarse.costs[0].alone

    @property
    def shares_calls(self) -> bool:
        """Whether a batch costs little more than one interval, as with a vectorized function."""
        fine = self.coarse.costs[0]
        return fine.shared > 16 * fine.each

    def nested_time(self, hierarchy: Hierarchy, mpi_ranks: int) -> float:
        strides = (1, *hierarchy.strides)
        segment = self._segment(hierarchy)
        if hierarchy.by_jacobians:
            time = self._time_by_jacobians(strides, segment, mpi_ranks)
        else:
            time = self._time_by_coarse_steps(strides, segment, mpi_ranks)
        window = self.windows[hierarchy.by_jacobians]
        tail = self._tail(strides, window % strides[-1], mpi_ranks)
        return self.draft.steps * (time / segment + tail / window)

    def _tail(self, strides: tuple[int, ...], steps: int, ranks: int) -> float:
        """The steps after a window's last coarsest one, which are a segment of their own."""
        return 2 * self._sweep(strides, steps, ranks) if steps else 0

    def v_cycle_time(self, mpi_ranks: int) -> float:
        """For the draft's settings. A middle level is swept once more than level 0."""
        settings = self.draft
        strides, sweeps = settings.strides, 1 + (settings.relaxation == "FCF")
        tangents = [1 + settings.rank * (level >= settings.defer_level) / 2 for level in (0, 1)]
        coarsest = self._coarsest_sweep(strides[-1], settings.window, mpi_ranks)
        time = V_COARSEST_SWEEPS * tangents[1] * coarsest
        for level, pair in enumerate(pairwise(strides)):
            share = (sweeps + (level > 0)) * tangents[level > 0]
            time += V_CYCLES * share * self._sweep(pair, settings.window, mpi_ranks, batched=False)
        return time * settings.steps / settings.window

    def _segment(self, hierarchy: Hierarchy) -> float:
        """Its expected length in fine steps."""
        if not hierarchy.by_jacobians:
            return self.windows[False]
        gap, _, move = self.coarse.error(hierarchy.strides[-1])
        blocks = max(math.log(LARGEST_FIRST_ERROR / gap), 0.5) / (GROWTH * move)
        most = min(self.windows[True], longest_segment(hierarchy.strides[0], self.dimension))
        return min(max(blocks, 4) * hierarchy.strides[-1], most)

    def _digits(self, stride: int) -> float:
        """By which the residual of a solution on this level exceeds the tolerance."""
        residual = self.coarse.error(stride).defect * math.sqrt(2 * self.draft.steps / stride)
        return math.log10(residual / self.draft.tol)

    def _time_by_jacobians(self, strides: tuple[int, ...], segment: float, ranks: int) -> float:
        time = self._first_guess(strides[-1], segment, ranks)
        for fine, coarse in pairwise(strides):
            digits = self._digits(coarse) - (max(self._digits(fine) - 1, 0) if fine > 1 else 0)
            gain = max(-math.log10(AMPLIFICATION * self.coarse.error(coarse).gap), 0.5)
            corrections = _iterations(digits, min(gain, 5)) + (coarse == strides[-1] and digits > 0)
            time += (1 + corrections) * self._sweep((fine, coarse), segment, ranks)
            time += corrections * self._recurrence(segment / coarse, ranks)
            time += min(corrections, 2) * self._jacobians(coarse, segment, ranks)
        return time

    def _time_by_coarse_steps(self, strides: tuple[int, ...], segment: float, ranks: int) -> float:
        digits = self._digits(strides[1]) + UNSEEN_DIGITS
        fine_sweeps = 1 + _whole_iterations(digits, self._gain(strides[1]))
        time = fine_sweeps * self._sweep(strides, segment, ranks)
        if len(strides) == 2:
            return time + fine_sweeps * self._coarsest_sweep(strides[1], segment, ranks)
        gain = self._gain(strides[-1]) / (1 + (len(strides) - 3) / 4)
        cycles = _iterations(self._digits(strides[-1]) + UNSEEN_DIGITS + fine_sweeps - 1, gain)
        time += (cycles + fine_sweeps) * self._sweep(strides[1:3], segment, ranks)
        time += self._new_memory(strides[1], segment, ranks)
        time += sum(
            2 * cycles * self._sweep(pair, segment, ranks) for pair in pairwise(strides[2:])
        )
        return time + (cycles + 1) * self._coarsest_sweep(strides[-1], segment, ranks)

    def _new_memory(self, stride: int, segment: float, ranks: int) -> float:
        """For level 1's states, arrivals and forcing. Two levels reuse that of short segments."""
        return 3 * segment / stride / ranks * self.dimension * FIRST_WRITE

    def _gain(self, stride: int) -> float:
        """In digits, of an iteration by coarse steps of this length."""
        return -math.log10(
            SLOWEST_CONTRACTION * math.sqrt(min(stride / self.coarse.longest_stride, 4))
        )

    def _sweep(
        self, strides: tuple[int, ...], segment: float, ranks: int, batched: bool = True
    ) -> float:
        """Of the first of these levels, with its residuals and their reduction."""
        fine, coarse = strides[:2]
        unit = memory_run(strides) if self.coarse.keeps_memory and fine == 1 and batched else coarse
        intervals = math.ceil(segment / unit / ranks) * min(unit, segment) / coarse
        cost, vectors = self.coarse.cost(fine), INTERVAL + VECTOR_ENTRY * self.dimension
        step = cost.of_batch(intervals) if batched else intervals * cost.alone
        work = coarse / fine * step + intervals * vectors * (1 if fine == 1 else coarse / fine / 2)
        doublings = math.log2(ranks)
        return work * (1 + WAITING * doublings) + LATENCY * (1 + 2 * doublings)

    def _coarsest_sweep(self, stride: int, segment: float, ranks: int) -> float:
        steps = segment / stride
        work = steps * (self.coarse.cost(stride).alone + INTERVAL + VECTOR_ENTRY * self.dimension)
        return work + self._gathering(steps, 3 * self.dimension, ranks)

    def _first_guess(self, stride: int, segment: float, ranks: int) -> float:
        if stride > self.coarse.newton_stride:
            return self._coarsest_sweep(stride, segment, ranks)
        steps = segment / stride
        pace = min(1 + NEWTON_MOVE / self.coarse.error(stride).move, MOST_NEWTON_STEPS)
        iteration = self.coarse.cost(stride).of_batch(4 * pace * (self.dimension + 1))
        return steps / pace * iteration + self._gathering(steps, self.dimension, ranks)

    def _jacobians(self, stride: int, segment: float, ranks: int) -> float:
        columns = math.ceil(segment / stride / ranks) * (self.dimension + 1)
        cost: StepCost = self.coarse.cost(stride)
        work = cost.of_batch(columns) + columns * (INTERVAL / 2 + VECTOR_ENTRY * self.dimension)
        return work + self._gathering(segment / stride, self.dimension**2, ranks)

    def _recurrence(self, steps: float, ranks: int) -> float:
        work = steps * (INTERVAL + MATRIX_ENTRY * self.dimension**2)
        return work + self._gathering(steps, 2 * self.dimension, ranks)

    def _gathering(self, steps: float, numbers: int, ranks: int) -> float:
        """Between rank 0 and all others, of so many numbers for each step."""
        messages = 2 * min(steps, 4 * ranks)
        return 0 if ranks == 1 else messages * LATENCY + steps * (INTERVAL + TRANSFER * numbers)


def _iterations(digits: float, gain: float) -> float:
    """On average, since the digits are known only roughly: none if clearly none are missing."""
    return max(min(digits / gain + 0.5, 4 * digits + 1), 0)


def _whole_iterations(digits: float, gain: float) -> float:
    """The mean number that the digits need, within their uncertainty."""
    low, spread = digits - UNCERTAIN_DIGITS, 2 * UNCERTAIN_DIGITS
    needs_more = (1 - (done * gain - low) / spread for done in count())
    return sum(min(chance, 1) for chance in takewhile(lambda chance: chance > 0, needs_more))
