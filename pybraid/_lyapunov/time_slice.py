"""One rank's run of legs: walked from a guess, then mended from the true start."""

from collections.abc import Callable, Mapping

import numpy as np

from pybraid._lyapunov.benettin import Point, Walker
from pybraid._lyapunov.options import Request
from pybraid._lyapunov.subspaces import Tolerance, distances, only_flips, turn_leg, turn_towards
from pybraid._model.types import Array, Indices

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
        """Walk again until the vectors lie in the span of those from before, and turn the rest.

        Say whether the end has changed, by more than signs.
        """
        point, legs = self._anchored(0, start), len(self.growth)
        for i in range(legs + 1):
            self.overlap = max(self.overlap, i)
            if i in self._marks and self._meets(i, point, tolerance):
                self.seams[i] = distances(point.basis, self.points[i].basis)
                return self._turn_from(i, turn_towards(point.basis, self.points[i].basis))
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

    def _meets(self, i: int, point: Point, tolerance: Tolerance) -> bool:
        old = self.points[i]
        # Unlike processors round differently, and then are on different trajectories.
        is_sound = np.array_equal(point.state, old.state) and np.isfinite(self.growth[i:]).all()
        return bool(is_sound) and tolerance.accepts(point.basis, old.basis)

    def _turn_from(self, first: int, turn: Array) -> bool:
        for i in range(first, len(self.edges)):
            if only_flips(turn):
                self.flip(np.sign(np.diag(turn)), i)
                return False
            if i in self.points:
                self.points[i] = self.points[i]._replace(basis=turn.T @ self.points[i].basis)
            if i < len(self.growth):
                leg = self.growth[i], self.triangles[i]
                turn, self.growth[i], self.triangles[i] = turn_leg(turn, *leg)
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
