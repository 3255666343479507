"""How far two bases at one point differ, and whether that matters."""

from dataclasses import dataclass

import numpy as np

from pybraid._types import Array

NEGLIGIBLE = 1e-8


def distances(a: Array, b: Array) -> Array:
    """Entry j compares the spans of the first j + 1 rows: the root of the summed squared sines of
    their principal angles. Cosines would lose the small ones."""
    overlaps = a @ b.T
    outside = np.sum((a - overlaps @ b) ** 2, axis=1)
    in_later_rows = np.cumsum(overlaps[:, :0:-1] ** 2, axis=1)[:, ::-1]
    squares = outside[:, np.newaxis] + np.pad(in_later_rows, ((0, 0), (0, 1)))
    roots: Array = np.sqrt(np.triu(squares).sum(axis=0))
    return roots


def effects(a: Array, b: Array) -> Array:
    """About how much it changes the logarithm of each vector's growth, to go on with b for a.

    A nearby span changes the growth of its volume in proportion to the distance. One that is far
    off also loses the part that does not project. A vector's growth is a ratio of two volumes.
    """
    overlaps = a @ b.T
    lost = [-np.linalg.slogdet(overlaps[:j, :j])[1] for j in range(1, len(a) + 1)]
    on_volumes = distances(a, b) + np.maximum(lost, 0)
    on_vectors: Array = np.maximum(on_volumes, np.pad(on_volumes[:-1], (1, 0)))
    return on_vectors


@dataclass(frozen=True, eq=False)
class Tolerance:
    """On the distances if `distance` is given, and otherwise on the effects."""

    distance: float | None
    effect: Array

    def accepts(self, a: Array, b: Array) -> bool:
        if self.distance is not None:
            return bool(distances(a, b).max() <= self.distance)
        return bool((effects(a, b) <= np.fmax(self.effect, NEGLIGIBLE)).all())
