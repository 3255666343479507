"""The Lorenz system."""

import math
from dataclasses import dataclass

import numpy as np

from pybraid._methods.schedule import stage_weights
from pybraid._methods.tableau import Tableau
from pybraid._model import checks
from pybraid._model.defaults import Defaults
from pybraid._model.grid import TimeGrid
from pybraid._model.step_cost import StepCost, unbatched
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, Propagator
from pybraid._propagators.runge_kutta import RungeKuttaFactory
from pybraid._propagators.system import Dynamics, System
from pybraid.problems._problem import Problem
from pybraid.problems._registry import Registration, register

DEFAULTS = Defaults(
    method="euler",
    relaxation="F",
    tol=1e-10,
    coarsening=(2,),
    rank=3,
    rank_without_growth=3,  # a short probe may end before the chaos begins
    spectrum_rank=3,
)


@dataclass(frozen=True)
class Lorenz(Problem):
    """The Lorenz system: x' = σ (y − x), y' = x (ρ − z) − y, z' = x y − β z.

    Parameters
    ----------
    sigma : float, default 10
        The Prandtl number σ.
    rho : float, default 28
        The Rayleigh number ρ.
    beta : float, default 8/3
        The geometric factor β.

    Notes
    -----
    `solve` defaults to `method="euler"` and `tol=1e-10`. V- and F-cycles default to
    `coarsening=2`, `relaxation="F"` and `defer_level=0`.

    References
    ----------
    E. N. Lorenz, "Deterministic Nonperiodic Flow", J. Atmos. Sci. 20 (1963).

    Examples
    --------
    >>> import pybraid
    >>> lorenz = pybraid.problems.Lorenz()
    >>> pybraid.solve(lorenz, (0, 2), lorenz.initial_state(), steps=1024).y.shape
    (1025, 3)
    """

    sigma: float = 10.0
    rho: float = 28.0
    beta: float = 8 / 3

    def __post_init__(self) -> None:
        for name in ("sigma", "rho", "beta"):
            object.__setattr__(self, name, checks.real(name, getattr(self, name)))

    @property
    def dimension(self) -> int:
        """The number of entries in a state: 3."""
        return 3

    @property
    def lyapunov_time(self) -> float:
        """ln 10 / 0.9: a perturbation grows tenfold in this time, at the default parameters."""
        return math.log(10) / 0.9

    def initial_state(self) -> Array:
        """Return (−5.789, −9.434, 15.962), on the attractor of the default parameters."""
        return np.array([-5.789, -9.434, 15.962])


class LorenzFactory(RungeKuttaFactory):
    def __init__(self, problem: Lorenz) -> None:
        self._parameters = problem.sigma, problem.rho, problem.beta

    def equation(self) -> Equation:
        return Equation.lorenz(*self._parameters)

    def step_cost(self, tableau: Tableau, batching: str, dimension: int) -> StepCost:
        if stage_weights(tableau) is None:
            return super().step_cost(tableau, batching, dimension)
        return unbatched(20 if tableau._explicit else 90)

    def two_stage_kernel(self, tableau: Tableau, weights: Array) -> Propagator:
        return Propagator.lorenz(tableau.a, weights, *self._parameters)


def _bound(problem: Lorenz, start: Array) -> float:
    if min(problem.sigma, problem.beta) <= 0:
        return math.inf
    # x² + y² + (z − ρ − σ)² falls outside an ellipsoid, which lies within this radius.
    widths = 3 + math.sqrt(problem.beta / problem.sigma) + math.sqrt(problem.beta)
    return 10 * (math.hypot(*start) + abs(problem.rho + problem.sigma) * widths)


def _system(problem: Lorenz, grid: TimeGrid, start: Array) -> System:
    dynamics = Dynamics(
        dimension=3,
        bound=lambda _: _bound(problem, start),
        leading_directions=lambda count: np.eye(count, 3),
    )
    return System(dynamics, LorenzFactory(problem), DEFAULTS)


register(
    Registration(
        Lorenz,
        _system,
        command="lorenz",
        title="the Lorenz system",
        parameters={
            "sigma": "Prandtl number",
            "rho": "Rayleigh number",
            "beta": "geometric factor",
        },
        entry_names=("x", "y", "z"),
        lyapunov_times=8,
        spectrum_times=4000,
        spectrum_step=0.005,
    )
)
