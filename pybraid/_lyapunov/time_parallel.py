"""Benettin's method on all time slices at once, followed by the correction of their joins."""

import contextlib
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pybraid._lyapunov.benettin import Benettin, Frame, StepError
from pybraid._lyapunov.options import BATCHES, LyapunovOptions, evenly
from pybraid._lyapunov.statistics import Batches
from pybraid._lyapunov.subspaces import JoinTolerance
from pybraid._lyapunov.time_slice import TimeSlice, signs_between
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.failure_notice import FailureNotice
from pybraid._propagators.system import quiet_overflow

# The share of the standard error that the joins together may add. It is small because their true
# effect can be five times the estimate, where the dynamics is far from normal.
SHARE_OF_ERROR = 1 / 15

StartFinder = Callable[[Benettin], Frame]  # of a slice: its state, and a guessed basis
BenettinFactory = Callable[[Propagator, LyapunovOptions, Callable[[], None], bool], Benettin]


class _OtherRankError(Exception):
    """Another rank has failed, and will say why."""


class ParallelSweep:
    """Every rank of the communicator has a slice. Only the first starts from the true basis."""

    def __init__(
        self,
        communicator: Communicator,
        stepper: Propagator,
        options: LyapunovOptions,
        time_slice: TimeSlice,
        benettin: BenettinFactory,
    ) -> None:
        self._communicator, self._options, self._slice = communicator, options, time_slice
        self._notice = FailureNotice(communicator)
        self._benettin = benettin(stepper, options, self._poll, communicator.rank > 0)

    def run(self, find_start: StartFinder, on_segment: Callable[[int], None]) -> StepError | None:
        """Collective. Return the earliest failure, if there is one."""
        with self._notice:
            failure = self._together(
                lambda: self._slice.advance(self._benettin, find_start(self._benettin), on_segment)
            )
            if failure is None and self._communicator.size > 1:
                failure = self._correct_joins()
        return failure

    def _correct_joins(self) -> StepError | None:
        """If the end of a slice changes, the next is corrected again, mostly by rotation alone."""
        communicator, tolerance = self._communicator, self._tolerance()
        self._has_new_end = True
        while any(communicator.all_gather(self._has_new_end)[:-1]):
            start = communicator.from_left(self._slice.end if self._has_new_end else None)
            if failure := self._together(partial(self._correct, start, tolerance)):
                return failure
        self._align_signs()
        return None

    def _correct(self, start: Frame | None, tolerance: JoinTolerance) -> None:
        self._has_new_end = start is not None and self._slice.correct(
            self._benettin, start, tolerance
        )

    def _align_signs(self) -> None:
        left, first = (
            self._communicator.from_left(self._slice.end.basis),
            self._slice.frames[0].basis,
        )
        signs = self._communicator.all_gather(signs_between(first if left is None else left, first))
        self._slice.flip(np.prod(signs[: self._communicator.rank + 1], axis=0))

    def _tolerance(self) -> JoinTolerance:
        """The errors of different joins are independent, as are those of different windows."""
        shares = self._communicator.all_gather((self._slice.edges, self._slice.growth))
        edges = np.unique(np.concatenate([edges for edges, _ in shares]))
        growth: Array = np.concatenate([growth for _, growth in shares])
        first = min(int(np.searchsorted(edges, self._options.first)), len(growth) // 2)
        cuts = evenly(first, len(growth), BATCHES)
        durations = np.diff(self._options.grid.times_at(edges[cuts]))
        scatter = Batches(np.add.reduceat(growth, cuts[:-1]), durations).standard_error
        allowed = (
            SHARE_OF_ERROR * scatter * durations.sum() / math.sqrt(self._communicator.size - 1)
        )
        return JoinTolerance(self._options.join_tol, allowed)

    def _together(self, work: Callable[[], None]) -> StepError | None:
        failure = None
        with (
            self._communicator.failing_together(),
            quiet_overflow(),
            contextlib.suppress(_OtherRankError),
        ):
            try:
                work()
            except StepError as error:
                self._notice.send()
                failure = error.step, error.fault
            except BaseException:
                self._notice.send()
                raise
        failures = [each for each in self._communicator.all_gather(failure) if each]
        return StepError(*min(failures)) if failures else None

    def _poll(self) -> None:
        if self._notice.received():
            raise _OtherRankError
