"""From the first arguments of `solve` to a problem, its grid and its start."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pybraid._methods.catalogue import tableau_of
from pybraid._mgrit.progress import progress_for
from pybraid._mgrit.window import Task
from pybraid._model import checks
from pybraid._model.coordinates import Coordinates
from pybraid._model.grid import TimeGrid, direction_of, time_grid, whole_span
from pybraid._model.tolerances import Tolerances
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.runge_kutta import RungeKuttaFactory
from pybraid._propagators.stepper import Stepper
from pybraid._propagators.system import System
from pybraid.problems._problem import Problem
from pybraid.problems._registry import system_of

if TYPE_CHECKING:
    from pybraid._propagators.standard_form import StandardForm

KEYWORDS_OF_F = ("args", "jac", "jac_sparsity", "jvp", "vectorized", "preconditioner")


def shared_task(
    communicator: Communicator,
    f: Any,
    t_span: Any,
    y0: Any,
    steps: Any,
    extras: Mapping[str, Any],
    progress: Any,
    tolerance_keywords: Mapping[str, Any] | None = None,
) -> Task:
    """Collective. `tolerance_keywords` choose the grid, unless `steps` or `t_span` do."""
    with communicator.failing_together():
        y0 = _checked_start(f, y0)
        coordinates = Coordinates(direction_of(t_span), np.iscomplexobj(y0))
        grid, tolerances = _grid_or_tolerances(t_span, y0, steps, tolerance_keywords)
        is_shown = checks.switch("progress", progress) and communicator.rank == 0
        report = progress_for(is_shown, grid, coordinates.user_text)
    span = {"t_span": tuple(map(coordinates.times, (grid.start, grid.stop)))}
    communicator.require_agreement(
        {"steps": None if tolerances else grid.steps, **span, "t_span's checksum": grid.checksum}
        | {"the shape of y0": y0.shape, "the type of y0": y0.dtype}
        | (tolerances.summary if tolerances else {})
    )
    start = communicator.broadcast(coordinates.solver_states(y0))
    with communicator.failing_together():
        args = None if extras.get("args") is None else _checked_args(extras["args"])
        system = system_from(f, grid, start, {**extras, "args": args}, coordinates)
        system = system if tolerances is None else _with_step_control(system)
    own = "a Stepper" if isinstance(f, Stepper) else "a right-hand side"
    vectorized = bool(extras.get("vectorized")) or (isinstance(f, Stepper) and f.vectorized)
    communicator.require_agreement({"f": system.dynamics.problem or own, "vectorized": vectorized})
    return Task(system, grid, start, communicator, report, args or (), coordinates, tolerances)


def _grid_or_tolerances(
    t_span: Any, y0: Any, steps: Any, keywords: Mapping[str, Any] | None
) -> tuple[TimeGrid, Tolerances | None]:
    if keywords is not None and steps is None and len(t_span) == 2:
        span = whole_span(t_span)
        return span, Tolerances.checked(keywords, y0, span.stop - span.start)
    given = {name: value for name, value in (keywords or {}).items() if value is not None}
    _refuse(given, "steps or the listed times fix the grid; t_eval chooses times for the output")
    return time_grid(t_span, steps), None


def _with_step_control(system: System) -> System:
    """Its default method becomes one that can estimate its error."""
    if system.defaults.method is None:
        raise TypeError("steps is needed for a Stepper, unless t_span lists all the time points")
    method = "RK45" if tableau_of(system.defaults.method)._explicit else "Radau"
    return replace(system, defaults=replace(system.defaults, method=method))


def _checked_start(f: object, y0: Any) -> NDArray[Any]:
    start = (checks.real_array if isinstance(f, Problem) else checks.number_array)("y0", y0)
    if isinstance(f, Problem) and start.shape != (f.dimension,):
        raise ValueError(f"y0 must have the shape ({f.dimension},), not {start.shape}")
    if start.size == 0:
        raise ValueError("y0 is empty")
    return start


def system_from(
    f: Any,
    grid: TimeGrid,
    start: Array,
    extras: Mapping[str, Any],
    coordinates: Coordinates = Coordinates(),
) -> System:
    """`extras` has the keywords that describe f. SciPy is slow to load, and so loaded late."""
    given = {name: value for name, value in extras.items() if value is not None}
    if not checks.switch("vectorized", given.get("vectorized", False)):
        given.pop("vectorized", None)
    if isinstance(f, Problem):
        _refuse(given, "a built-in problem has its own parameters and derivative")
        system = system_of(f, grid, start)
        return system if coordinates.is_identity else _reversed(system, grid, start, coordinates)
    if isinstance(f, type) and issubclass(f, Problem):
        raise TypeError(f"f must be a problem, like {f.__name__}(), not its class")
    args = given.pop("args", ())
    if isinstance(f, Stepper):
        from pybraid._propagators.black_box import black_box_system

        f = replace(f, vectorized=True) if given.pop("vectorized", False) else f
        _refuse(given, "the derivative of a Stepper is its tangent")
        if not coordinates.is_identity:
            f = _standard_form(coordinates, grid, start, args).stepper(f)
        return black_box_system(f, grid, start, args)
    from pybraid._propagators.right_hand_side import ode_system

    if not coordinates.is_identity:
        f, given = _standard_form(coordinates, grid, start, args).right_hand_side(f, given)
    return ode_system(f, grid, start, args=args, **given)


def _standard_form(
    coordinates: Coordinates, grid: TimeGrid, start: Array, args: tuple[Any, ...]
) -> StandardForm:
    from pybraid._propagators.standard_form import StandardForm

    return StandardForm(coordinates, grid.start, start, args)


def _reversed(built_in: System, grid: TimeGrid, start: Array, coordinates: Coordinates) -> System:
    """Its kernels and its tuning are for increasing times, so only its equation and method stay."""
    assert isinstance(built_in.propagators, RungeKuttaFactory)
    equation = built_in.propagators.equation()
    system = system_from(equation.value, grid, start, {"jvp": equation.derivative}, coordinates)
    return replace(system, defaults=replace(system.defaults, method=built_in.defaults.method))


def _refuse(given: Mapping[str, Any], reason: str) -> None:
    if given:
        raise TypeError(f"leave out {' and '.join(given)}: {reason}")


def _checked_args(args: Any) -> tuple[Any, ...]:
    if not np.iterable(args) or isinstance(args, str | Mapping):
        raise TypeError(f"args must be a tuple, like args=({args!r},)")
    return tuple(args)
