"""The user's `jac`, where it gives sparse matrices or linear operators."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csc_matrix, issparse
from scipy.sparse.linalg import LinearOperator

from pybraid._model.types import Array
from pybraid._propagators.roles import Role


def is_sparse_or_operator(matrix: object) -> bool:
    return issparse(matrix) or isinstance(matrix, LinearOperator)


class MatrixFunction:
    def __init__(self, role: Role, jac: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._role, self._jac, self._args = role, jac, args
        self._last: tuple[float, Array, Any] | None = None

    def _at(self, t: float, y: Array) -> Any:
        """All the tangent vectors of a stage share one evaluation."""
        if self._last is None or t != self._last[0] or not np.array_equal(y, self._last[1]):
            matrix = self._jac(t, y.reshape(self._role.shape).copy()[()], *self._args)
            self._last = t, y, self.checked(matrix)
        return self._last[2]

    def checked(self, matrix: Any) -> Any:
        if not is_sparse_or_operator(matrix):
            return self._role.checked(matrix).reshape(self._role.result_shape)
        self._role.require_real(matrix.dtype)
        self._role.require_shape(matrix.shape)
        return matrix

    def product(self, t: float, y: Array, v: Array) -> Any:
        return self._at(t, np.ravel(y)) @ np.ravel(v)

    def sparse(self, t: float, y: Array) -> csc_matrix:
        return csc_matrix(self._at(t, y), dtype=float, copy=True)
