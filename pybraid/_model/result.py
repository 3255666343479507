"""What a solve returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pybraid._model.dense_output import DenseOutput
from pybraid._model.pickling import RenamesOldFields
from pybraid._model.settings import Settings
from pybraid._model.spectrum import Spectrum
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator

UNFINISHED = "The run has not finished."  # the message in a file, until its run ends

States = tuple[Array, Array] | Callable[[], tuple[Array, Array]]  # t and y, or how to read them


@dataclass(frozen=True, eq=False)
class Result(RenamesOldFields):
    """The outcome of `solve`. All but `t` and `y` is the same on every rank.

    Attributes
    ----------
    converged : bool
        Whether `y` is a solution. If not, it is only the last iterate, with NaN where no window
        has reached. With tolerances, `t_eval` or terminal events, it has converged points only.
    message : str
        How the solve ended and, after a failure, what to change.
    t : ndarray, shape (points,)
        This rank's time points, or its share of `t_eval`. A rank may have none.
    y : ndarray, shape (points, *y0.shape)
        `y[i]` is the state at `t[i]`. With `output`, both are read from the file on first use.
    last : ndarray
        The state at the end of the span, or at a terminal event; NaN unless `converged`.
    iterations : int
        MGRIT cycles in the slowest window, or in one that has failed. They are counted as XBraid
        does, with the start-up pass; 0 for sequential stepping. In the nested cycle, each sweep
        of level 0 counts as one, in the segment of the window that took most.
    residuals : ndarray
        The residual norm of each of those cycles after the start-up pass, which has none. In the
        nested cycle it covers that segment alone.
    windows : numpy.recarray
        A record for each window: `start`, `stop`, `steps`, `levels`, `rank`, `iterations` and
        `residual`.
    settings : object
        The solver's keywords as they were used, as attributes, with the defaults filled in. After
        a fallback, the safer ones.
    fell_back : bool
        Whether sequential stepping has taken the place of MGRIT, unasked.
    spectrum : Spectrum or None
        With `lyapunov=True`, the exponents and the backward vectors; otherwise None.
    sol : callable or None
        With `dense_output=True`, `sol(t)` is the state at any time, in the shape
        `np.shape(t) + y0.shape`. Beyond the solved span, it extrapolates for one step, and is NaN
        from there on.
    t_events : list of ndarray, or None
        For each function in `events`, the times of its zeros.
    y_events : list of ndarray, or None
        For each function in `events`, the states at those times.
    terminal_event : int or None
        The index in `events` of the one that has ended the solve, if any has.

    Examples
    --------
    >>> import pybraid
    >>> result = pybraid.solve(lambda t, y: [y[1], -y[0]], (0, 1), [0.0, 1.0], steps=100)
    >>> whole = result.gather()  # None on all ranks but 0
    >>> whole.converged, whole.t.shape, whole.y.shape
    (True, (101,), (101, 2))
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
    sol: DenseOutput | None = field(default=None, repr=False)
    t_events: list[Array] | None = field(default=None, repr=False)
    y_events: list[Array] | None = field(default=None, repr=False)
    terminal_event: int | None = field(default=None, repr=False)
    _counts: dict[str, int] | None = field(default=None, repr=False)  # nfev on this rank, njev, nlu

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
