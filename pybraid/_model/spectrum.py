"""What a Lyapunov analysis returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from pybraid._methods.tableau import Tableau
from pybraid._model.pickling import RenamesOldFields
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator

VECTORS = ("backward", "covariant", "covariant_error")
DISTRIBUTED = ("t", "y", *VECTORS)


@dataclass(frozen=True)
class SpectrumSettings:
    """The main keywords of `lyapunov`, as they were used."""

    steps: int
    method: str | Tableau | None
    rank: int
    transient: float
    levels: int


@dataclass(frozen=True, eq=False)
class Spectrum(RenamesOldFields):
    """The result of `lyapunov`.

    Each MPI rank holds `t`, `y` and the vectors for its own share of the span. Everything else is
    the same on every rank. Below, k is the number of exponents.

    Attributes
    ----------
    converged : bool
        Whether the whole span was covered. If not, there was a warning, and the figures are NaN.
    message : str
        How the analysis ended and, after a failure, what to change.
    exponents : ndarray, shape (k,)
        The leading exponents in falling order, as natural logarithms per unit time.
    standard_error : ndarray, shape (k,)
        The standard error of each exponent, from the scatter of 20 parts of the span.
    kaplan_yorke : float
        The Kaplan-Yorke dimension. It is NaN if the sum of the k exponents is not negative and
        there are more: raise `rank`.
    kaplan_yorke_error : float
        Its standard error.
    finite_edges : ndarray, shape (m + 1,)
        The times that cut the span after the transient into m intervals.
    finite_exponents : ndarray, shape (m, k)
        Row i has the exponents from `finite_edges[i]` to `finite_edges[i + 1]`.
    mismatch : ndarray, shape (k,)
        Entry j is about the sine of the largest angle, at any boundary between two ranks' time
        slices, from the first j + 1 vectors before it to the span of the vectors after it.
    overlap : float
        The longest time that a rank has stepped through twice, to correct the start of its slice.
    settings : SpectrumSettings
        The values of `steps`, `method`, `rank`, `transient` and `levels` that were used.
    t : ndarray
        This MPI rank's times with vectors. A rank may have none.
    y : ndarray
        `y[i]` is the state at `t[i]`.
    backward : ndarray or None
        `backward[i, j]` is orthonormal backward vector j at `t[i]`, in the shape of a state.
    covariant : ndarray or None
        The covariant vectors, of length 1, in the same layout.
    covariant_error : ndarray or None
        `covariant_error[i, j]` is the sine of the angle by which `covariant[i, j]` depends on
        where the span ends.

    Examples
    --------
    >>> import pybraid
    >>> spectrum = pybraid.lyapunov(pybraid.problems.Lorenz(), (0, 500), vectors="backward")
    >>> print(f"{spectrum.exponents[0]:.1f} {spectrum.kaplan_yorke:.2f}")
    0.9 2.06
    >>> spectrum.backward.shape
    (101, 3, 3)
    >>> spectrum.save("lorenz.h5")
    >>> pybraid.load("lorenz.h5").settings.rank
    3
    """

    converged: bool
    message: str
    exponents: Array
    standard_error: Array
    kaplan_yorke: float
    kaplan_yorke_error: float
    finite_edges: Array = field(repr=False)
    finite_exponents: Array = field(repr=False)
    mismatch: Array = field(repr=False)
    overlap: float = field(repr=False)
    settings: SpectrumSettings
    t: Array = field(repr=False)
    y: Array = field(repr=False)
    backward: Array | None = field(repr=False)
    covariant: Array | None = field(repr=False)
    covariant_error: Array | None = field(repr=False)
    _communicator: Communicator = field(repr=False)
    # This layer knows nothing of files. _api/lyapunov.py supplies both.
    _identity: Any = field(default=None, repr=False)  # what a file records of the problem
    _save: ClassVar[Callable[[Spectrum, str | os.PathLike[str], bool], None]]

    @property
    def positive_sum(self) -> float:
        """The sum of the positive exponents. If none is missing, it bounds the entropy."""
        return float(np.maximum(self.exponents, 0).sum())

    @property
    def running(self) -> Array:
        """The running estimates: row i has the exponents up to `finite_edges[i + 1]`."""
        durations = np.diff(self.finite_edges)[:, np.newaxis]
        return np.cumsum(self.finite_exponents * durations, axis=0) / np.cumsum(durations, axis=0)

    def gather(self) -> Spectrum | None:
        """Collect the vectors of all MPI ranks. Call it on every rank.

        Returns
        -------
        Spectrum or None
            The whole spectrum on rank 0, and None on the others.
        """
        mine = {name: rows for name in DISTRIBUTED if (rows := getattr(self, name)) is not None}
        whole: dict[str, Any] = {
            name: self._communicator.gather_rows(rows) for name, rows in mine.items()
        }
        if self._communicator.rank > 0:
            return None
        return replace(self, **whole, _communicator=Communicator())

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write an HDF5 file that `pybraid.load` reads. Call it on every MPI rank.

        Parameters
        ----------
        path : str or path-like
            The file. It appears whole, or not at all.
        overwrite : bool, default False
            Replace the file if it exists.
        """
        self._save(path, overwrite)
