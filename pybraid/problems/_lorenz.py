import math
from dataclasses import dataclass

import numpy as np

from pybraid._methods.tableau import Tableau
from pybraid._model import checks
from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, Stepper
from pybraid._propagators.system import Advice
from pybraid.problems._problem import Problem


@dataclass(frozen=True)
class Lorenz(Problem):
    """The Lorenz system: x' = σ (y − x), y' = x (ρ − z) − y, z' = x y − β z.

    Its initial state, (−5.789, −9.434, 15.962), lies on the attractor of the default parameters.
    """

    sigma: float = 10.0
    rho: float = 28.0
    beta: float = 8 / 3

    _spectrum_step = 0.005

    def __post_init__(self) -> None:
        for name in ("sigma", "rho", "beta"):
            object.__setattr__(self, name, checks.real(name, getattr(self, name)))

    @property
    def dimension(self) -> int:
        return 3

    @property
    def lyapunov_time(self) -> float:
        return math.log(10) / 0.9

    def initial_state(self) -> Array:
        return np.array([-5.789, -9.434, 15.962])

    def _equation(self) -> Equation:
        return Equation.lorenz(self.sigma, self.rho, self.beta)

    def _two_stage_stepper(self, tableau: Tableau, weights: Array) -> Stepper:
        return Stepper.lorenz(tableau.a, weights, self.sigma, self.rho, self.beta)

    def _ceiling(self, start: Array, last_sizes: list[float]) -> float:
        if min(self.sigma, self.beta) <= 0:
            return math.inf
        # x² + y² + (z − ρ − σ)² falls outside an ellipsoid, which lies within this radius.
        widths = 3 + math.sqrt(self.beta / self.sigma) + math.sqrt(self.beta)
        return 10 * (math.hypot(*start) + abs(self.rho + self.sigma) * widths)

    def _basis(self, rank: int) -> Array:
        return np.eye(rank, 3)

    @property
    def _default_rank(self) -> int:
        return 3

    def _advice(self, grid: TimeGrid) -> Advice:
        return Advice(method="euler", relaxation="F", tol=1e-10, coarsening=(2,))
