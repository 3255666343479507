"""A KS problem, the settings that `solve` chooses for it, and its job for ks_solve."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from pybraid import Forecast, solve
from pybraid._methods.schedule import stage_weights
from pybraid._mgrit.nested_layout import NestedLayout, nested_layout
from pybraid._mgrit.tuning.memory import memory_budget
from pybraid._mgrit.tuning.planner import Planner
from pybraid._model.grid import TimeGrid, WindowGrid, time_grid
from pybraid._model.settings import Settings, checked_keywords
from pybraid._model.step_cost import StepCost, unbatched
from pybraid._model.types import Array
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.system import System
from pybraid.problems import KuramotoSivashinsky
from pybraid.problems._kuramoto_sivashinsky import KsFactory
from pybraid.problems._registry import system_of

MOST_LEVELS, LEVEL_FIELDS = 12, 14  # as in job.h
# Its stated cost for each point of the mesh. It takes 15 times as long as pybraid's shortest steps.
NEWTON_STEP = 115


@cache
def state_on_attractor(nx: int) -> Array:
    noise = np.random.default_rng(0).normal(0, 0.3, nx)
    return solve(KuramotoSivashinsky(nx), (0, 200), noise - noise.mean(), steps=4000, levels=1).y[
        -1
    ]


class WithoutMemory:
    """A Newton step makes no use of the steps before it."""

    keeps_memory = False

    def __init__(self, propagator: Any) -> None:
        self._propagator = propagator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._propagator, name)


class NewtonFactory(KsFactory):
    """Describes the paper's fine steps to the planner. Only ks_solve takes them."""

    def for_levels(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[Any]:
        propagators = super().for_levels(settings, piece, start)
        yield WithoutMemory(next(propagators))
        yield from propagators

    def step_costs(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[StepCost]:
        for level, cost in enumerate(super().step_costs(settings, piece, start)):
            yield cost if level else unbatched(NEWTON_STEP * len(start))


@dataclass(frozen=True)
class Case:
    """A KS problem in one window, with keywords for `solve`."""

    nx: int
    steps: int
    lyapunov_times: float
    keywords: dict[str, Any] = field(default_factory=dict)
    newton_only: bool = False  # on the fine level, for the like-for-like comparison
    on_attractor: bool = False  # or else it starts from the paper's sine, which is smooth for long
    save_every: int = 1  # V- and F-cycles store every state in any case

    @property
    def problem(self) -> KuramotoSivashinsky:
        return KuramotoSivashinsky(self.nx)

    @property
    def grid(self) -> TimeGrid:
        return time_grid((0, self.lyapunov_times * self.problem.lyapunov_time), self.steps)

    @property
    def start(self) -> Array:
        return state_on_attractor(self.nx) if self.on_attractor else self.problem.initial_state()

    @cached_property
    def system(self) -> System:
        system = system_of(self.problem, self.grid, self.start)
        return replace(system, propagators=self._factory)

    @cached_property
    def _factory(self) -> KsFactory:
        return (NewtonFactory if self.newton_only else KsFactory)(self.problem)

    def forecast(self, ranks: int) -> Forecast:
        """As `plan` has it, which cannot be told of Newton steps."""
        alone = Communicator(None)
        memory = replace(memory_budget(alone, self.nx, 0), ranks=ranks)
        given = checked_keywords({"window": self.steps} | self.keywords)
        plan = Planner(self.system, self.grid, memory).choose(given, 0, self.start, alone)
        assert plan.forecast is not None
        return plan.forecast

    def job(self, ranks: int) -> Array:
        """The fields of Job in job.h."""
        settings = self.forecast(ranks).settings
        is_nested = settings.cycle == "nested"
        if is_nested and settings.rank:
            raise ValueError("ks_solve has no nested cycle with Jacobians")
        piece = self.grid.piece(0, self.steps, 0, ranks, self.save_every)
        steppers = list(self._factory.for_levels(settings, piece, self.start))
        layout = nested_layout(self.system, steppers, settings, piece, ranks)
        chunks = [layout.chunk, layout.chunk_rows, layout.own_chunks, layout.memory_run]
        return np.concatenate(
            [
                [self.nx, self.problem.length, self.steps, self.grid.stop],
                _cycle(settings),
                [is_nested, layout.every, *chunks, layout.longest_segment],
                self._levels(settings, piece, layout).ravel(),
                self.start,
                self.system.dynamics.initial_basis(settings.rank).ravel(),
            ]
        )

    def _levels(self, settings: Settings, piece: WindowGrid, layout: NestedLayout) -> Array:
        tableaus = self._factory.tableaus(settings, piece, self.start)
        factors, efforts = [*settings.coarsening, 1], self._factory.efforts(settings, piece)
        solves = [(0, 0), *layout.coarse_solves, (0, 0)]
        levels = np.zeros((MOST_LEVELS, LEVEL_FIELDS))
        for i, tableau in enumerate(tableaus):
            effort = [*efforts[i], self.newton_only and i == 0]
            method = [*tableau.a.ravel(), *stage_weights(tableau)]
            levels[i] = [factors[i], *effort, *solves[i], *method]
        return levels


def _cycle(settings: Settings) -> list[float]:
    cycle = [settings.levels, settings.relaxation == "FCF", settings.cycle == "F", settings.rank]
    basis = [settings.defer_level, settings.coarse_vectors, settings.relax_vectors]
    features = settings.features
    switches = [features.locking, features.increments, features.containment, features.gathering]
    return [*cycle, *basis, settings.tol, settings.max_iterations, *switches]
