"""The settings of a solve: what the user gave, checked, with the problem's defaults filled in."""

import itertools
import operator
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pybraid import _checks
from pybraid._grid import TimeGrid
from pybraid._runge_kutta._methods import checked_method, tableau_of
from pybraid._runge_kutta._tableau import Tableau
from pybraid._runge_kutta._theta import NO_MATCH, can_imitate
from pybraid._system import Advice, System

FEWEST_COARSE_STEPS = 2  # the core's default, below which it builds no level
VECTORS_BESIDE_BASIS = 13  # in one message: the state, and the stepper's memory
LARGEST_MESSAGE = 2**31 - 2**20  # bytes, less room for the core's header


@dataclass(frozen=True)
class Settings:
    """The keywords of `solve`, as they were used."""

    steps: int
    method: str | Tableau | None
    levels: int
    coarsening: tuple[int, ...]
    relaxation: str
    cycle: str
    theta: bool
    rank: int
    defer_level: int
    coarse_vectors: bool
    relax_vectors: bool
    tol: float
    max_iterations: int

    @property
    def _strides(self) -> list[int]:
        """The number of fine steps in one step of each level."""
        return list(itertools.accumulate(self.coarsening, operator.mul, initial=1))


def _factors(name: str, value: Any) -> tuple[int, ...]:
    factors = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    return tuple(_checks.integer(f"a {name} factor", factor, 2) for factor in factors)


def _unlocked(name: str, value: object) -> bool:
    if _checks.switch(name, value):
        raise ValueError("prefix locking is not supported; lock can only be off")
    return False


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "method": checked_method,
    "levels": partial(_checks.integer, least=1),
    "coarsening": _factors,
    "relaxation": partial(_checks.choice, options=("F", "FCF")),
    "cycle": partial(_checks.choice, options=("V", "F")),
    "theta": _checks.switch,
    "rank": partial(_checks.integer, least=0),
    "defer_level": partial(_checks.integer, least=0),
    "coarse_vectors": _checks.switch,
    "relax_vectors": _checks.switch,
    "tol": _checks.positive,
    "max_iterations": partial(_checks.integer, least=1),
    "lock": _unlocked,
}


def settle(problem: System, grid: TimeGrid, keywords: Mapping[str, object]) -> Settings:
    """Check the keywords that are not None, and choose the others."""
    given = {key: CHECKS[key](key, value) for key, value in keywords.items() if value is not None}
    theta = given.get("theta", True)
    rank = _checked_rank(problem, given.get("rank"))
    advice = problem._advice(grid, given.get("method"), theta, rank)
    coarsening = _coarsening(grid, given, advice)
    levels = len(coarsening) + 1
    method = _method(given, advice)
    relaxation = given.get("relaxation", advice.relaxation)
    coarse_vectors, relax_vectors = _basis_evolution(
        given,
        needed=0 < rank < problem.dimension,
        by_relaxation=relaxation == "FCF" and advice.relaxation_finds_basis,
    )
    return Settings(
        steps=grid.steps,
        method=method,
        levels=levels,
        coarsening=coarsening,
        relaxation=relaxation,
        cycle=given.get("cycle", "V"),
        theta=theta and method is not None and _has_match(method, levels),
        rank=rank if levels > 1 else 0,
        defer_level=given.get("defer_level", min(advice.defer_level, max(levels - 2, 0))),
        coarse_vectors=coarse_vectors,
        relax_vectors=relax_vectors,
        tol=given.get("tol", advice.tol),
        max_iterations=given.get("max_iterations", 100),
    )


def _method(given: Mapping[str, Any], advice: Advice) -> str | Tableau | None:
    if advice.method is None and ("method" in given or given.get("theta")):
        raise TypeError(
            "a Stepper has no method and no theta: it takes its own steps, and can use its level "
            "argument to take the coarse ones differently"
        )
    method: str | Tableau | None = given.get("method", advice.method)
    return method


def _has_match(method: str | Tableau, levels: int) -> bool:
    if levels == 1 or can_imitate(tableau_of(method)):
        return True
    warnings.warn(NO_MATCH, stacklevel=4)
    return False


def _checked_rank(problem: System, rank: int | None) -> int:
    rank = problem._default_rank if rank is None else rank
    if rank > problem.dimension:
        raise ValueError(f"rank must be at most the dimension, {problem.dimension}, not {rank}")
    if (VECTORS_BESIDE_BASIS + rank) * (8 * problem.dimension + 32) > LARGEST_MESSAGE:
        raise ValueError(f"a state with {rank} basis vectors exceeds 2 GiB; lower the rank")
    return rank


def _coarsening(grid: TimeGrid, given: Mapping[str, Any], advice: Advice) -> tuple[int, ...]:
    """The factor from each level to the next, for as many levels as the grid allows."""
    if given.get("levels") == 1:
        return ()
    factors = given.get("coarsening", advice.coarsening)
    if not factors:
        raise ValueError("coarsening needs at least one factor")
    unasked = max(len(given.get("coarsening", ())), advice.least_levels - 1)
    asked = given["levels"] - 1 if "levels" in given else unasked
    longest_unasked = 0 if "levels" in given else advice.coarsest_step
    chosen: list[int] = []
    stride = 1
    for factor in itertools.chain(factors, itertools.repeat(factors[-1])):
        stride *= factor
        wanted = len(chosen) < asked or stride * grid.longest_step <= longest_unasked
        if not wanted or grid.steps // stride < FEWEST_COARSE_STEPS:
            break
        chosen.append(factor)
    return tuple(chosen)


def _basis_evolution(
    given: Mapping[str, Any], needed: bool, by_relaxation: bool
) -> tuple[bool, bool]:
    """(coarse_vectors, relax_vectors). A basis of less than full rank needs one of them."""
    coarse, relax = given.get("coarse_vectors"), given.get("relax_vectors")
    if coarse is None:
        coarse = needed and not (by_relaxation if relax is None else relax)
    if relax is None:
        relax = needed and not coarse
    return coarse, relax
