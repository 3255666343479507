"""What the built-in problems have in common."""

from abc import abstractmethod

from pybraid._methods.schedule import schedule, stage_weights
from pybraid._methods.tableau import Tableau
from pybraid._model.types import Array
from pybraid._native.propagators import LinearSolver, Stepper
from pybraid._propagators.system import RungeKuttaSystem

MOST_POINTS = 2**24  # keeps a message below 2 GiB


class Problem(RungeKuttaSystem):
    _spectrum_method, _spectrum_step = "rk4", 0.01  # the defaults of `lyapunov`

    @property
    @abstractmethod
    def lyapunov_time(self) -> float:
        """The time in which a perturbation grows tenfold, at the default parameters."""

    @abstractmethod
    def initial_state(self) -> Array:
        """A new array with the standard start."""

    def _generic_state(self) -> Array:
        """A start without symmetry, which would confine the trajectory to a subspace."""
        return self.initial_state()

    def _two_stage_stepper(self, tableau: Tableau, weights: Array) -> Stepper | None:
        """The problem's own kernel for this method, if it has one."""
        return None

    def _stepper(self, tableau: Tableau) -> Stepper:
        weights = stage_weights(tableau)
        special = None if weights is None else self._two_stage_stepper(tableau, weights)
        return special or Stepper.runge_kutta(self._equation(), schedule(tableau), LinearSolver.lu)

    @property
    def _calm_rank(self) -> int:
        return self._default_rank  # a short probe may end before the chaos begins

    def _lyapunov_times(self, span: float) -> float:
        return span / self.lyapunov_time
