"""What `solve` needs from a built-in problem."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pybraid._grid import TimeGrid
from pybraid._kernels import Stepper
from pybraid._methods import Tableau
from pybraid._types import Array


@dataclass(frozen=True)
class Advice:
    """A problem's defaults for one time grid."""

    method: str
    relaxation: str
    tol: float
    coarsening: tuple[int, ...]
    coarsest_step: float  # levels are added while their step is no longer than this
    defer_level: int
    relaxation_finds_basis: bool  # else a low-rank basis is evolved on the coarsest level


class Problem(ABC):
    _finer = "more steps"  # the remedy for a fine level that is unstable

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of entries in a state."""

    @property
    @abstractmethod
    def lyapunov_time(self) -> float:
        """The time in which a perturbation grows tenfold, at the default parameters."""

    @abstractmethod
    def initial_state(self) -> Array:
        """A new array with the standard start."""

    @abstractmethod
    def _stepper(self, tableau: Tableau) -> Stepper: ...

    @abstractmethod
    def _ceiling(self, start: Array) -> float:
        """A size far above that of any entry of the true solution from this start."""

    @abstractmethod
    def _basis(self, rank: int) -> Array:
        """Independent rows, from which the Lyapunov vectors are evolved."""

    @property
    @abstractmethod
    def _default_rank(self) -> int: ...

    @abstractmethod
    def _advice(self, grid: TimeGrid, method: str | None, theta: bool, rank: int) -> Advice: ...
