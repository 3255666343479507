"""The keywords of `lyapunov`, and the grid points at which they cut the span into segments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pybraid._model.grid import TimeGrid
from pybraid._model.types import Indices

PARTS = 1000  # of the span: the default finite times, and the longest segment
BATCHES = 20  # whose scatter gives the standard errors


@dataclass(frozen=True, eq=False)
class LyapunovOptions:
    """All points are indices on the grid."""

    grid: TimeGrid
    rank: int
    first: int  # the end of the transient
    finite_edges: Indices
    vectors: str | None
    kept: Indices  # where the vectors are wanted
    interval: int | None
    join_tol: float | None

    @cached_property
    def batch_edges(self) -> Indices:
        return evenly(self.first, self.grid.steps, BATCHES)

    @cached_property
    def edges(self) -> Indices:
        """The same on any number of ranks. The last two segments are single steps, whose states
        show a blow-up that the end of the span has cut short.
        """
        steps = self.grid.steps
        transient = evenly(0, self.first, 1 + PARTS * self.first // steps)
        parts, last = evenly(self.first, steps, PARTS), np.arange(max(steps - 2, 0), steps)
        wanted = self.finite_edges, self.batch_edges, self.kept
        return np.unique(np.concatenate([transient, parts, last, *wanted]))

    @property
    def shared(self) -> dict[str, object]:
        """What must be the same on all ranks."""
        return {
            "rank": self.rank,
            "the steps in the transient": self.first,
            "finite_time": self.finite_edges[:2].tolist(),
            "vectors": self.vectors,
            "times": self.kept.tolist(),
            "orthonormalize_every": self.interval,
            "join_tol": self.join_tol,
        }


def evenly(first: int, last: int, parts: int) -> Indices:
    return np.unique(first + np.arange(parts + 1) * (last - first) // parts)
