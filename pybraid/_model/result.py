"""What a solve returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pybraid._model.pickling import RenamesOldFields
from pybraid._model.settings import Settings
from pybraid._model.spectrum import Spectrum
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator

UNFINISHED = "The run has not finished."  # the message in a file, until its run ends

States = tuple[Array, Array] | Callable[[], tuple[Array, Array]]  # t and y, or how to read them


class ConvergenceWarning(RuntimeWarning):
    """A solve has ended without a solution."""


@dataclass(frozen=True, eq=False)
class Result(RenamesOldFields):
    """The outcome of `solve`. All but `t` and `y` is the same on every rank.

    Attributes:
        converged: Whether `y` is a solution. If not, it is only the last iterate.
        message: How the solve ended and, after a failure, what to change.
        iterations: MGRIT cycles in the slowest window, the start-up pass included; 0 for
            sequential stepping. After a failure, those of the window that has failed.
        residuals: The residual norm of each of them after the start-up pass, which has none.
        settings: The keywords of `solve` as attributes, with what was chosen filled in. After a
            retreat, the safer ones.
        windows: A record for each window: start, stop, steps, levels, rank, iterations, residual.
        fell_back: Whether sequential stepping has taken the place of MGRIT, unasked.
        last: The state at the end of the span; NaN if the solve has not converged.
        spectrum: With `lyapunov=True`, the exponents and backward vectors; otherwise None.
    """

    converged: bool
    message: str
    iterations: int
    residuals: Array = field(repr=False)
    settings: Settings
    windows: np.recarray[tuple[int], np.dtype[np.record]] = field(repr=False)
    fell_back: bool
    last: Array = field(repr=False)
    _states: States = field(repr=False)
    _communicator: Communicator = field(repr=False)
    spectrum: Spectrum | None = field(default=None, repr=False)

    @property
    def t(self) -> Array:
        """This rank's time points. A rank may have none."""
        return self._in_memory[0]

    @property
    def y(self) -> Array:
        """`y[i]` is the state at `t[i]`. With `output`, both are read from it on first use."""
        return self._in_memory[1]

    @cached_property
    def _in_memory(self) -> tuple[Array, Array]:
        return self._states() if callable(self._states) else self._states

    def gather(self) -> Result | None:
        """The result with all time points on rank 0, and None elsewhere. Call it on every rank."""
        if self._communicator.size == 1:
            return self
        with self._communicator.failing_together():
            mine = self._in_memory
        t, y = (self._communicator.gather_rows(rows) for rows in mine)
        spectrum = self.spectrum and self.spectrum.gather()
        if t is None or y is None:
            return None
        return replace(self, _states=(t, y), _communicator=Communicator(), spectrum=spectrum)
