"""The settings of a run: the first choice, and the fallback to safer ones if a window stalls."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar, cast

from pybraid._mgrit.tuning.defaults import (
    PLAIN_WINDOW,
    SHORTEST_WINDOW,
    Proposal,
    complete_settings,
    first_guess,
)
from pybraid._mgrit.tuning.memory import MemoryBudget
from pybraid._mgrit.tuning.nested_choice import MANY_RANKS, Speedup, choose_nested, v_cycle_speedup
from pybraid._mgrit.tuning.probe import DELTA_KEYWORDS, WINDOW_LYAPUNOV_TIMES, probe
from pybraid._model.features import features_of
from pybraid._model.forecast import Forecast
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import FASTEST, Given, Settings, obstacle_to_nested
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.system import System, quiet_overflow

MOST_COSTLY_FALLBACKS = 2  # only the first so many also raise the rank and shorten the window
CLEAR_GAIN = 1.1  # the least expected speed-up for which levels="fastest" takes MGRIT

T = TypeVar("T")


@dataclass(frozen=True)
class Plan:
    given: Given
    settings: Settings
    fallbacks: int = 0
    forecast: Forecast | None = None  # of a first choice

    @property
    def fell_back(self) -> bool:
        is_chosen = self.given.get("levels") == 1 or (FASTEST in self.given and not self.fallbacks)
        return self.settings.levels == 1 and not is_chosen

    def window_from(self, step: int) -> int:
        """The steps in the next window. By default, the last two are of about equal length."""
        window, left = self.settings.window, self.settings.steps - step
        if "window" in self.given or not window < left < 1.5 * window:
            return min(window, left)
        stride = self.settings.strides[-1]
        return -(-left // (2 * stride)) * stride


@dataclass(frozen=True)
class Planner:
    system: System
    grid: TimeGrid
    memory: MemoryBudget

    def draft(self, given: Given) -> Settings:
        """The smallest settings with these keywords. Raise if they are bad or cannot fit."""
        least = replace(first_guess(self.system), rank=0, window=1)
        settings = complete_settings(self.system, self.grid, given, least)
        self.memory.require(settings)
        return settings

    def choose(self, given: Given, at: int, state: Array, communicator: Communicator) -> Plan:
        """Collective. One rank probes, since rounding may differ between them."""
        with communicator.failing_together(), quiet_overflow():
            self._require_work_arrays(self.draft(given), at, state)
        choice = _on_rank_0(communicator, lambda: self._quickest(given, at, state))
        settings = self._fitted(given, choice[0])
        self.memory.require(settings)
        return Plan(given, settings, forecast=Forecast(settings, self.memory.ranks, *choice[1]))

    def after_nested(
        self, plan: Plan, at: int, state: Array, communicator: Communicator
    ) -> Plan | None:
        """Collective. The fallback from a nested cycle: V-cycles, unless the keywords say no.

        They would call a vectorized function state by state, so for that they come last.
        """
        old = plan.settings
        if self._is_vectorized(old):
            factor = max(old.coarsening[0] // 2, 2)
            gentler = Proposal(2, (factor,), old.rank, old.window, "F", "nested", old.theta)
            if batched := self._changed(plan, gentler) or self.sequential(plan):
                return batched
        if plan.given.keys() & {"cycle", FASTEST}:
            return self.sequential(plan)
        proposal = _on_rank_0(communicator, lambda: self._v_cycles(plan.given, at, state))
        return self._changed(plan, proposal) or self.sequential(plan)

    def _is_vectorized(self, settings: Settings) -> bool:
        return self.system.propagators.batching(settings.method).kind == "vectorized"

    def _quickest(self, given: Given, at: int, state: Array) -> tuple[Proposal, Speedup]:
        draft, start, ranks = self.draft(given), (at, state), self.memory.ranks
        if draft.levels == 1:
            return self._stepping, Speedup(1, None)
        may_step = FASTEST in given and "coarsening" not in given
        choice = None
        if _prefers_nested(given, self.system):
            with suppress(MemoryError):  # the probe's levels may not fit, where fewer do
                choice = choose_nested(self.system, self.grid, given, draft, start, ranks)
            if choice is not None and self._affordable(given, choice[0], at, state) != choice[0]:
                choice = None
            if choice is None and may_step:
                return self._stepping, Speedup(1, None)
        if choice is None or (ranks >= MANY_RANKS and "cycle" not in given):
            proposal = self._v_cycles(given, at, state)
            settings = self._fitted(given, proposal)
            speedup = v_cycle_speedup(self.system, self.grid, settings, start, ranks)
            if choice is None or speedup.expected > choice[1].expected:
                choice = proposal, speedup
        if may_step and choice[1].expected <= CLEAR_GAIN:
            return self._stepping, Speedup(1, choice[1].break_even)
        return choice

    def _v_cycles(self, given: Given, at: int, state: Array) -> Proposal:
        proposal = first_guess(self.system)
        if given.get("cycle") == "nested":  # with no useful level, as gently as it can
            return replace(proposal, coarsening=(2,), rank=0)
        with suppress(MemoryError):  # the probe's levels may not fit, where fewer do
            if self._needs_probe(given):
                proposal = probe(self.system, self.grid, given, at, state)
        return self._affordable(given, proposal, at, state)

    @property
    def _stepping(self) -> Proposal:
        """A built-in problem's steps may be so cheap that setting up a window counts."""
        guess = replace(first_guess(self.system), levels=1, rank=0)
        is_built_in = self.system.dynamics.problem is not None
        return replace(guess, window=2 * guess.window) if is_built_in else guess

    def fallback(self, plan: Plan, without_delta: bool = False) -> Plan | None:
        """A safer plan with the same keywords, if there is one. The last is to step in sequence."""
        if not features_of(plan.given.get("lock")).fallback or plan.settings.levels == 1:
            return None
        if plan.settings.cycle == "nested":
            return self.sequential(plan)
        safer = self._safer(plan)
        proposal = replace(safer, rank=0) if without_delta else safer
        return self._changed(plan, proposal) or self.sequential(plan)

    def sequential(self, plan: Plan) -> Plan | None:
        """The plan that steps in sequence, if the keywords allow a fallback to it."""
        is_open = not plan.given.keys() & {"levels", "coarsening"} and plan.settings.levels > 1
        if not (is_open and features_of(plan.given.get("lock")).fallback):
            return None
        return self._changed(plan, self._stepping)

    def _changed(self, plan: Plan, proposal: Proposal) -> Plan | None:
        settings = self._fitted(plan.given, proposal)
        is_usable = settings != plan.settings and self._fits(settings)
        return Plan(plan.given, settings, plan.fallbacks + 1) if is_usable else None

    def _safer(self, plan: Plan) -> Proposal:
        old = plan.settings
        gentler = old.levels == 2 or "levels" in plan.given
        coarsening = tuple(max(m // 2, 2) if gentler else m for m in old.coarsening)
        safer = Proposal(max(old.levels - 1, 2), coarsening, old.rank, old.window, "FCF", old.cycle)
        if plan.fallbacks >= MOST_COSTLY_FALLBACKS:
            return safer
        delta_rank = min(max(old.rank * 3 // 2, self.system.defaults.rank), self.system.dimension)
        return replace(safer, rank=delta_rank, window=max(old.window // 2, SHORTEST_WINDOW))

    def _fits(self, settings: Settings) -> bool:
        try:
            self.memory.require(settings)
        except (MemoryError, ValueError):
            return False
        return True

    def _affordable(self, given: Given, proposal: Proposal, at: int, state: Array) -> Proposal:
        """With fewer levels, or without Δ, if it must be: nothing is refused after the probe."""
        for delta_rank in dict.fromkeys((proposal.rank, 0)):
            for levels in range(proposal.levels, 1, -1):
                smaller = replace(proposal, levels=levels, rank=delta_rank)
                settings = self._fitted(given, smaller)
                with suppress(MemoryError):
                    if self._fits(settings):
                        self._require_work_arrays(settings, at, state)
                        return smaller
        least = replace(first_guess(self.system), rank=0, window=1)
        return least if proposal.levels > 1 else proposal

    def _require_work_arrays(self, settings: Settings, at: int, state: Array) -> None:
        propagators = self.system.propagators
        self.memory.require_address_space(
            settings, lambda: list(propagators.for_levels(settings, self.grid.piece(at, 1), state))
        )

    def _needs_probe(self, given: Given) -> bool:
        settings = self.draft(given)
        has_window = "window" in given or not features_of(given.get("lock")).windows
        has_window = has_window or self._is_one_window
        return settings.levels > 1 and not (has_window and given.keys() >= {"levels", "rank"})

    @property
    def _is_one_window(self) -> bool:
        """Whether the span is known to be that short, as only a built-in problem's can be."""
        grid, longest = self.grid, WINDOW_LYAPUNOV_TIMES * self.system.dynamics.lyapunov_time
        return grid.stop - grid.start <= longest < math.inf and grid.steps <= PLAIN_WINDOW

    def _fitted(self, given: Given, proposal: Proposal) -> Settings:
        """Complete the settings. A window that the user has not given shrinks to fit memory."""
        settings = complete_settings(self.system, self.grid, given, proposal)
        while proposal.window > 1 and not self.memory.has_space_for_window(settings):
            proposal = replace(proposal, window=proposal.window // 2)
            settings = complete_settings(self.system, self.grid, given, proposal)
        return settings


def _prefers_nested(given: Given, system: System) -> bool:
    """A low limit on the iterations is one for whole windows, which only V- and F-cycles have.

    A Stepper may be made for the steps of a given coarsening, and only their probe keeps to those.
    """
    if "cycle" in given:
        return bool(given["cycle"] == "nested")
    has_low_limit = given.get("max_iterations", Settings.max_iterations) < Settings.max_iterations
    names_delta = given.keys() & DELTA_KEYWORDS
    has_fixed_steps = system.defaults.method is None and "coarsening" in given
    obstacle = obstacle_to_nested(given, system.dimension)
    return not (has_low_limit or names_delta or has_fixed_steps or obstacle)


def _on_rank_0(communicator: Communicator, compute: Callable[[], T]) -> T:
    with communicator.failing_together(), quiet_overflow():
        value = compute() if communicator.rank == 0 else None
    return cast(T, communicator.broadcast(value))
