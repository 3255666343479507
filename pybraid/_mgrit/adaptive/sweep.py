"""Sequential steps under SciPy's step control: to lay out a grid, or as the solution itself."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pybraid._methods.catalogue import scipy_solver
from pybraid._mgrit.separate_steps import Path
from pybraid._mgrit.window import Task
from pybraid._model.tolerances import Tolerances
from pybraid._model.types import Array
from pybraid._propagators.runge_kutta import RungeKuttaFactory
from pybraid._propagators.system import quiet_overflow

SHORTEST_REST = 1 / 4  # of a sweep's steps: it goes on if about so few are left in the span


class Sweep(NamedTuple):
    path: Path  # it ends early, perhaps at its start, if the steps become too short
    next_step: float = 0.0
    counts: Mapping[str, int] = {}  # of Jacobians and factorisations


def sweep(task: Task, method: str, tolerances: Tolerances, t: float, y: Array, steps: int) -> Sweep:
    """Collective. Rank 0 takes about so many steps from (t, y)."""
    taken = None
    with task.communicator.failing_together(), quiet_overflow():
        if task.communicator.rank == 0:
            taken = _take_steps(_solver(task, method, tolerances, t, y), t, y, steps)
    result = task.communicator.broadcast(taken)
    assert result is not None
    return result


def _solver(task: Task, method: str, tolerances: Tolerances, t: float, y: Array) -> Any:
    """None if f is not finite at the start, from where SciPy would never return."""
    factory, stop = task.system.propagators, task.grid.stop
    assert isinstance(factory, RungeKuttaFactory)
    f = factory.equation().value
    if not np.isfinite(f(t, y)).all():
        return None
    options: dict[str, Any] = dict(vars(tolerances))
    options["first_step"] = tolerances.first_step and min(tolerances.first_step, stop - t)
    if method == "Radau":
        # It takes no array for rtol.
        options |= {"jac": factory.jacobian_function(), "rtol": tolerances.rtol.min()}
    return scipy_solver(method)(f, t, y, stop, **options)


def _take_steps(solver: Any, t: float, y: Array, steps: int) -> Sweep:
    times, states = [t], [y]
    while solver and not _is_long_enough(times, steps, solver.t_bound) and _advance(solver):
        times.append(solver.t)
        states.append(solver.y)
    path = Path(np.array(times), np.array(states))
    if solver is None:
        return Sweep(path)
    return Sweep(path, float(solver.h_abs), {"njev": solver.njev, "nlu": solver.nlu})


def _is_long_enough(times: list[float], steps: int, stop: float) -> bool:
    extra = len(times) - 1 - steps
    is_far_from_stop = stop - times[-1] > SHORTEST_REST * (times[-1] - times[0])
    return extra >= 0 and (is_far_from_stop or extra >= int(SHORTEST_REST * steps))


def _advance(solver: Any) -> bool:
    if solver.status != "running":
        return False
    try:
        solver.step()
    except ValueError as error:
        if "infs or NaNs" in str(error):  # in Radau's Jacobian
            return False
        raise
    return solver.status != "failed" and bool(np.isfinite(solver.y).all())
