"""From the first arguments of `solve` to a problem, its grid and its start."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pybraid._mgrit.progress import progress_for
from pybraid._mgrit.window import Task
from pybraid._model import checks
from pybraid._model.grid import TimeGrid, time_grid
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.stepper import Stepper
from pybraid._propagators.system import System
from pybraid.problems._problem import Problem
from pybraid.problems._registry import system_of


def shared_task(
    communicator: Communicator,
    f: Any,
    t_span: Any,
    y0: Any,
    steps: Any,
    extras: Mapping[str, Any],
    progress: Any,
) -> Task:
    """Collective."""
    with communicator.failing_together():
        start, grid = _checked_start(f, y0), time_grid(t_span, steps)
        report = progress_for(checks.switch("progress", progress) and communicator.rank == 0, grid)
    span = {"t_span": (grid.start, grid.stop), "t_span's checksum": grid.checksum}
    communicator.require_agreement({"steps": grid.steps, **span, "the shape of y0": start.shape})
    start = communicator.broadcast(start)
    with communicator.failing_together():
        args = None if extras.get("args") is None else _checked_args(extras["args"])
        system = system_from(f, grid, start, {**extras, "args": args})
    own = "a Stepper" if isinstance(f, Stepper) else "a right-hand side"
    vectorized = bool(extras.get("vectorized")) or (isinstance(f, Stepper) and f.vectorized)
    communicator.require_agreement({"f": system.dynamics.problem or own, "vectorized": vectorized})
    return Task(system, grid, start, communicator, report, args or ())


def _checked_start(f: object, y0: Any) -> Array:
    start = checks.real_array("y0", y0)
    if isinstance(f, Problem) and start.shape != (f.dimension,):
        raise ValueError(f"y0 must have the shape ({f.dimension},), not {start.shape}")
    if start.size == 0:
        raise ValueError("y0 is empty")
    return start


def system_from(f: Any, grid: TimeGrid, start: Array, extras: Mapping[str, Any]) -> System:
    """`extras` has the keywords that describe f. SciPy is slow to load, and so loaded late."""
    given = {name: value for name, value in extras.items() if value is not None}
    if not checks.switch("vectorized", given.get("vectorized", False)):
        given.pop("vectorized", None)
    if isinstance(f, Problem):
        _refuse(given, "a built-in problem has its own parameters and derivative")
        return system_of(f, grid, start)
    if isinstance(f, type) and issubclass(f, Problem):
        raise TypeError(f"f must be a problem, like {f.__name__}(), not its class")
    args = given.pop("args", ())
    if isinstance(f, Stepper):
        from pybraid._propagators.black_box import black_box_system

        f = replace(f, vectorized=True) if given.pop("vectorized", False) else f
        _refuse(given, "the derivative of a Stepper is its tangent")
        return black_box_system(f, grid, start, args)
    from pybraid._propagators.right_hand_side import ode_system

    return ode_system(f, grid, start, args=args, **given)


def _refuse(given: Mapping[str, Any], reason: str) -> None:
    if given:
        raise TypeError(f"leave out {' and '.join(given)}: {reason}")


def _checked_args(args: Any) -> tuple[Any, ...]:
    if not np.iterable(args) or isinstance(args, str | Mapping):
        raise TypeError(f"args must be a tuple, like args=({args!r},)")
    return tuple(args)
