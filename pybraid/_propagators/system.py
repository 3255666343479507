"""What `solve` needs from a problem, built in or the user's."""

from __future__ import annotations

import math
import statistics
import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pybraid._methods.catalogue import tableau_of
from pybraid._methods.tableau import Tableau
from pybraid._methods.theta import can_stay_explicit, imitation
from pybraid._model.grid import TimeGrid, WindowGrid
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, Stepper

if TYPE_CHECKING:
    from pybraid._model.settings import Settings

EXPLICIT_LIMIT = 1.5  # on h λ, about half of what explicit methods bear
WHOLE_SPECTRUM = 64  # the largest dimension for which it is the default


@dataclass(frozen=True)
class Advice:
    """A problem's defaults for one time grid."""

    method: str | None  # None if the problem takes its own steps
    relaxation: str
    tol: float
    coarsening: tuple[int, ...]
    defer_level: int = 0
    relaxed_span: float = 0  # the longest window in which relaxation finds a low-rank basis
    span_without_delta: float = 0  # and that in which Δ costs more than it saves, with locking


class System(ABC):
    _finer = "more steps"  # the remedy for a fine level that is unstable

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of entries in a state."""

    @property
    def _identity(self) -> object:
        """What must be the same on all ranks."""
        return self

    @abstractmethod
    def _steppers(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[Stepper]:
        """One for each level, built when it is asked for."""

    def _norm(self, state: Array) -> float:
        return float(np.linalg.norm(state))

    @abstractmethod
    def _ceiling(self, start: Array, last_sizes: list[float]) -> float:
        """A size far above that of any entry of the true solution from this start. `last_sizes`
        has the largest entry of each of the last three states."""

    def _basis(self, rank: int) -> Array:
        """Independent rows, from which the Lyapunov vectors are evolved."""
        if rank == self.dimension:
            return np.eye(rank)
        # Unit vectors could lie in a subspace that the flow never leaves.
        return np.random.default_rng(0).standard_normal((rank, self.dimension))

    @property
    @abstractmethod
    def _default_rank(self) -> int: ...

    @property
    def _calm_rank(self) -> int:
        """The rank where the probe has seen nothing grow."""
        return 0

    @property
    def _spectrum_rank(self) -> int:
        """The number of exponents that `lyapunov` finds by default."""
        return self.dimension if self.dimension <= WHOLE_SPECTRUM else self._default_rank

    def _state_share(self, rank: int, h: float) -> float:
        """The cost of a step of h alone, over that with so many vectors. It balances the load."""
        return 1 / (1 + rank)

    @abstractmethod
    def _advice(self, grid: TimeGrid) -> Advice: ...

    def _lyapunov_times(self, span: float) -> float:
        """The span in Lyapunov times, or 0 if that is not known."""
        return 0

    def _suspicion(self, unsolved: bool) -> str:
        """A sentence on what in the problem may be why a solve, or a step's Newton, has failed."""
        return ""


class RungeKuttaSystem(System):
    def _steppers(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[Stepper]:
        return map(self._stepper, self._tableaus(settings, piece, start))

    def _tableaus(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[Tableau]:
        assert settings.method is not None
        fine, longest_explicit = tableau_of(settings.method), 0.0
        strides = settings._strides if settings.theta else [1] * settings.levels
        if strides[-1] > 1 and can_stay_explicit(fine):
            longest_explicit = EXPLICIT_LIMIT / fastest_rate(self._equation(), piece.start, start)
        for m in strides:
            yield imitation(fine, m, m * piece.longest_step < longest_explicit)

    @abstractmethod
    def _equation(self) -> Equation: ...

    @abstractmethod
    def _stepper(self, tableau: Tableau) -> Stepper: ...


def quiet_overflow() -> np.errstate:
    """The user's f also meets trial states, whose overflow is harmless or else gets reported."""
    quiet = ["ignore" if np.geterr()[kind] == "warn" else None for kind in ("over", "invalid")]
    return np.errstate(over=quiet[0], invalid=quiet[1])  # type: ignore[arg-type]


def fastest_rate(equation: Equation, t: float, y: Array) -> float:
    """Roughly the spectral radius of the Jacobian, by power iteration; above 0."""
    v, growths = np.random.default_rng(0).standard_normal(y.size), []
    for _ in range(12):
        v = equation.derivative(t, y, v / np.linalg.norm(v))
        growths.append(float(np.linalg.norm(v)))
        if not 0 < growths[-1] < math.inf:
            return math.inf if growths[-1] else sys.float_info.min
    return statistics.geometric_mean(growths[6:])  # a complex pair makes them swing
