"""How far one basis lies outside the span of another, and whether that matters."""

from dataclasses import dataclass

import numpy as np

from pybraid._model.types import Array

NEGLIGIBLE = 1e-8


def distances(a: Array, b: Array) -> Array:
    """Entry j is for the first j + 1 rows of a: the root of the summed squared sines of their
    angles to the span of b. Cosines would lose the small ones."""
    roots: Array = np.sqrt(np.cumsum(np.sum((a - a @ b.T @ b) ** 2, axis=1)))
    return roots


def effects(a: Array, b: Array) -> Array:
    """About how much it changes the logarithm of each vector's growth, to go on within b for a.

    A nearby span changes the growth of its volume in proportion to the distance. One that is far
    off also loses the part that does not project.
    """
    projected = np.abs(np.diag(np.linalg.qr(b @ a.T, mode="r")))
    with np.errstate(divide="ignore"):
        sums: Array = distances(a, b) - np.cumsum(np.log(projected))
    return sums


@dataclass(frozen=True, eq=False)
class Tolerance:
    """On the distances if `distance` is given, and otherwise on the effects."""

    distance: float | None
    effect: Array

    def accepts(self, a: Array, b: Array) -> bool:
        if self.distance is not None:
            return bool(distances(a, b).max() <= self.distance)
        return bool((effects(a, b) <= np.fmax(self.effect, NEGLIGIBLE)).all())
