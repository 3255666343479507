import math
from dataclasses import dataclass

import numpy as np

from pybraid._model import checks
from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array
from pybraid._native.propagators import Equation
from pybraid._propagators.system import Advice
from pybraid.problems._problem import MOST_POINTS, Problem

VECTORS_PER_SITE = 16 / 40  # covers the unstable and neutral directions
EXPONENTS_PER_SITE = 0.8  # reaches past the Kaplan-Yorke dimension


@dataclass(frozen=True)
class Lorenz96(Problem):
    """The Lorenz-96 model: x[i]' = (x[i + 1] − x[i − 2]) x[i − 1] − x[i] + forcing, on a ring.

    Its initial state, forcing × (0.3 + 0.6 sin i²) for i from 1 to n, has no symmetry, and about
    the mean and the spread of the attractor. See Lorenz, "Predictability: a problem partly
    solved" (1996).
    """

    n: int = 40
    forcing: float = 8.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", checks.integer("n", self.n, 4, MOST_POINTS))
        object.__setattr__(self, "forcing", checks.real("forcing", self.forcing))

    @property
    def dimension(self) -> int:
        return self.n

    @property
    def lyapunov_time(self) -> float:
        return math.log(10) / 1.67

    def initial_state(self) -> Array:
        return self.forcing * (0.3 + 0.6 * np.sin(np.arange(1.0, self.n + 1) ** 2))

    def _equation(self) -> Equation:
        return Equation.lorenz96(self.n, self.forcing)

    def _ceiling(self, start: Array, last_sizes: list[float]) -> float:
        """The quadratic terms keep the length of x, which thus falls while above |forcing| √n."""
        return 10 * math.sqrt(self.n) * max(abs(self.forcing), float(np.abs(start).max()))

    @property
    def _default_rank(self) -> int:
        return math.ceil(VECTORS_PER_SITE * self.n)

    @property
    def _spectrum_rank(self) -> int:
        return max(super()._spectrum_rank, math.ceil(EXPONENTS_PER_SITE * self.n))

    def _state_share(self, rank: int, h: float) -> float:
        return 1 / (2 + rank / 4)

    def _advice(self, grid: TimeGrid) -> Advice:
        return Advice(method="rk4", relaxation="FCF", tol=1e-9, coarsening=(4,), defer_level=1)
