"""The Lorenz-96 model."""

import math
from dataclasses import dataclass

import numpy as np

from pybraid._model import checks
from pybraid._model.defaults import Defaults, exponent_count
from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array
from pybraid._native.propagators import Equation
from pybraid._propagators.runge_kutta import RungeKuttaFactory
from pybraid._propagators.system import Dynamics, System
from pybraid.problems._problem import MOST_POINTS, Problem
from pybraid.problems._registry import Registration, register

VECTORS_PER_SITE = 16 / 40  # covers the unstable and neutral directions
EXPONENTS_PER_SITE = 0.8  # reaches past the Kaplan-Yorke dimension


@dataclass(frozen=True)
class Lorenz96(Problem):
    """The Lorenz-96 model: xᵢ' = (xᵢ₊₁ − xᵢ₋₂) xᵢ₋₁ − xᵢ + forcing, on a ring.

    Parameters
    ----------
    n : int, default 40
        The number of sites on the ring, 4 or more.
    forcing : float, default 8
        The constant term.

    Notes
    -----
    `solve` defaults to `method="rk4"` and `tol=1e-9`. V- and F-cycles default to `coarsening=4`,
    `relaxation="FCF"` and, from three levels on, `defer_level=1`.

    References
    ----------
    E. N. Lorenz, "Predictability: a problem partly solved" (1996).

    Examples
    --------
    >>> import pybraid
    >>> model = pybraid.problems.Lorenz96(n=10)
    >>> pybraid.solve(model, (0, 1), model.initial_state(), steps=256).y.shape
    (257, 10)
    """

    n: int = 40
    forcing: float = 8.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", checks.integer("n", self.n, 4, MOST_POINTS))
        object.__setattr__(self, "forcing", checks.real("forcing", self.forcing))

    @property
    def dimension(self) -> int:
        """The number of entries in a state: `n`."""
        return self.n

    @property
    def lyapunov_time(self) -> float:
        """ln 10 / 1.67: a perturbation grows tenfold in this time, at the default parameters."""
        return math.log(10) / 1.67

    def initial_state(self) -> Array:
        """Return forcing × (0.3 + 0.6 sin i²) for i from 1 to n.

        It has no symmetry, and about the mean and the spread of the attractor.
        """
        return self.forcing * (0.3 + 0.6 * np.sin(np.arange(1.0, self.n + 1) ** 2))


class Lorenz96Factory(RungeKuttaFactory):
    def __init__(self, problem: Lorenz96) -> None:
        self._problem = problem

    def equation(self) -> Equation:
        return Equation.lorenz96(self._problem.n, self._problem.forcing)

    def state_share(self, vectors: int, h: float) -> float:
        return 1 / (2 + vectors / 4)


def _defaults(n: int) -> Defaults:
    delta_rank = math.ceil(VECTORS_PER_SITE * n)
    return Defaults(
        method="rk4",
        relaxation="FCF",
        tol=1e-9,
        coarsening=(4,),
        rank=delta_rank,
        rank_without_growth=delta_rank,  # a short probe may end before the chaos begins
        spectrum_rank=exponent_count(n, math.ceil(EXPONENTS_PER_SITE * n)),
        defer_level=1,
    )


def _system(problem: Lorenz96, grid: TimeGrid, start: Array) -> System:
    # The quadratic terms keep the length of x, which thus falls while above |forcing| √n.
    bound = 10 * math.sqrt(problem.n) * max(abs(problem.forcing), float(np.abs(start).max()))
    dynamics = Dynamics(problem.n, lambda _: bound)
    return System(dynamics, Lorenz96Factory(problem), _defaults(problem.n))


register(
    Registration(
        Lorenz96,
        _system,
        command="lorenz96",
        title="the Lorenz-96 model",
        parameters={"n": "sites on the ring, 4 or more", "forcing": "the constant term"},
    )
)
