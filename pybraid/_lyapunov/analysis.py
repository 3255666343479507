"""The growth of the vectors over the whole span, collected from its slices."""

from collections.abc import Callable, Mapping

import numpy as np

from pybraid._lyapunov.benettin import Benettin, StepError
from pybraid._lyapunov.ginelli import LyapunovVectors
from pybraid._lyapunov.options import LyapunovOptions
from pybraid._lyapunov.time_parallel import BenettinFactory, ParallelSweep, StartFinder
from pybraid._lyapunov.time_slice import TimeSlice, signs_between
from pybraid._mgrit.window import Task
from pybraid._model.settings import Settings
from pybraid._model.types import Array, Indices


class Analysis:
    """All but the vectors is the same on every rank."""

    def __init__(
        self, task: Task, settings: Settings, options: LyapunovOptions, basis: Array
    ) -> None:
        self.task, self.settings, self.options = task, settings, options
        self.basis = np.linalg.qr(basis.T)[0].T.copy()  # where the analysis has got to
        self.basis *= signs_between(self.basis, basis)[:, np.newaxis]
        self.vectors = LyapunovVectors(options, task.communicator, task.system.dimension)
        self.growth = np.zeros((len(options.edges) - 1, options.rank))
        self.mismatch, self.overlap, self.spread = np.zeros(options.rank), 0.0, 0.0
        self.unreliable_steps = 0.0  # after the transient; a step counts by its share
        self.last_sizes: list[float] = []
        self.failure: StepError | None = None
        with task.communicator.failing_together():
            first_step = task.grid.piece(0, 1)
            self.propagator = next(
                task.system.propagators.for_levels(settings.within(1), first_step, task.y0)
            )

    def slice_between(
        self, first: int, last: int, known_states: Mapping[int, Array]
    ) -> TimeSlice | None:
        if first == last:
            return None
        edges = self.options.edges
        inner = edges[np.searchsorted(edges, first) : np.searchsorted(edges, last)]
        return TimeSlice(
            self.options, np.union1d(inner, [first, last, *known_states]), known_states
        )

    def extend(
        self,
        time_slice: TimeSlice | None,
        find_start: StartFinder,
        on_segment: Callable[[int], None] = lambda _: None,
        benettin: BenettinFactory = Benettin,
    ) -> None:
        """Collective. Continue the analysis over the ranks' slices, which are in rank order."""
        communicator, failure = self.task.communicator, None
        with communicator.among(time_slice is not None) as busy, communicator.failing_together():
            if time_slice is not None:
                sweep = ParallelSweep(busy, self.propagator, self.options, time_slice, benettin)
                failure = sweep.run(find_start, on_segment)
        owners = np.flatnonzero(communicator.all_gather(time_slice is not None)).tolist()
        self.failure = communicator.broadcast(failure, owners[0])
        if self.failure is None:
            self.basis = communicator.broadcast(
                time_slice.end.basis if time_slice else self.basis, owners[-1]
            )
            self._add_growth(time_slice)
            self._add_joins(time_slice)
            self._add_unreliable_steps(time_slice)
            self.vectors.add(time_slice)

    def growth_between(self, edges: Indices) -> Array:
        cuts = np.searchsorted(self.options.edges, edges)
        return np.add.reduceat(self.growth[: cuts[-1]], cuts[:-1])

    def _add_growth(self, time_slice: TimeSlice | None) -> None:
        share = None
        if time_slice is not None:
            share = (
                time_slice.edges[:-1],
                time_slice.growth,
                time_slice.sizes[-3:].tolist(),
                time_slice.spreads,
            )
        shares = filter(None, self.task.communicator.all_gather(share))
        for starts, growth, sizes, spreads in shares:
            np.add.at(self.growth, np.searchsorted(self.options.edges, starts, "right") - 1, growth)
            self.last_sizes = [*self.last_sizes, *sizes][-3:]
            self.spread = spreads[starts >= self.options.first].max(initial=self.spread)

    def _add_unreliable_steps(self, time_slice: TimeSlice | None) -> None:
        steps = 0.0
        if time_slice is not None:
            counted = np.diff(np.maximum(time_slice.edges, self.options.first))
            steps = float(counted @ time_slice.unreliable_shares)
        self.unreliable_steps += sum(self.task.communicator.all_gather(steps))

    def _add_joins(self, time_slice: TimeSlice | None) -> None:
        mismatches, overlap = [], 0.0
        if time_slice is not None:
            mismatches = list(time_slice.mismatches.values())
            overlap = float(
                np.ptp(self.task.grid.times_at(time_slice.edges[[0, time_slice.overlap]]))
            )
        for their_mismatches, their_overlap in self.task.communicator.all_gather(
            (mismatches, overlap)
        ):
            self.mismatch = np.max([self.mismatch, *their_mismatches], axis=0)
            self.overlap = max(self.overlap, their_overlap)
