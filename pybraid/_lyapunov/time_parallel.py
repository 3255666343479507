"""Slices side by side: each rank walks its own, and then the joins are mended."""

import contextlib
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pybraid._lyapunov.benettin import Point, StepError, Walker
from pybraid._lyapunov.options import BATCHES, Request, evenly
from pybraid._lyapunov.statistics import Batches
from pybraid._lyapunov.subspaces import Tolerance
from pybraid._lyapunov.time_slice import Slice, signs_between
from pybraid._model.types import Array
from pybraid._native.propagators import Stepper
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.failure_notice import FailureNotice
from pybraid._propagators.system import quiet_overflow

# Of the standard error, which the joins together may add. Their true effect can be five times the
# estimate, where the vectors are far from normal.
SHARE_OF_ERROR = 1 / 15

Approach = Callable[[Walker], Point]  # finds the start of a slice: its state, and a guessed basis


class _AlarmError(Exception):
    """Another rank has failed, and will say why."""


class Relay:
    """Every rank of the communicator has a slice. Only the first starts from the true basis."""

    def __init__(
        self, communicator: Communicator, stepper: Stepper, request: Request, mine: Slice
    ) -> None:
        self._communicator, self._request, self._mine = communicator, request, mine
        self._alarm = FailureNotice(communicator)
        self._walker = Walker(stepper, request, self._poll, may_turn=communicator.rank > 0)

    def run(self, approach: Approach, on_leg: Callable[[int], None]) -> StepError | None:
        """Collective. Return the earliest failure, if there is one."""
        with self._alarm:
            failure = self._together(
                lambda: self._mine.walk(self._walker, approach(self._walker), on_leg)
            )
            if failure is None and self._communicator.size > 1:
                failure = self._mend_joins()
        return failure

    def _mend_joins(self) -> StepError | None:
        """A slice whose end changes has the next one mended again, mostly by turning alone."""
        communicator, tolerance = self._communicator, self._tolerance()
        self._has_new_end = True
        while any(communicator.all_gather(self._has_new_end)[:-1]):
            start = communicator.from_left(self._mine.end if self._has_new_end else None)
            if failure := self._together(partial(self._mend, start, tolerance)):
                return failure
        self._align_signs()
        return None

    def _mend(self, start: Point | None, tolerance: Tolerance) -> None:
        self._has_new_end = start is not None and self._mine.mend(self._walker, start, tolerance)

    def _align_signs(self) -> None:
        left, first = self._communicator.from_left(self._mine.end.basis), self._mine.points[0].basis
        signs = self._communicator.all_gather(signs_between(first if left is None else left, first))
        self._mine.flip(np.prod(signs[: self._communicator.rank + 1], axis=0))

    def _tolerance(self) -> Tolerance:
        """The errors of different joins are independent, as are those of different windows."""
        shares = self._communicator.all_gather((self._mine.edges, self._mine.growth))
        edges = np.unique(np.concatenate([edges for edges, _ in shares]))
        growth: Array = np.concatenate([growth for _, growth in shares])
        first = min(int(np.searchsorted(edges, self._request.first)), len(growth) // 2)
        cuts = evenly(first, len(growth), BATCHES)
        durations = np.diff(self._request.grid.times_at(edges[cuts]))
        scatter = Batches(np.add.reduceat(growth, cuts[:-1]), durations).standard_error
        allowed = (
            SHARE_OF_ERROR * scatter * durations.sum() / math.sqrt(self._communicator.size - 1)
        )
        return Tolerance(self._request.join_tol, allowed)

    def _together(self, work: Callable[[], None]) -> StepError | None:
        failure = None
        with (
            self._communicator.failing_together(),
            quiet_overflow(),
            contextlib.suppress(_AlarmError),
        ):
            try:
                work()
            except StepError as error:
                self._alarm.sound()
                failure = error.step, error.fault
            except BaseException:
                self._alarm.sound()
                raise
        failures = [each for each in self._communicator.all_gather(failure) if each]
        return StepError(*min(failures)) if failures else None

    def _poll(self) -> None:
        if self._alarm.heard():
            raise _AlarmError
