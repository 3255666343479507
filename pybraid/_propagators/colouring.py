"""A sparse Jacobian from its pattern. Columns that share no row share a directional derivative."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix, issparse

from pybraid._model.types import Array
from pybraid._native.propagators import Equation

SMALL_ENTRY = 1e-3  # as in kernels/differences.c


def checked_pattern(pattern: Any, size: int) -> csc_matrix:
    """Of a sparse matrix, every stored entry counts: a Jacobian at one state may store zeros."""
    if not issparse(pattern):
        pattern = np.asarray(pattern)
    if pattern.dtype.kind not in "biuf":
        raise TypeError("jac_sparsity must be an array or a sparse matrix of numbers or booleans")
    if pattern.shape != (size, size):
        raise ValueError(f"jac_sparsity must have the shape {size, size}, not {pattern.shape}")
    matrix = csc_matrix(pattern, copy=True)
    matrix.sum_duplicates()
    return matrix


def colours_of(pattern: csc_matrix) -> NDArray[np.int_]:
    """Greedily: each column gets the first colour that none of its rows has seen."""
    seen = [0] * pattern.shape[0]  # a bit for each colour
    colours = []
    for rows in np.split(pattern.indices, pattern.indptr[1:-1]):
        taken = 0
        for row in rows.tolist():
            taken |= seen[row]
        bit = ~taken & (taken + 1)
        for row in rows.tolist():
            seen[row] |= bit
        colours.append(bit.bit_length() - 1)
    return np.array(colours)


class ColouredJacobian:
    def __init__(self, equation: Equation, pattern: csc_matrix) -> None:
        self._equation, self._pattern, self._colours = equation, pattern, colours_of(pattern)
        self._columns = np.repeat(np.arange(pattern.shape[1]), np.diff(pattern.indptr))
        entry_colours = self._colours[self._columns]
        self._entries = [np.flatnonzero(entry_colours == c) for c in range(self._colours.max() + 1)]

    def __call__(self, t: float, y: Array) -> csc_matrix:
        # In proportion to the entries, so that a small one does not shorten the others' steps.
        sizes = np.abs(y) / (np.abs(y).max() or 1) + SMALL_ENTRY
        rows, data = self._pattern.indices, np.empty(self._pattern.nnz)
        for colour, entries in enumerate(self._entries):
            derivative = self._equation.derivative(
                t, y, np.where(self._colours == colour, sizes, 0)
            )
            data[entries] = derivative[rows[entries]]
        data /= sizes[self._columns]
        return csc_matrix((data, rows, self._pattern.indptr), shape=self._pattern.shape)
