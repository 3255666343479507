"""What a solve needs from a problem: its equation, its propagators and its defaults."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pybraid._methods.tableau import Tableau
from pybraid._model.defaults import Defaults
from pybraid._model.grid import WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.step_cost import StepCost
from pybraid._model.types import Array
from pybraid._native.propagators import CallLog, Propagator


@dataclass(frozen=True)
class Dynamics:
    """What is known of the equation and its solution, whatever the method."""

    dimension: int
    # A size far above any entry of the true solution, given the largest entry of each of the last
    # three states.
    bound: Callable[[list[float]], float]
    problem: object = None  # the built-in problem, if it is one
    lyapunov_time: float = math.inf  # if it is not known
    has_rms_norm: bool = False  # or else the Euclidean one
    leading_directions: Callable[[int], Array] | None = None  # so many, as rows
    instability_remedy: str = "more steps"

    def norm(self, state: Array) -> float:
        return float(np.linalg.norm(state)) / math.sqrt(self.dimension if self.has_rms_norm else 1)

    def initial_basis(self, delta_rank: int) -> Array:
        """Independent rows, from which the Lyapunov vectors are evolved."""
        if self.leading_directions is not None:
            return self.leading_directions(delta_rank)
        if delta_rank == self.dimension:
            return np.eye(delta_rank)
        # Unit vectors could lie in a subspace that the flow never leaves.
        return np.random.default_rng(0).standard_normal((delta_rank, self.dimension))


@dataclass(frozen=True)
class Batching:
    """How the fine level steps many intervals at once. It is the same on every rank and processor.

    "vectorized": they share each call of a Python function. "lanes": they share vector registers in
    compiled code. "none": they take their steps in turn.
    """

    kind: Literal["none", "lanes", "vectorized"] = "none"
    width: int = 1  # the most intervals in one batch


class PropagatorFactory(ABC):
    """Joins an equation and a method into the time step of each level."""

    log: CallLog | None = None  # of the user's functions, if the steps call any
    has_derivative = True  # or tangents are finite differences

    @abstractmethod
    def for_levels(
        self, settings: Settings, piece: WindowGrid, start: Array
    ) -> Iterator[Propagator]:
        """A new propagator for each level, built when it is asked for."""

    @abstractmethod
    def step_costs(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[StepCost]:
        """The stated cost of each of those."""

    def batching(self, method: str | Tableau | None) -> Batching:
        return Batching()

    @property
    def has_own_derivative(self) -> bool:
        """Whether the user has given one."""
        return False

    def check_states(self, times: Array, states: Array) -> None:
        """Raise if a vectorized function mixes its columns at these states, one in each row."""
        return

    def state_share(self, vectors: int, h: float) -> float:
        """The cost of a step of h alone, over that with so many tangent vectors."""
        return 1 / (1 + vectors)

    def raise_rejection(self, start: float, stop: float) -> None:
        """After a step of the solution itself has failed, raise the exception that was why."""
        if self.log is not None:
            self.log.raise_rejection(start, stop)

    def diagnose(self, newton_failed: bool) -> str:
        """A sentence on what in the problem may have made a solve fail, or an empty string."""
        return ""


@dataclass(frozen=True)
class System:
    """A problem on one time grid, from one initial state."""

    dynamics: Dynamics
    propagators: PropagatorFactory
    defaults: Defaults

    @property
    def dimension(self) -> int:
        return self.dynamics.dimension


def quiet_overflow() -> np.errstate:
    """The user's f also meets trial states, whose overflow is harmless or else gets reported."""
    warned = [kind for kind, action in np.geterr().items() if action == "warn" and kind != "under"]
    return np.errstate(**dict.fromkeys(warned, "ignore"))  # type: ignore[arg-type]
