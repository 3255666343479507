"""The table of built-in problems.

A problem is one file that ends with a call of `register`, and one import in `__init__.py`. Its
subcommands, its flags and its identity in a stored file all follow from its registration.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any

from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array
from pybraid._propagators.system import System
from pybraid.problems._problem import Problem


@dataclass(frozen=True)
class Registration:
    kind: type[Problem]  # its name and its fields identify it in a file
    system: Callable[[Any, TimeGrid, Array], System]  # from a problem, its grid and its start
    command: str
    title: str
    parameters: dict[str, str]  # the help for the flag of each field
    entry_names: tuple[str, ...] = ()  # in the header of an initial state; else they are numbered
    lyapunov_times: float = 4  # the command's default span for a solve
    spectrum_times: float = 1000  # and for a Lyapunov analysis
    spectrum_method: str = "rk4"  # the defaults of `lyapunov`
    spectrum_step: float = 0.01
    # Its start must have no symmetry, which would confine the trajectory to a subspace.
    generic_state: Callable[[Any], Array] = methodcaller("initial_state")


REGISTRY: dict[str, Registration] = {}  # by command


def register(registration: Registration) -> None:
    REGISTRY[registration.command] = registration


def registration_of(problem: Problem) -> Registration:
    """That of its class or, for a subclass of a built-in problem, of the nearest base."""
    by_kind = {registration.kind: registration for registration in REGISTRY.values()}
    return next(by_kind[kind] for kind in type(problem).__mro__ if kind in by_kind)


def system_of(problem: Problem, grid: TimeGrid, start: Array) -> System:
    system = registration_of(problem).system(problem, grid, start)
    dynamics = replace(system.dynamics, problem=problem, lyapunov_time=problem.lyapunov_time)
    return replace(system, dynamics=dynamics)
