"""The solver's options. Each is declared once, as a field of `Settings`.

Its check, its flag in the command and its attribute in a file all follow from that declaration.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pybraid._methods.catalogue import METHOD_NAMES
from pybraid._methods.tableau import Tableau
from pybraid._model import checks
from pybraid._model.features import Features, features_of
from pybraid._native.core import FEWEST_COARSE_STEPS, HAS_EXTENSIONS

T = TypeVar("T")
FASTEST = "fastest"  # as `levels`; among the given keywords, it is a switch of this name instead
Given = Mapping[str, Any]  # the keywords that the user has set, checked


@dataclass(frozen=True)
class Option:
    help: str  # of the flag
    kind: Callable[[str], Any]  # of the flag's value
    check: Callable[[str, Any], Any]  # from the name and the user's value, the value to use
    choices: tuple[str, ...] | None = None
    many: bool = False  # whether the flag takes several values
    metavar: str | None = None
    group: str = "solver"  # of flags: "problem", "solver" or "delta"


def _option(default: T, *details: Any, **more: Any) -> T:
    """The `default` also stands in for the option in files and pickles from before it existed."""
    return field(default=default, metadata={"option": Option(*details, **more)})


def _switch(default: bool, help: str, **more: Any) -> bool:
    return _option(default, help, bool, checks.switch, **more)


def _integer(default: int, help: str, least: int, **more: Any) -> int:
    return _option(default, help, int, partial(checks.integer, least=least), **more)


def _choice(default: str, help: str, choices: tuple[str, ...]) -> str:
    return _option(default, help, str, partial(checks.choice, options=choices), choices)


def _factors(name: str, value: Any) -> tuple[int, ...]:
    factors = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    return tuple(checks.integer(f"a {name} factor", factor, 2) for factor in factors)


def _method(name: str, value: object) -> str | Tableau:
    if isinstance(value, Tableau):
        return value
    if isinstance(value, tuple | list) and len(value) in (2, 3):
        return Tableau(*value)
    try:
        return checks.choice(name, value, METHOD_NAMES)
    except ValueError as error:
        raise ValueError(f"{error}; or give a pybraid.Tableau") from None


def level_count(text: str) -> int | str:
    """The value of the flag."""
    return text if text == FASTEST else int(text)


def _levels(name: str, value: object) -> int | str:
    if isinstance(value, str) and value != FASTEST:
        raise TypeError(f'{name} must be an integer or "{FASTEST}", not {value!r}')
    return FASTEST if isinstance(value, str) else checks.integer(name, value, 1)


@dataclass(frozen=True)
class Settings:
    """The keywords of `solve`, as they were used.

    An option that is left out gets the default below, unless `tuning.defaults.complete_settings`
    derives one from the problem.
    """

    steps: int
    method: str | Tableau | None = _option(
        None, "the Runge-Kutta method", str, _method, METHOD_NAMES, group="problem"
    )
    levels: int = _option(
        1,
        'time grids; 1 steps in sequence, and "fastest" does if that is quicker',
        level_count,
        _levels,
    )
    coarsening: tuple[int, ...] = _option(
        (), "factors; the last is repeated", int, _factors, many=True, metavar="M"
    )
    relaxation: str = _choice("FCF", "the sweeps before each restriction", ("F", "FCF"))
    cycle: str = _choice("V", "the multigrid cycle", ("nested", "V", "F"))
    theta: bool = _switch(True, "theta methods on coarse levels")
    rank: int = _integer(0, "Lyapunov vectors; 0 turns the correction off", least=0, group="delta")
    defer_level: int = _integer(
        0, "the first level that computes it", least=0, metavar="LEVEL", group="delta"
    )
    coarse_vectors: bool = _switch(False, "evolve them on the coarsest level", group="delta")
    relax_vectors: bool = _switch(False, "evolve them during relaxation", group="delta")
    tol: float = _option(1e-9, "absolute tolerance on the residual", float, checks.positive)
    tol_is_relative: bool = _switch(False, "judge each entry against its own size instead")
    max_iterations: int = _integer(100, "for each window", least=1, metavar="N")
    lock: bool = _switch(True, "freeze converged points (default: on)")
    window: int = _integer(
        checks.LARGEST_INDEX, "solve so many steps at a time", least=1, metavar="STEPS"
    )

    @property
    def features(self) -> Features:
        """Those of the iteration in one window. Sequential stepping has none."""
        return features_of(self.lock and self.levels > 1)

    @property
    def strides(self) -> list[int]:
        """The number of fine steps in one step of each level."""
        return list(itertools.accumulate(self.coarsening, operator.mul, initial=1))

    def within(self, steps: int) -> Settings:
        """These settings, less the levels that a window of so many steps has no room for."""
        coarsening = factors_within(self.coarsening, steps)
        delta_rank = self.rank if coarsening else 0
        return replace(self, levels=len(coarsening) + 1, coarsening=coarsening, rank=delta_rank)


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Settings) if f.metadata}


def factors_within(factors: Iterable[int], steps: int) -> tuple[int, ...]:
    """The leading factors that so many steps allow."""
    fitting: list[int] = []
    for factor in factors:
        steps //= factor
        if steps < FEWEST_COARSE_STEPS:
            break
        fitting.append(factor)
    return tuple(fitting)


def checked_keywords(keywords: Mapping[str, object]) -> Given:
    """Those that are not None."""
    given = {
        name: OPTIONS[name].check(name, value)
        for name, value in keywords.items()
        if value is not None
    }
    if given.get("levels") == FASTEST:
        given[given.pop("levels")] = True
    if given.get("coarsening") == () and given.get("levels") != 1:
        raise ValueError("coarsening needs at least one factor")
    if given.get("lock") and not HAS_EXTENSIONS:
        raise ValueError("lock needs pybraid's own core, but pybraid was installed with XBRAID_DIR")
    return given


def obstacle_to_nested(given: Given, dimension: int) -> str | None:
    """The first of these keywords that the nested cycle cannot go with, if any."""
    conflicts = {
        "an install with XBRAID_DIR": not HAS_EXTENSIONS,
        "lock=False": given.get("lock") is False,
        'relaxation="FCF"': given.get("relaxation") == "FCF",
        "a rank other than 0 or the dimension": given.get("rank", 0) not in (0, dimension),
        **{name: given.get(name) for name in ("defer_level", "coarse_vectors", "relax_vectors")},
    }
    return next((name for name, is_there in conflicts.items() if is_there), None)


def require_nested(given: Given, dimension: int) -> None:
    if given.get("cycle") == "nested" and (obstacle := obstacle_to_nested(given, dimension)):
        raise ValueError(f'cycle="nested" cannot go with {obstacle}: leave out one of them')
