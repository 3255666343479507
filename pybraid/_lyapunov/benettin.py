"""Carrying a state and its vectors over one leg of the span."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pybraid._lyapunov.options import Request
from pybraid._model.types import Array
from pybraid._native.propagators import Stepper, Tracker

STEPS_AT_ONCE = 2**14  # whose times are held in memory
SAFE_SPREAD = 18  # e¹⁸ costs eight digits, of the ten that finite differences have
NO_MEMORY = 4  # the StepOutcome of kernels/stepper.h


class Point(NamedTuple):
    state: Array
    basis: Array  # orthonormal rows
    memory: Array | None = None  # the stepper's


class Leg(NamedTuple):
    end: Point
    growth: Array
    triangle: Array | None
    spread: float


@dataclass
class StepError(Exception):
    step: int
    fault: int


class Walker:
    """`poll` is called about once a second, and may raise. Turning needs every leg's triangle."""

    def __init__(
        self, stepper: Stepper, request: Request, poll: Callable[[], None], may_turn: bool
    ) -> None:
        self._tracker, self._request, self._may_turn = Tracker(stepper, poll), request, may_turn

    def walk(self, start: Point, first: int, last: int) -> Leg:
        given = self._request.interval
        try:
            leg = self._attempt(start, first, last, given or 0)
            if given or leg.spread <= SAFE_SPREAD:
                return leg
        except StepError:
            if given or not len(start.basis):
                raise
        return self._attempt(start, first, last, 1)  # the adaptive interval was taken by surprise

    def skip(self, start: Point, first: int, last: int) -> Point:
        """Move the state alone."""
        end = self._attempt(start._replace(basis=start.basis[:0]), first, last, 0).end
        return end._replace(basis=start.basis)

    def _attempt(self, start: Point, first: int, last: int, interval: int) -> Leg:
        tracker, request, grid = self._tracker, self._request, self._request.grid
        with_triangle = self._may_turn or (
            request.vectors == "covariant" and last > request.kept[0]
        )
        tracker.begin(*start, interval, with_triangle)
        for step in range(first, last, STEPS_AT_ONCE):
            times = grid.times(range(step, min(step + STEPS_AT_ONCE, last) + 1))
            taken = tracker.advance(times, grid.uniform_step or 0)
            if tracker.fault == NO_MEMORY:
                raise MemoryError("no room for the tangent vectors; lower the rank")
            if tracker.fault:
                raise StepError(step + taken, tracker.fault)
        memory = tracker.finish()
        rows = tracker.rows.copy()
        return Leg(
            Point(rows[0], rows[1:], memory),
            tracker.growth.copy(),
            tracker.triangle,
            tracker.spread,
        )
