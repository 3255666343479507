"""The user's preconditioner for GMRES, applied to each of the coupled stages."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pybraid._model.types import Array
from pybraid._propagators.roles import Role


class StagePreconditioner:
    """One approximate inverse of I - gamma J serves all stages. With the spectral radius of their
    weights for gamma, the iteration count stays bounded however stiff J is."""

    def __init__(self, role: Role, prepare: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._role = replace(role, name="the result of preconditioner")
        self._prepare, self._args = prepare, args

    def factor(self, weights: Array, sites: Sequence[tuple[float, Array]]) -> bool:
        (t, y), gamma = sites[-1], float(np.abs(np.linalg.eigvals(weights)).max())
        self._inverse = self._prepare(t, y.reshape(self._role.shape)[()], gamma, *self._args)
        self._size = y.size
        if not callable(self._inverse) and getattr(self._inverse, "shape", 0) != (y.size, y.size):
            raise TypeError(
                "preconditioner must return a function of a flat vector, or a matrix or "
                f"LinearOperator of shape {y.size, y.size}; not {self._inverse!r}"
            )
        return True

    def solve(self, rhs: Array) -> Array:
        return np.concatenate([self._apply(stage) for stage in rhs.reshape(-1, self._size)])

    def _apply(self, vector: Array) -> Array:
        solution = self._inverse(vector) if callable(self._inverse) else self._inverse @ vector
        return replace(self._role, shape=(self._size,)).checked(np.ravel(solution))
