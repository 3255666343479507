"""The solver's keywords, and their checks."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pybraid._methods.catalogue import checked_method
from pybraid._methods.tableau import Tableau
from pybraid._model import checks
from pybraid._native.core import XBRAID_DIR

CAN_LOCK = XBRAID_DIR is None
FEWEST_COARSE_STEPS = 2  # the core's default, below which it builds no level

Given = Mapping[str, Any]  # the keywords that the user has set, checked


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
    lock: bool
    window: int

    @property
    def _strides(self) -> list[int]:
        """The number of fine steps in one step of each level."""
        return list(itertools.accumulate(self.coarsening, operator.mul, initial=1))

    def _within(self, steps: int) -> Settings:
        """These settings, less the levels that a window of so many steps has no room for."""
        coarsening = factors_within(self.coarsening, steps)
        rank = self.rank if coarsening else 0
        return replace(self, levels=len(coarsening) + 1, coarsening=coarsening, rank=rank)


def factors_within(factors: Iterable[int], steps: int) -> tuple[int, ...]:
    """The leading factors that so many steps allow."""
    fitting: list[int] = []
    for factor in factors:
        steps //= factor
        if steps < FEWEST_COARSE_STEPS:
            break
        fitting.append(factor)
    return tuple(fitting)


def _factors(name: str, value: Any) -> tuple[int, ...]:
    factors = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    return tuple(checks.integer(f"a {name} factor", factor, 2) for factor in factors)


CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "method": checked_method,
    "levels": partial(checks.integer, least=1),
    "coarsening": _factors,
    "relaxation": partial(checks.choice, options=("F", "FCF")),
    "cycle": partial(checks.choice, options=("V", "F")),
    "theta": checks.switch,
    "rank": partial(checks.integer, least=0),
    "defer_level": partial(checks.integer, least=0),
    "coarse_vectors": checks.switch,
    "relax_vectors": checks.switch,
    "tol": checks.positive,
    "max_iterations": partial(checks.integer, least=1),
    "lock": checks.switch,
    "window": partial(checks.integer, least=1),
}


def checked_keywords(keywords: Mapping[str, object]) -> Given:
    """Those that are not None."""
    given = {key: CHECKS[key](key, value) for key, value in keywords.items() if value is not None}
    if given.get("coarsening") == () and given.get("levels") != 1:
        raise ValueError("coarsening needs at least one factor")
    if given.get("lock") and not CAN_LOCK:
        raise ValueError("lock needs pybraid's own core, but pybraid was installed with XBRAID_DIR")
    return given
