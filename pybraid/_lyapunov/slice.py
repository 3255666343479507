"""One rank's run of legs: walked from a guess, then mended from the true start."""

from collections.abc import Callable, Mapping

import numpy as np

from pybraid._lyapunov.mismatch import Tolerance, distances
from pybraid._lyapunov.request import Request
from pybraid._lyapunov.walker import Point, Walker
from pybraid._types import Array, Indices

MARK_RATIO = 1.25  # between the edges at which a second walk may join the first


class Slice:
    """Leg i goes from edges[i] to edges[i + 1]. `anchors` has the states that MGRIT has found."""

    def __init__(self, request: Request, edges: Indices, anchors: Mapping[int, Array]) -> None:
        self.edges, self._anchors, legs = edges, anchors, len(edges) - 1
        self.growth = np.zeros((legs, request.rank))
        self.sizes, self.spreads = np.zeros(legs), np.zeros(legs)
        self.triangles: dict[int, Array] = {}
        self.points: dict[int, Point] = {}
        self.seams: dict[int, Array] = {}  # the distances at each edge where two walks join
        self.overlap = 0  # the last edge that a second walk has reached
        self._marks = _marks(legs)
        self._recorded = self._marks | set(np.flatnonzero(np.isin(edges, request.kept)).tolist())

    @property
    def end(self) -> Point:
        return self.points[len(self.edges) - 1]

    def walk(self, walker: Walker, start: Point, on_leg: Callable[[int], None]) -> None:
        point = self._anchored(0, start)
        for i in range(len(self.growth)):
            point = self._take_leg(walker, i, point)
            on_leg(i + 1)
        self.points[len(self.growth)] = point

    def mend(self, walker: Walker, start: Point, tolerance: Tolerance) -> bool:
        """Walk again until the vectors meet those from before. Say whether the end has changed."""
        point, legs = self._anchored(0, start), len(self.growth)
        for i in range(legs + 1):
            self.overlap = max(self.overlap, i)
            if i in self._marks and self._join(i, point, tolerance):
                return False
            self.seams.pop(i, None)
            if i < legs:
                point = self._take_leg(walker, i, point)
        self.points[legs] = point
        return True

    def flip(self, signs: Array, first: int = 0) -> None:
        """Reverse some vectors, from one edge on."""
        for i, point in self.points.items():
            if i >= first:
                self.points[i] = point._replace(basis=signs[:, np.newaxis] * point.basis)
        for i, triangle in self.triangles.items():
            if i >= first:
                triangle *= np.outer(signs, signs)

    def _join(self, i: int, point: Point, tolerance: Tolerance) -> bool:
        old = self.points[i]
        # Unlike processors round differently, and then are on different trajectories.
        if not np.array_equal(point.state, old.state):
            return False
        if not tolerance.accepts(point.basis, old.basis):
            return False
        self.seams[i] = self.seams.get(i, 0) + distances(point.basis, old.basis)
        self.flip(signs_between(point.basis, old.basis), i)
        return True

    def _take_leg(self, walker: Walker, i: int, start: Point) -> Point:
        if i in self._recorded:
            self.points[i] = start
        leg = walker.walk(start, int(self.edges[i]), int(self.edges[i + 1]))
        self.growth[i], self.spreads[i] = leg.growth, leg.spread
        self.sizes[i] = np.abs(leg.end.state).max()
        if leg.triangle is not None:
            self.triangles[i] = leg.triangle
        return self._anchored(i + 1, leg.end)

    def _anchored(self, i: int, point: Point) -> Point:
        state = self._anchors.get(int(self.edges[i]))
        return point if state is None else Point(state, point.basis)


def signs_between(a: Array, b: Array) -> Array:
    return np.where(np.sum(a * b, axis=1) < 0, -1.0, 1.0)


def _marks(legs: int) -> set[int]:
    marks, mark = {legs}, 0
    while mark < legs:
        marks.add(mark)
        mark = max(mark + 1, int(MARK_RATIO * mark))
    return marks
