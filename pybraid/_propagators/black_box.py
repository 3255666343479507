"""A problem given by its time step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pybraid._model.grid import TimeGrid, WindowGrid
from pybraid._model.types import Array
from pybraid._native import propagators
from pybraid._native.propagators import Equation, PythonCallback
from pybraid._propagators.roles import Role
from pybraid._propagators.stepper import Stepper
from pybraid._propagators.user_problem import UserProblem

if TYPE_CHECKING:
    from pybraid._model.settings import Settings


class BlackBox(UserProblem):
    _default_method = None

    def __init__(
        self, stepper: Stepper, grid: TimeGrid, start: Array, args: tuple[Any, ...] = ()
    ) -> None:
        super().__init__(grid, start)
        self._given, self._args = stepper, args
        self._role = Role("step", start.shape, [], is_step=True)
        self._first_times = grid.start, grid.time(1)

    def _map(self, level: int, with_tangent: bool = True) -> Equation:
        args, tangent = (level, *self._args), self._given.tangent
        step = PythonCallback(self._role, self._given.step, args)
        typical = self._typical(self._start)
        if tangent is None or not with_tangent:
            return Equation(step, typical)
        role = replace(self._role, name="tangent", has_direction=True)
        return Equation(step, typical, PythonCallback(role, tangent, args))

    def _steppers(
        self, settings: Settings, piece: WindowGrid, start: Array
    ) -> Iterator[propagators.Stepper]:
        return (propagators.Stepper.black_box(self._map(level)) for level in range(settings.levels))

    def _derivative_and_differences(self, y: Array, v: Array) -> tuple[str, Array, Array] | None:
        if self._given.tangent is None:
            return None
        t0, t1 = self._first_times
        given, wanted = (self._map(0, use).derivative(t0, y, v, t1) for use in (True, False))
        return "tangent", given - v, wanted - v  # any tangent is near the identity
