"""The solution between the time points: a polynomial in each step."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pybraid._model.types import Array

BLOCK_NUMBERS = 2**18  # in the temporary arrays of one evaluation


@cache
def nodes(degree: int) -> Array:
    """The Chebyshev-Lobatto points from 0 to 1."""
    return np.asarray((1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2)


@dataclass(frozen=True, eq=False)
class DenseOutput:
    """`sol(t)` has the shape `np.shape(t) + y0.shape`. Outside the solved span, it is NaN from a
    distance of one step on."""

    steps: Array = field(repr=False)  # the start and the end of each, in the order of integration
    states: NDArray[Any] = field(repr=False)  # for each step, at its `nodes`

    def __call__(self, t: ArrayLike) -> Any:
        times = np.asarray(t, dtype=float).ravel()
        shape = self.states.shape[2:]
        values = np.empty((len(times), *shape), self.states.dtype)
        block = max(BLOCK_NUMBERS // (self.states[0].size + self.states.shape[1] ** 2), 1)
        for first in range(0, len(times), block):
            values[first : first + block] = self._at(times[first : first + block])
        return values.reshape(np.shape(t) + shape)[()]

    @cached_property
    def _sign(self) -> int:
        return -1 if self.steps[-1, 1] < self.steps[0, 0] else 1

    @cached_property
    def _inner_ends(self) -> Array:
        return self._sign * self.steps[:-1, 1]

    def _at(self, times: Array) -> Any:
        index = np.searchsorted(self._inner_ends, self._sign * times)
        start, stop = self.steps[index].T
        x = (times - start) / np.where(stop == start, 1, stop - start)
        x[np.abs(x - 0.5) > 1.5] = np.nan
        weights = _lagrange_weights(x, self.states.shape[1] - 1)
        return np.einsum("ij,ij...->i...", weights, self.states[index])


def _lagrange_weights(x: Array, degree: int) -> Array:
    """They are exactly 0 and 1 at the nodes, so that the polynomials meet the states exactly."""
    gaps, identity = _node_gaps(degree)
    factors = (x[:, np.newaxis, np.newaxis] - nodes(degree)) / gaps + identity
    return np.asarray(factors.prod(axis=2))


@cache
def _node_gaps(degree: int) -> tuple[Array, Array]:
    gaps = np.subtract.outer(nodes(degree), nodes(degree))
    np.fill_diagonal(gaps, np.inf)
    return gaps, np.eye(degree + 1)
