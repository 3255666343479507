"""From the flags to a problem, its start and its time grid."""

from __future__ import annotations

import math
import sys
from argparse import Namespace
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybraid._model.checks import positive
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator
from pybraid.problems._problem import Problem
from pybraid.problems._registry import REGISTRY

if TYPE_CHECKING:
    from pybraid._io.run_identity import RunIdentity

STEPS_PER_LYAPUNOV_TIME = 2048


@dataclass(frozen=True, eq=False)
class InitialValueProblem:
    problem: Problem
    span: tuple[float, float]
    steps: int
    start: Array


def problem_from_flags(
    options: Namespace, communicator: Communicator, resumed: Path | None
) -> InitialValueProblem:
    """Collective. Flags that are left out are as in the `resumed` file, if there is one."""
    ivp = None
    with communicator.failing_together():
        if communicator.rank == 0:
            stored = (
                _identity_in(resumed, options.problem) if resumed and resumed.exists() else None
            )
            problem = problem_of(options, stored.parameters if stored else {})
            span, steps = _span_and_steps(problem, options, stored)
            start = stored.y0 if stored else problem.initial_state()
            ivp = InitialValueProblem(problem, span, steps, read_initial(options, problem, start))
    shared = communicator.broadcast(ivp)
    assert shared is not None
    return shared


def problem_of(options: Namespace, defaults: dict[str, Any]) -> Problem:
    kind = REGISTRY[options.problem].kind
    flags = {field.name: getattr(options, field.name) for field in fields(kind)}
    return kind(**defaults | {name: value for name, value in flags.items() if value is not None})


def read_initial(options: Namespace, problem: Problem, default: Array) -> Array:
    if options.initial is None:
        return default
    from pybraid._io.initial_state import read_state

    return read_state(options.initial, problem.dimension, REGISTRY[options.problem].entry_names)


def requested_time(problem: Problem, options: Namespace) -> float | None:
    if options.lyapunov_times is not None:
        return positive("--lyapunov-times", options.lyapunov_times) * problem.lyapunov_time
    return None if options.time is None else positive("--time", options.time)


def _identity_in(path: Path, command: str) -> RunIdentity:
    from pybraid._io.trajectory_file import stored_run  # h5py is slow to load

    identity = stored_run(path).identity
    if identity.name != REGISTRY[command].kind.__name__:
        solved = identity.built_in or "a problem given in Python"
        raise ValueError(f"cannot resume {path} as {command}: its run is of {solved}")
    return identity


def _span_and_steps(
    problem: Problem, options: Namespace, stored: RunIdentity | None
) -> tuple[tuple[float, float], int]:
    if time := requested_time(problem, options):
        span = 0.0, time
    elif stored is not None:
        span = stored.span["start"], stored.span["stop"]
    else:
        span = 0.0, REGISTRY[options.problem].lyapunov_times * problem.lyapunov_time
    if options.steps is not None:
        return span, options.steps
    if stored is not None:
        return span, stored.span["steps"]
    steps = min(span[1] / problem.lyapunov_time * STEPS_PER_LYAPUNOV_TIME, sys.maxsize)
    return span, math.ceil(round(steps, 6)) or 1
