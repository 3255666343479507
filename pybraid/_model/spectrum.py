"""What a Lyapunov analysis returns."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pybraid._methods.tableau import Tableau
from pybraid._model import checks
from pybraid._model.types import Array
from pybraid._parallel import signals
from pybraid._parallel.communicator import Communicator

if TYPE_CHECKING:
    from pybraid._io.run_identity import Subject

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
class Spectrum:
    """The outcome of `lyapunov`. All but the vectors, `t` and `y` is the same on every rank.

    Attributes:
        converged: Whether the whole span was covered. If not, all figures are NaN.
        message: How the analysis ended and, after a failure, what to change.
        exponents: The leading exponents in falling order, as natural logarithms per unit time.
        standard_error: Of each exponent, from the scatter of 20 parts of the span.
        kaplan_yorke: The Kaplan-Yorke dimension; NaN if it takes more exponents to know it.
        kaplan_yorke_error: Its standard error.
        finite_edges: The times that cut the span after the transient into intervals.
        finite_exponents: Row i has the exponents from finite_edges[i] to finite_edges[i + 1].
        mismatch: Entry j is the largest distance, at any join of two slices, of the first j + 1
            vectors before it from the span of those after it; about the sine of the angle.
        overlap: The longest time that a slice has gone over again, to mend its join.
        settings: steps, method, rank, transient and levels, as attributes.
        t: This rank's times with vectors. A rank may have none.
        y: `y[i]` is the state at `t[i]`.
        backward: `backward[i, j]` is orthonormal backward vector j at `t[i]`; or None.
        covariant: The covariant vectors, of length 1, in the same way.
        covariant_error: The sine of the angle by which each depends on the end of the span.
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
    _subject: Subject = field(repr=False)
    _communicator: Communicator = field(repr=False)

    @property
    def positive_sum(self) -> float:
        """The sum of the positive exponents among these, which bounds the entropy if all are."""
        return float(np.maximum(self.exponents, 0).sum())

    @property
    def running(self) -> Array:
        """Row i has the estimates up to finite_edges[i + 1]."""
        durations = np.diff(self.finite_edges)[:, np.newaxis]
        return np.cumsum(self.finite_exponents * durations, axis=0) / np.cumsum(durations, axis=0)

    def gather(self) -> Spectrum | None:
        """The spectrum with all vectors on rank 0, and None elsewhere. Call it on every rank."""
        mine = {name: rows for name in DISTRIBUTED if (rows := getattr(self, name)) is not None}
        whole: dict[str, Any] = {
            name: self._communicator.gather_rows(rows) for name, rows in mine.items()
        }
        return (
            replace(self, **whole, _communicator=Communicator())
            if self._communicator.rank == 0
            else None
        )

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write an HDF5 file that `pybraid.load` reads. Call it on every rank."""
        with signals.held(self._communicator.size > 1):
            whole = self.gather()
            with self._communicator.failing_together():
                if whole is not None:
                    from pybraid._io.spectrum_file import write_spectrum  # h5py is slow

                    checks.destination(Path(path), checks.switch("overwrite", overwrite))
                    write_spectrum(Path(path), whole, overwrite)
