"""A sparse Jacobian from its pattern. Columns that share no row share a directional derivative."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix, issparse

from pybraid._model.types import Array
from pybraid._native.propagators import Equation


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
        self._equation, self._pattern, colours = equation, pattern, colours_of(pattern)
        self._columns = np.repeat(np.arange(pattern.shape[1]), np.diff(pattern.indptr))
        self._groups = [np.flatnonzero(colours == colour) for colour in range(colours.max() + 1)]
        entry_colours = colours[self._columns]
        self._entries = [np.flatnonzero(entry_colours == c) for c in range(len(self._groups))]

    def __call__(self, t: float, y: Array) -> csc_matrix:
        rows, data = self._pattern.indices, np.empty(self._pattern.nnz)
        products = self._equation.grouped_columns(t, y, self._groups)
        for entries, (v, product) in zip(self._entries, products, strict=True):
            data[entries] = product[rows[entries]] / v[self._columns[entries]]
        return csc_matrix((data, rows, self._pattern.indptr), shape=self._pattern.shape)
