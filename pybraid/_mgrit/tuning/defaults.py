"""From the user's keywords, and what is known of the problem, to a full set of settings."""

import itertools
import math
from dataclasses import dataclass

from pybraid._methods.catalogue import tableau_of
from pybraid._methods.tableau import Tableau
from pybraid._methods.theta import has_theta_method
from pybraid._model.defaults import Defaults
from pybraid._model.features import features_of
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import FASTEST, Given, Settings, factors_within, require_nested
from pybraid._propagators.system import System

SEQUENTIAL_WINDOW = 2**20  # numbers, so that writing a window costs little beside stepping it
SHORTEST_WINDOW, PLAIN_WINDOW = 256, 2**16  # steps; the second where nothing grows
LONGEST_WINDOW = 2**20  # steps
FEWEST_COARSEST_STEPS = 8  # in a window that the user has not given
STRETCH = 1.25  # a span up to so many windows long is solved as one


@dataclass(frozen=True)
class Proposal:
    """Values for the keywords that depend on the dynamics. The user's own come first."""

    levels: int
    coarsening: tuple[int, ...]  # the last is repeated
    rank: int
    window: int
    relaxation: str
    cycle: str = "V"
    theta: bool = True


def first_guess(system: System) -> Proposal:
    """What can be proposed without taking a step."""
    defaults = system.defaults
    return Proposal(2, defaults.coarsening, defaults.rank, PLAIN_WINDOW, defaults.relaxation)


def _sequential_window(system: System) -> int:
    return max(SEQUENTIAL_WINDOW // system.dimension, SHORTEST_WINDOW)


def complete_settings(system: System, grid: TimeGrid, given: Given, proposal: Proposal) -> Settings:
    defaults = system.defaults
    method, delta_rank = _method(given, defaults), given.get("rank", proposal.rank)
    if delta_rank > system.dimension:
        raise ValueError(
            f"rank must be at most the dimension, {system.dimension}, not {delta_rank}"
        )
    coarsening = _coarsening(given, proposal, min(given.get("window", grid.steps), grid.steps))
    levels = len(coarsening) + 1
    wanted = proposal.window if coarsening else min(proposal.window, _sequential_window(system))
    window = _window(given, wanted, math.prod(coarsening), grid.steps)
    require_nested(given, system.dimension)
    is_nested = given.get("cycle", proposal.cycle) == "nested"
    relaxation = "F" if is_nested else given.get("relaxation", proposal.relaxation)
    defer_level = 0 if is_nested else min(defaults.defer_level, max(levels - 2, 0))
    coarse_vectors, relax_vectors = _basis_evolution(
        given,
        needed=0 < delta_rank < system.dimension,
        by_relaxation=relaxation == "FCF" and window * grid.longest_step <= defaults.relaxed_span,
    )
    has_theta = method is not None and (levels == 1 or has_theta_method(tableau_of(method)))
    derived = dict(
        method=method,
        levels=levels,
        coarsening=coarsening,
        relaxation=relaxation,
        cycle=given.get("cycle", proposal.cycle),
        theta=given.get("theta", proposal.theta) and has_theta,
        rank=delta_rank if levels > 1 else 0,
        defer_level=given.get("defer_level", defer_level),
        coarse_vectors=coarse_vectors,
        relax_vectors=relax_vectors,
        tol=given.get("tol", defaults.tol),
        tol_is_relative=given.get(
            "tol_is_relative", defaults.tol_is_relative and "tol" not in given
        ),
        lock=features_of(given.get("lock")).locking,
        window=window,
    )
    options = {name: value for name, value in given.items() if name != FASTEST}
    return Settings(grid.steps, **{**options, **derived})


def _method(given: Given, defaults: Defaults) -> str | Tableau | None:
    if defaults.method is None and ("method" in given or given.get("theta")):
        raise TypeError(
            "a Stepper has no method and no theta: it takes its own steps, and can use its level "
            "argument to take the coarse ones differently"
        )
    method: str | Tableau | None = given.get("method", defaults.method)
    return method


def _coarsening(given: Given, proposal: Proposal, steps: int) -> tuple[int, ...]:
    """The factor from each level to the next, for as many levels as the steps allow."""
    listed = given.get("coarsening", ())
    levels = given.get("levels", max(proposal.levels, len(listed) + 1))
    factors = listed or proposal.coarsening
    endless = itertools.chain(factors, itertools.repeat(factors[-1]))
    return factors_within(itertools.islice(endless, levels - 1), steps)


def _window(given: Given, wanted: int, stride: int, steps: int) -> int:
    if "window" in given or not features_of(given.get("lock")).windows:
        return min(int(given.get("window", steps)), steps)
    window = max(math.ceil(wanted / stride), FEWEST_COARSEST_STEPS) * stride
    return steps if steps <= STRETCH * window else window


def _basis_evolution(given: Given, needed: bool, by_relaxation: bool) -> tuple[bool, bool]:
    """(coarse_vectors, relax_vectors). A basis of less than full rank needs one of them."""
    coarse, relax = given.get("coarse_vectors"), given.get("relax_vectors")
    if coarse is None:
        coarse = needed and not (by_relaxation if relax is None else relax)
    if relax is None:
        relax = needed and not coarse
    return coarse, relax
