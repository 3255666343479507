"""What the built-in problems have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pybraid._model.types import Array

MOST_POINTS = 2**24  # keeps a message below 2 GiB


@dataclass(frozen=True)
class Problem(ABC):
    """The fields of a subclass are the parameters of an equation."""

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
        """Return a new array with the standard start."""
