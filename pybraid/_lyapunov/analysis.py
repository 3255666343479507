"""The growth of the vectors over the whole span, collected from its slices."""

from collections.abc import Callable, Mapping

import numpy as np

from pybraid._io.run_identity import Subject
from pybraid._lyapunov.benettin import StepError
from pybraid._lyapunov.ginelli import Keeper
from pybraid._lyapunov.options import Request
from pybraid._lyapunov.time_parallel import Approach, Relay
from pybraid._lyapunov.time_slice import Slice, signs_between
from pybraid._mgrit.window import Task
from pybraid._model.settings import Settings
from pybraid._model.types import Array, Indices


class Survey:
    """All but the vectors is the same on every rank."""

    def __init__(self, task: Task, settings: Settings, request: Request, basis: Array) -> None:
        self.task, self.request = task, request
        self.basis = np.linalg.qr(basis.T)[0].T.copy()  # at the end of what has been covered
        self.basis *= signs_between(self.basis, basis)[:, np.newaxis]
        self.keeper = Keeper(request, task.communicator, task.problem.dimension)
        self.growth = np.zeros((len(request.edges) - 1, request.rank))
        self.mismatch, self.overlap, self.spread = np.zeros(request.rank), 0.0, 0.0
        self.last_sizes: list[float] = []
        self.failure: StepError | None = None
        with task.communicator.failing_together():
            first_step = task.grid.piece(0, 1)
            self._stepper = next(task.problem._steppers(settings._within(1), first_step, task.y0))
            self.subject = Subject.of(task.problem, task.grid, task.y0, settings)

    def slice_between(self, first: int, last: int, anchors: Mapping[int, Array]) -> Slice | None:
        if first == last:
            return None
        edges = self.request.edges
        inner = edges[np.searchsorted(edges, first) : np.searchsorted(edges, last)]
        return Slice(self.request, np.union1d(inner, [first, last, *anchors]), anchors)

    def cover(self, mine: Slice | None, approach: Approach, on_leg: Callable[[int], None]) -> None:
        """Collective. The slices follow on from what has been covered, in rank order."""
        communicator, failure = self.task.communicator, None
        with communicator.among(mine is not None) as busy, communicator.failing_together():
            if mine is not None:
                failure = Relay(busy, self._stepper, self.request, mine).run(approach, on_leg)
        owners = np.flatnonzero(communicator.all_gather(mine is not None)).tolist()
        self.failure = communicator.broadcast(failure, owners[0])
        if self.failure is None:
            self.basis = communicator.broadcast(mine.end.basis if mine else self.basis, owners[-1])
            self._add_growth(mine)
            self._add_joins(mine)
            self.keeper.add(mine)

    def growth_between(self, edges: Indices) -> Array:
        cuts = np.searchsorted(self.request.edges, edges)
        return np.add.reduceat(self.growth[: cuts[-1]], cuts[:-1])

    def _add_growth(self, mine: Slice | None) -> None:
        share = None
        if mine is not None:
            share = mine.edges[:-1], mine.growth, mine.sizes[-3:].tolist(), mine.spreads
        for starts, growth, sizes, spreads in filter(
            None, self.task.communicator.all_gather(share)
        ):
            np.add.at(self.growth, np.searchsorted(self.request.edges, starts, "right") - 1, growth)
            self.last_sizes = [*self.last_sizes, *sizes][-3:]
            self.spread = spreads[starts >= self.request.first].max(initial=self.spread)

    def _add_joins(self, mine: Slice | None) -> None:
        seams, overlap = [], 0.0
        if mine is not None:
            seams = list(mine.seams.values())
            overlap = float(np.ptp(self.task.grid.times_at(mine.edges[[0, mine.overlap]])))
        for their_seams, their_overlap in self.task.communicator.all_gather((seams, overlap)):
            self.mismatch = np.max([self.mismatch, *their_seams], axis=0)
            self.overlap = max(self.overlap, their_overlap)
