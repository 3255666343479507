"""Runge-Kutta steps of y' = f(t, y), with θ methods on the coarse levels."""

import math
import statistics
import sys
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from pybraid._methods.catalogue import tableau_of
from pybraid._methods.schedule import schedule, stage_weights
from pybraid._methods.tableau import Tableau
from pybraid._methods.theta import can_stay_explicit, theta_method
from pybraid._model.grid import WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, LinearSolver, Propagator
from pybraid._propagators.system import Batching, PropagatorFactory

EXPLICIT_LIMIT = 1.5  # on h λ, about half the stability limit of explicit methods


class RungeKuttaFactory(PropagatorFactory):
    @abstractmethod
    def equation(self) -> Equation: ...

    def linear_solver(self, equation: Equation, stages: int) -> LinearSolver:
        return LinearSolver.lu(equation, stages)

    def two_stage_kernel(self, tableau: Tableau, weights: Array) -> Propagator | None:
        """The problem's own kernel for this method, if it has one."""
        return None

    def for_tableau(self, tableau: Tableau) -> Propagator:
        weights = stage_weights(tableau)
        kernel = None if weights is None else self.two_stage_kernel(tableau, weights)
        return kernel or Propagator.runge_kutta(
            self.equation(), schedule(tableau), self.linear_solver
        )

    def batching(self, method: str | Tableau | None) -> Batching:
        if method is None or not self.equation().has_batches:
            return Batching()
        width = self.for_tableau(tableau_of(method)).batch_width
        return Batching("lanes", width) if width > 1 else Batching()

    def for_levels(
        self, settings: Settings, piece: WindowGrid, start: Array
    ) -> Iterator[Propagator]:
        return map(self.for_tableau, self.tableaus(settings, piece, start))

    def tableaus(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[Tableau]:
        """The method of each level."""
        assert settings.method is not None
        fine, longest_explicit = tableau_of(settings.method), 0.0
        strides = settings.strides if settings.theta else [1] * settings.levels
        if strides[-1] > 1 and can_stay_explicit(fine):
            longest_explicit = EXPLICIT_LIMIT / spectral_radius(self.equation(), piece.start, start)
        for m in strides:
            yield theta_method(fine, m, m * piece.longest_step < longest_explicit)


def spectral_radius(equation: Equation, t: float, y: Array) -> float:
    """Of the Jacobian, roughly, by power iteration; above 0."""
    v, growths = np.random.default_rng(0).standard_normal(y.size), []
    for _ in range(12):
        v = equation.derivative(t, y, v / np.linalg.norm(v))
        growths.append(float(np.linalg.norm(v)))
        if not 0 < growths[-1] < math.inf:
            return math.inf if growths[-1] else sys.float_info.min
    return statistics.geometric_mean(growths[6:])  # a complex pair makes them swing
