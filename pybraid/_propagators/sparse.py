"""The Newton matrix of coupled stages, from sparse Jacobians."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from pybraid._model.types import Array
from pybraid._propagators.sparse_lu import sparse_lu

SparseJacobian = Callable[[float, Array], csc_matrix]  # of a flat state; it returns new data


class StageSystem:
    """I − [weights[i, j] J_j], for Jacobians of fixed patterns."""

    def __init__(self, jacobians: Sequence[csc_matrix]) -> None:
        self._patterns = [(jacobian.indptr, jacobian.indices) for jacobian in jacobians]
        self._order = len(jacobians) * jacobians[0].shape[0]
        places, self._slots = np.unique(self._places(), return_inverse=True)
        starts = np.searchsorted(places, self._order * np.arange(self._order + 1))
        self._pattern = places % self._order, starts
        self._lu = sparse_lu()()
        self._factored: Array | None = None

    def _places(self) -> NDArray[np.int64]:
        """column × order + row for each term: the identity, and then block by block."""
        stages = len(self._patterns)
        places = [np.arange(self._order) * (self._order + 1)]
        for j, (starts, rows) in enumerate(self._patterns):
            columns = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            first_rows = (stages * columns + j) * self._order + stages * rows.astype(np.int64)
            places += [first_rows + i for i in range(stages)]
        return np.concatenate(places)

    def fits(self, jacobians: Sequence[csc_matrix]) -> bool:
        return all(
            np.array_equal(starts, jacobian.indptr) and np.array_equal(rows, jacobian.indices)
            for (starts, rows), jacobian in zip(self._patterns, jacobians, strict=True)
        )

    def factor(self, weights: Array, jacobians: Sequence[csc_matrix]) -> bool:
        terms = [
            np.outer(-w, each.data).ravel() for w, each in zip(weights.T, jacobians, strict=True)
        ]
        data = np.bincount(self._slots, np.concatenate([np.ones(self._order), *terms]))
        if self._factored is not None and np.array_equal(data, self._factored):
            return True  # always, for a linear problem on a uniform grid
        self._factored = None
        matrix = csc_matrix((data, *self._pattern), shape=(self._order, self._order))
        if np.isfinite(data).all() and self._lu.factor(matrix):
            self._factored = np.asarray(data, dtype=float)
        return self._factored is not None

    def solve(self, rhs: Array) -> Array:
        """The matrix has the stages of a point side by side; `rhs` has one after another."""
        stages = len(self._patterns)
        return self._lu.solve(rhs.reshape(stages, -1).T.ravel()).reshape(-1, stages).T.ravel()


class SparseStages:
    """The linear solver of one level's stepper."""

    def __init__(self, jacobian: SparseJacobian) -> None:
        self._jacobian = jacobian
        self._systems: dict[int, StageSystem] = {}  # by the number of stages

    def factor(self, weights: Array, sites: Sequence[tuple[float, Array]]) -> bool:
        jacobians = [self._jacobian(t, y) for t, y in sites]
        system = self._systems.get(len(sites))
        if system is None or not system.fits(jacobians):
            system = self._systems[len(sites)] = StageSystem(jacobians)
        self._current = system
        return system.factor(weights, jacobians)

    def solve(self, rhs: Array) -> Array:
        return self._current.solve(rhs)
