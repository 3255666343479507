"""Units in which the entries of a state are of like size.

The Δ correction, the limit on coarse corrections and the probe all measure Euclidean lengths. In
these units, no entry can hide behind a larger one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator, largest_entries

# Near its zeros, a smooth field on n points has entries of about 1 / n of its largest.
HARMLESS_SPREAD = 32  # of the sizes, for each entry
TINY = 1e-100  # below it, the square of a small correction underflows
CANCELLATION = 1e-6  # an entry over its terms
LOOK_AHEAD, PERTURBATION = 16, 1e-7  # fine steps, and the change that shows those terms


class EntrySizes(NamedTuple):
    largest: Array  # magnitude of each entry
    terms: Array  # the size of the terms that make it up

    def including(self, state: Array) -> EntrySizes:
        return self._replace(largest=np.maximum(self.largest, np.abs(state)))

    def scales(self) -> Array | None:
        """Powers of 2 near the sizes, or None if those are alike as they are.

        An entry that has been 0, or all but cancels as a field does at a node, has no known size.
        """
        is_known = self.largest > CANCELLATION * self.terms
        sizes = np.maximum(self.largest, self.terms)
        known = sizes[is_known]
        if not len(known):
            return None
        is_alike = known.max() <= HARMLESS_SPREAD * len(is_known) * known.min()
        if is_alike and known.max() > TINY:
            return None
        exponents = np.frexp(np.where(is_known, sizes, np.median(known)))[1]
        scales: Array = np.ldexp(1.0, np.clip(exponents, -300, 300))  # squares stay in range
        return scales


def entry_sizes(propagator: Propagator, grid: TimeGrid, points: range, state: Array) -> EntrySizes:
    """In steps through these points."""
    times, h = grid.times(points), points.step * (grid.uniform_step or 0)
    largest, last, taken = largest_entries(propagator, state, times, h)
    if taken < len(times) - 1:  # the states just before a failure may be far too large
        largest, last, taken = largest_entries(propagator, state, times[: taken // 2 + 1], h)
    latest = times[max(taken - max(LOOK_AHEAD // points.step, 1), 0) : taken + 1]
    return EntrySizes(largest, _term_sizes(propagator, last, latest, h))


def _term_sizes(propagator: Propagator, state: Array, times: Array, h: float) -> Array:
    """The response of each entry to a small relative change of all."""
    change = PERTURBATION * np.random.default_rng(0).random(state.size)
    (_, end, taken), (_, moved, also_taken) = (
        largest_entries(propagator, start, times, h) for start in (state, state * (1 - change))
    )
    return np.abs(moved - end) / PERTURBATION if taken == also_taken else np.zeros(state.size)
