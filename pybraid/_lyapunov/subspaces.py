"""Comparing the spans of two bases, and changing the basis of a span without new time steps.

With the vectors as columns, a segment takes Q to Q₊ D T, where D = diag(exp(growth)). So it takes
the rotated basis Q C to Q₊ D T C, and the QR factors of D T C are the next C, D and T.
"""

from dataclasses import dataclass

import numpy as np

from pybraid._model.types import Array
from pybraid._native.propagators import factor_without_pivoting

LARGEST_LOG = 300  # of a ratio of growths; beyond it, nothing of the smaller is left anyway
ROUNDING = 1e-13
NEGLIGIBLE = 1e-8  # change in the logarithm of a growth


def growth_ratios(growth: Array) -> Array:
    """Entry (i, j) is growth i over growth j, which stay in range though they themselves do not."""
    ratios: Array = np.exp(np.minimum(growth[:, np.newaxis] - growth, LARGEST_LOG))
    return ratios


def rotation_towards(wanted: Array, basis: Array) -> Array:
    """The orthogonal C for which the rows of Cᵀ `basis` follow those of `wanted`, in order."""
    rotation, triangle = np.linalg.qr(basis @ wanted.T)
    signed: Array = rotation * np.copysign(1, np.diag(triangle))
    return signed


def only_flips(rotation: Array) -> bool:
    return bool(np.abs(np.tril(rotation, -1)).max() < ROUNDING)


def rotate_segment(rotation: Array, growth: Array, triangle: Array) -> tuple[Array, Array, Array]:
    """The next C, growth and T. With T C = L U, the ill-scaled D T C is (D L D⁻¹) D U."""
    factors = triangle @ rotation
    factor_without_pivoting(factors)
    lower, upper = np.tril(factors, -1) + np.eye(len(factors)), np.triu(factors)
    ratios = growth_ratios(growth)
    rotation, factor = np.linalg.qr(lower * ratios)
    upper = (factor * ratios.T) @ upper
    gains = np.diag(upper)
    return rotation * np.sign(gains), growth + np.log(np.abs(gains)), upper / gains[:, np.newaxis]


def distances(a: Array, b: Array) -> Array:
    """Entry j is for the first j + 1 rows of a: the root of the summed squared sines of their
    angles to the span of b. Cosines would lose the small ones."""
    roots: Array = np.sqrt(np.cumsum(np.sum((a - a @ b.T @ b) ** 2, axis=1)))
    return roots


def effects(a: Array, b: Array) -> Array:
    """Estimate the error in the logarithm of each vector's growth, if span(b) replaces span(a).

    A nearby span changes the growth of its volume in proportion to the distance. One that is far
    off also loses the part that does not project.
    """
    projected = np.abs(np.diag(np.linalg.qr(b @ a.T, mode="r")))
    with np.errstate(divide="ignore"):
        sums: Array = distances(a, b) - np.cumsum(np.log(projected))
    return sums


@dataclass(frozen=True, eq=False)
class JoinTolerance:
    """Bounds `distances` if `distance` is given, and otherwise `effects`."""

    distance: float | None
    effect: Array

    def accepts(self, a: Array, b: Array) -> bool:
        if self.distance is not None:
            return bool(distances(a, b).max() <= self.distance)
        return bool((effects(a, b) <= np.fmax(self.effect, NEGLIGIBLE)).all())
