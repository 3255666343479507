"""A problem given by its time step."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pybraid._methods.tableau import Tableau
from pybraid._model.grid import TimeGrid, WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.step_cost import StepCost, call_cost
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, Propagator, PythonCallback
from pybraid._propagators.roles import Role
from pybraid._propagators.stepper import Stepper
from pybraid._propagators.system import Batching, PropagatorFactory, System
from pybraid._propagators.user_problem import check_derivative, user_system
from pybraid._propagators.vectorized import VectorizedFunction


def black_box_system(
    stepper: Stepper, grid: TimeGrid, start: Array, args: tuple[Any, ...] = ()
) -> System:
    return user_system(BlackBox(stepper, grid, start, args), start, method=None)


class BlackBox(PropagatorFactory):
    def __init__(
        self, stepper: Stepper, grid: TimeGrid, start: Array, args: tuple[Any, ...]
    ) -> None:
        self._stepper, self._start, self._args = stepper, start, args
        self._role = Role("step", start.shape, [], is_step=True)
        self.log = self._role.log
        self.has_derivative = stepper.tangent is not None
        self._grid, self._first_times = grid, (grid.start, grid.time(1))
        self._vectorized = self._vectorized_step(0) if stepper.vectorized else None
        if self._vectorized is not None:
            self._vectorized.check_start(start)

    def for_levels(
        self, settings: Settings, piece: WindowGrid, start: Array
    ) -> Iterator[Propagator]:
        return (Propagator.black_box(self._map(level)) for level in range(settings.levels))

    def step_costs(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[StepCost]:
        """Nothing is known of them, but that a step is several calls' worth of work."""
        kind = "python" if self._vectorized is None else "vectorized"
        return iter([call_cost(kind, start.size).times(4)] * settings.levels)

    @property
    def has_own_derivative(self) -> bool:
        return self._stepper.tangent is not None

    def batching(self, method: str | Tableau | None) -> Batching:
        width = Propagator.black_box(self._map(0)).batch_width if self._vectorized else 1
        return Batching("vectorized", width) if width > 1 else Batching()

    def check_states(self, times: Array, states: Array) -> None:
        if self._vectorized is not None:
            self._vectorized.check_states(times, states)

    def diagnose(self, newton_failed: bool) -> str:
        return check_derivative(self._compare_tangent, self._start)

    def _vectorized_step(self, level: int) -> VectorizedFunction:
        return VectorizedFunction(self._role, self._stepper.step, (level, *self._args), self._grid)

    def _map(self, level: int, with_tangent: bool = True) -> Equation:
        args, tangent = (level, *self._args), self._stepper.tangent
        step = PythonCallback(self._role, self._stepper.step, args)
        if self._stepper.vectorized:
            step = self._vectorized_step(level).callback
        sizes = abs(self._start)
        if tangent is None or not with_tangent:
            return Equation(step, sizes)
        role = replace(self._role, name="tangent", has_direction=True)
        return Equation(step, sizes, PythonCallback(role, tangent, args))

    def _compare_tangent(self, y: Array, v: Array) -> tuple[str, Array, Array] | None:
        if self._stepper.tangent is None:
            return None
        t0, t1 = self._first_times
        given, wanted = (self._map(0, use).derivative(t0, y, v, t1) for use in (True, False))
        return "tangent", given - v, wanted - v  # any tangent is near the identity
