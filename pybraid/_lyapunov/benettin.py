"""Benettin's method over one segment. The loop over its steps is in kernels/tracker.pxi."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pybraid._lyapunov.options import LyapunovOptions
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator, Tracker

STEPS_AT_ONCE = 2**14  # whose times are held in memory
SAFE_SPREAD = 18  # e¹⁸ costs eight digits, of the ten that finite differences have


class Frame(NamedTuple):
    state: Array
    basis: Array  # orthonormal rows
    memory: Array | None = None  # what the stepper keeps from step to step


class Segment(NamedTuple):
    """`Tracker` describes the last four."""

    end: Frame
    growth: Array
    triangle: Array | None
    spread: float
    unreliable_share: float


@dataclass
class StepError(Exception):
    step: int
    fault: int


class Benettin:
    """`poll` is called about once a second, and may raise. Rotating a slice needs its triangles."""

    def __init__(
        self,
        stepper: Propagator,
        options: LyapunovOptions,
        poll: Callable[[], None],
        may_rotate: bool,
    ) -> None:
        self._tracker = Tracker(stepper, poll, is_strict=True)
        self._options, self._may_rotate = options, may_rotate

    def advance(self, start: Frame, first: int, last: int) -> Segment:
        given = self._options.interval
        try:
            segment = self._attempt(start, first, last, given or 0)
            if given or segment.spread <= SAFE_SPREAD:
                return segment
        except StepError:
            if given or not len(start.basis):
                raise
        return self._attempt(start, first, last, 1)  # the adaptive interval was too long

    def advance_state(self, start: Frame, first: int, last: int) -> Frame:
        end = self._attempt(start._replace(basis=start.basis[:0]), first, last, 0).end
        return end._replace(basis=start.basis)

    def _attempt(self, start: Frame, first: int, last: int, interval: int) -> Segment:
        tracker, options = self._tracker, self._options
        is_covariant = options.vectors == "covariant" and last > options.kept[0]
        tracker.begin(start.state, start.basis, interval, self._may_rotate or is_covariant)
        tracker.restore_memory(start.memory)
        state, unreliable_share = self._take_steps(first, last)
        memory = tracker.finish()
        end = Frame(state, tracker.rows[1:].copy(), memory)
        growth = tracker.growth.copy()
        return Segment(end, growth, tracker.triangle, tracker.spread, unreliable_share)

    def _take_steps(self, first: int, last: int) -> tuple[Array, float]:
        """Return the last state, and the share of the finite differences that were unreliable."""
        tracker, grid = self._tracker, self._options.grid
        for step in range(first, last, STEPS_AT_ONCE):
            times = grid.times(range(step, min(step + STEPS_AT_ONCE, last) + 1))
            taken = tracker.advance(times, grid.uniform_step or 0)
            if tracker.is_out_of_memory:
                raise MemoryError("no room for the tangent vectors; lower the rank")
            if tracker.fault:
                raise StepError(step + taken, tracker.fault)
        return tracker.rows[0].copy(), tracker.unreliable_share
