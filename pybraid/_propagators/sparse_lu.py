"""Sparse LU factorisations: by UMFPACK if it is installed, else by SciPy's SuperLU."""

import os
import warnings
from functools import cache
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from pybraid._model import checks
from pybraid._model.types import Array


class SparseLU(Protocol):
    """For matrices that all have one pattern."""

    def factor(self, matrix: csc_matrix) -> bool:
        """False if the matrix is singular."""

    def solve(self, rhs: Array) -> Array: ...


# For a symmetric pattern: about half the fill, as long as the pivots stay on the diagonal.
SYMMETRIC_ORDERING: dict[str, Any] = {"permc_spec": "MMD_AT_PLUS_A", "relax": 1, "panel_size": 4}


class SuperLU:
    """It factorises the transpose, since SuperLU's transposed solves are the faster ones."""

    def __init__(self) -> None:
        self._is_symmetric: bool | None = None  # the pattern
        self._factors: Any = None

    def factor(self, matrix: csc_matrix) -> bool:
        transpose = csc_matrix(matrix.T)
        if self._is_symmetric is None:
            self._is_symmetric = np.array_equal(matrix.indices, transpose.indices)
        largest = np.maximum.reduceat(np.abs(transpose.data), transpose.indptr[:-1])
        suits = self._is_symmetric and (np.abs(transpose.diagonal()) >= largest).all()
        try:
            self._factors = splu(transpose, **(SYMMETRIC_ORDERING if suits else {}))
        except RuntimeError as error:
            if "singular" not in str(error):
                raise
            return False
        return True

    def solve(self, rhs: Array) -> Array:
        return np.asarray(self._factors.solve(rhs, "T"))


class Umfpack:
    """The context makes the symbolic factorisation for the first matrix, and keeps it."""

    def __init__(self) -> None:
        self._context = _umfpack().UmfpackContext("di", maxCond=np.inf)
        self._context.control[_umfpack().UMFPACK_IRSTEP] = 0  # Newton's method does the refining

    def factor(self, matrix: csc_matrix) -> bool:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", _umfpack().UmfpackWarning)
            self._context.numeric(matrix)
        return bool(self._context.info[_umfpack().UMFPACK_RCOND] > 0)

    def solve(self, rhs: Array) -> Array:
        return np.asarray(self._context.solve(_umfpack().UMFPACK_A, self._context.mtx, rhs))


@cache
def _umfpack() -> Any:
    try:
        from scikits import umfpack
    except ImportError:
        return None
    return umfpack


def sparse_lu() -> type[SparseLU]:
    """The best solver that is installed, unless PYBRAID_SPARSE names the other."""
    name = os.environ.get("PYBRAID_SPARSE") or ("umfpack" if _umfpack() else "scipy")
    if checks.choice("PYBRAID_SPARSE", name, ("umfpack", "scipy")) == "scipy":
        return SuperLU
    if not _umfpack():
        raise ValueError('PYBRAID_SPARSE is "umfpack", which needs the extra of that name')
    return Umfpack
