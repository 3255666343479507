"""Runge-Kutta steps of y' = f(t, y), with θ methods on the coarse levels."""

import math
import statistics
import sys
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pybraid._methods.catalogue import tableau_of
from pybraid._methods.schedule import schedule, stage_weights
from pybraid._methods.tableau import Tableau
from pybraid._methods.theta import EXPLICIT_PARTNERS, can_stay_explicit, theta_method
from pybraid._model.grid import WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.step_cost import StepCost, call_cost
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, LinearSolver, Propagator
from pybraid._propagators.system import Batching, PropagatorFactory

EXPLICIT_LIMIT = 1.5  # on h λ, about half the stability limit of explicit methods
NESTED_EXPLICIT_LIMIT = 3.0  # it copes with a coarse step that is unstable now and then


class RungeKuttaFactory(PropagatorFactory):
    @abstractmethod
    def equation(self) -> Equation: ...

    def linear_solver(self, equation: Equation, stages: int) -> LinearSolver:
        return LinearSolver.lu(equation, stages)

    def jacobian_function(self) -> Callable[[float, Array], Any] | None:
        """One that gives df/dy at a flat state as a dense or sparse matrix, if there is one."""
        return None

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

    def step_costs(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[StepCost]:
        kind = self.batching(settings.method).kind
        return (
            self.step_cost(each, kind, start.size) for each in self.tableaus(settings, piece, start)
        )

    def step_cost(self, tableau: Tableau, batching: str, dimension: int) -> StepCost:
        """An implicit stage takes a few Newton iterations and its share of a Jacobian."""
        stages = schedule(tableau)
        is_batched = batching == "vectorized" or (batching == "lanes" and not stages.coupled_stages)
        call = call_cost(batching if is_batched else self.call_kind, dimension)
        calls_per_stage = 5 + min(dimension, 20) if stages.coupled_stages else 1
        return call.times(len(stages.b) * calls_per_stage)

    @property
    def call_kind(self) -> str:
        """Either "compiled" or "python", as for `call_cost`."""
        return "compiled"

    def tableaus(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[Tableau]:
        """The method of each level."""
        assert settings.method is not None
        fine, longest_explicit = tableau_of(settings.method), 0.0
        strides = settings.strides if settings.theta else [1] * settings.levels
        is_nested = settings.cycle == "nested"
        limit = NESTED_EXPLICIT_LIMIT if is_nested else EXPLICIT_LIMIT
        if strides[-1] > 1 and can_stay_explicit(fine):
            longest_explicit = limit / spectral_radius(self.equation(), piece.start, start)
        for m in strides:
            is_explicit = m * piece.longest_step < longest_explicit
            # The fine method's share of the blend is then far below the partner's own error.
            is_negligible = is_nested and is_explicit and m >= 8 and fine.order == 4
            yield EXPLICIT_PARTNERS[4] if is_negligible else theta_method(fine, m, is_explicit)


def spectral_radius(equation: Equation, t: float, y: Array) -> float:
    """Of the Jacobian, roughly, by power iteration; above 0."""
    v, growths = np.random.default_rng(0).standard_normal(y.size), []
    for _ in range(12):
        v = equation.derivative(t, y, v / np.linalg.norm(v))
        growths.append(float(np.linalg.norm(v)))
        if not 0 < growths[-1] < math.inf:
            return math.inf if growths[-1] else sys.float_info.min
    return statistics.geometric_mean(growths[6:])  # a complex pair makes them swing
