"""One rank's segments: advanced from guessed vectors, then corrected from the true ones."""

from collections.abc import Callable, Mapping

import numpy as np

from pybraid._lyapunov.benettin import Benettin, Frame
from pybraid._lyapunov.options import LyapunovOptions
from pybraid._lyapunov.subspaces import (
    JoinTolerance,
    distances,
    only_flips,
    rotate_segment,
    rotation_towards,
)
from pybraid._model.types import Array, Indices

CHECKPOINT_RATIO = 1.25  # between the edges at which a correction is compared with the first pass


class TimeSlice:
    """Segment i goes from edges[i] to edges[i + 1]. `known_states` are MGRIT's, by grid point."""

    def __init__(
        self, options: LyapunovOptions, edges: Indices, known_states: Mapping[int, Array]
    ) -> None:
        self.edges, self._known_states, segments = edges, known_states, len(edges) - 1
        self.growth = np.zeros((segments, options.rank))
        self.sizes, self.spreads = np.zeros(segments), np.zeros(segments)
        self.unreliable_shares = np.zeros(segments)
        self.triangles: dict[int, Array] = {}
        self.frames: dict[int, Frame] = {}
        self.mismatches: dict[int, Array] = {}  # at each edge where two passes join
        self.overlap = 0  # the last edge that a correction has reached
        self._checkpoints = _checkpoints(segments)
        self._recorded = self._checkpoints | set(
            np.flatnonzero(np.isin(edges, options.kept)).tolist()
        )

    @property
    def end(self) -> Frame:
        return self.frames[len(self.edges) - 1]

    def advance(self, benettin: Benettin, start: Frame, on_segment: Callable[[int], None]) -> None:
        frame = self._with_known_state(0, start)
        for i in range(len(self.growth)):
            frame = self._advance_segment(benettin, i, frame)
            on_segment(i + 1)
        self.frames[len(self.growth)] = frame

    def correct(self, benettin: Benettin, start: Frame, tolerance: JoinTolerance) -> bool:
        """Advance again until the vectors span the same space as before, and rotate the rest.

        Return whether the end has changed, by more than signs.
        """
        frame, segments = self._with_known_state(0, start), len(self.growth)
        for i in range(segments + 1):
            self.overlap = max(self.overlap, i)
            if i in self._checkpoints and self._meets(i, frame, tolerance):
                self.mismatches[i] = distances(frame.basis, self.frames[i].basis)
                return self._rotate_from(i, rotation_towards(frame.basis, self.frames[i].basis))
            self.mismatches.pop(i, None)
            if i < segments:
                frame = self._advance_segment(benettin, i, frame)
        self.frames[segments] = frame
        return True

    def flip(self, signs: Array, first: int = 0) -> None:
        """Reverse some vectors, from one edge on."""
        for i, frame in self.frames.items():
            if i >= first:
                self.frames[i] = frame._replace(basis=signs[:, np.newaxis] * frame.basis)
        for i, triangle in self.triangles.items():
            if i >= first:
                triangle *= np.outer(signs, signs)

    def _meets(self, i: int, frame: Frame, tolerance: JoinTolerance) -> bool:
        old = self.frames[i]
        # Processors of different kinds round differently, and so follow different trajectories.
        is_reusable = np.array_equal(frame.state, old.state) and np.isfinite(self.growth[i:]).all()
        return bool(is_reusable) and tolerance.accepts(frame.basis, old.basis)

    def _rotate_from(self, first: int, rotation: Array) -> bool:
        for i in range(first, len(self.edges)):
            if only_flips(rotation):
                self.flip(np.sign(np.diag(rotation)), i)
                return False
            if i in self.frames:
                self.frames[i] = self.frames[i]._replace(basis=rotation.T @ self.frames[i].basis)
            if i < len(self.growth):
                segment = self.growth[i], self.triangles[i]
                rotation, self.growth[i], self.triangles[i] = rotate_segment(rotation, *segment)
        return True

    def _advance_segment(self, benettin: Benettin, i: int, start: Frame) -> Frame:
        if i in self._recorded:
            self.frames[i] = start
        segment = benettin.advance(start, int(self.edges[i]), int(self.edges[i + 1]))
        self.growth[i], self.spreads[i] = segment.growth, segment.spread
        self.unreliable_shares[i] = segment.unreliable_share
        self.sizes[i] = np.abs(segment.end.state).max()
        if segment.triangle is not None:
            self.triangles[i] = segment.triangle
        return self._with_known_state(i + 1, segment.end)

    def _with_known_state(self, i: int, frame: Frame) -> Frame:
        state = self._known_states.get(int(self.edges[i]))
        return frame if state is None else Frame(state, frame.basis)


def signs_between(a: Array, b: Array) -> Array:
    return np.where(np.sum(a * b, axis=1) < 0, -1.0, 1.0)


def _checkpoints(segments: int) -> set[int]:
    checkpoints, checkpoint = {segments}, 0
    while checkpoint < segments:
        checkpoints.add(checkpoint)
        checkpoint = max(checkpoint + 1, int(CHECKPOINT_RATIO * checkpoint))
    return checkpoints
