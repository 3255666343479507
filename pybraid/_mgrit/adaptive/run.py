"""A run whose grid the tolerances choose.

For each window, a sweep at a loose tolerance lays out coarse steps, and these are divided. MGRIT
solves on that grid. The window is then kept up to the first step whose error estimate is too large.
Where that gets nowhere, some steps are taken in sequence, as SciPy would.
"""

from __future__ import annotations

import math
import sys
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pybraid._methods.embedded import error_estimator
from pybraid._mgrit.adaptive import choice, layout
from pybraid._mgrit.adaptive.control import SHORTEST_WINDOW, StepControl, equal_step_for
from pybraid._mgrit.adaptive.hierarchy import plan_for
from pybraid._mgrit.adaptive.local_errors import LocalErrors
from pybraid._mgrit.adaptive.sweep import Sweep, sweep
from pybraid._mgrit.driver import Run
from pybraid._mgrit.history import History
from pybraid._mgrit.iteration import Outcome
from pybraid._mgrit.progress import Progress
from pybraid._mgrit.shortening import ending_at
from pybraid._mgrit.tuning.planner import Plan, Planner
from pybraid._mgrit.window import Position, Window
from pybraid._model.convergence import counted
from pybraid._model.grid import TimeGrid, listed_grid
from pybraid._model.settings import FASTEST, Given, Settings
from pybraid._model.tolerances import Tolerances
from pybraid._model.types import Array
from pybraid._propagators.system import System
from pybraid.problems._problem import Problem
from pybraid.problems._registry import system_of

FIRST_SWEEP_CALLS = 400  # of f
WINDOW_NUMBERS, LONGEST_WINDOW = 2**21, 2**16  # in the states of a window; and its steps
RESIDUAL_SHARE, LARGEST_RESIDUAL = 1e-2, 1e-6  # of rtol, for a whole window; and relative


@dataclass
class AdaptiveRun(Run):
    """`task.grid` gives only the span. `plan` has the settings of the latest window by MGRIT."""

    _counts: Counter[str] = field(default_factory=Counter, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        stored = self.position.control
        self._control = StepControl(**stored) if stored else self._first_control()

    @property
    def _tolerances(self) -> Tolerances:
        assert self.task.tolerances is not None
        return self.task.tolerances

    @property
    def _method(self) -> str:
        return str(self.plan.settings.method)

    @cached_property
    def _errors(self) -> LocalErrors:
        estimator = error_estimator(self._method)
        return LocalErrors(self.task, self.plan.settings, self._tolerances, estimator)

    @cached_property
    def _has_batches(self) -> bool:
        return self.task.system.propagators.batching(self._method).width > 1

    def _parts(self) -> float:
        power = self._errors.estimator.power
        return layout.expected_parts(self._tolerances, self.position.state, power)

    def _first_control(self) -> StepControl:
        sweep_steps = FIRST_SWEEP_CALLS / (12 if self._method == "DOP853" else 6)
        return StepControl(self.task.grid.start, int(sweep_steps * self._parts()))

    def _is_at_the_end(self) -> bool:
        return self._control.t >= self.task.grid.stop

    @cached_property
    def _longest_window(self) -> int:
        room = max(WINDOW_NUMBERS // self.task.system.dimension, 4 * SHORTEST_WINDOW)
        return int(self.plan.given.get("window", min(room, LONGEST_WINDOW)))

    def _planned_steps(self) -> int:
        return min(self._control.window, self._longest_window)

    def _solve_with_fallbacks(self, most_steps: int) -> Window:
        if not self._control.step and self._tolerances.first_step:
            return self._step_in_sequence(1, is_setback=False)
        if not self._wants_mgrit():
            return self._step_in_sequence(min(self._planned_steps(), most_steps), is_setback=False)
        while True:
            window = self._try_mgrit(min(self._planned_steps(), most_steps))
            if window is not None:
                return window
            if self._control.window < SHORTEST_WINDOW:
                steps = min(self._control.sequential_steps, most_steps)
                return self._step_in_sequence(steps, is_setback=True)

    def _wants_mgrit(self) -> bool:
        given, control = self.plan.given, self._control
        if FASTEST not in given:
            return given.get("levels") != 1
        if (
            self.position.step < SHORTEST_WINDOW
            or self.task.grid.stop - control.t < choice.FEWEST_STEPS * control.step
        ):
            return False
        circumstances = self.position.state, self._has_batches, self.task.communicator.size
        return choice.mgrit_may_win(self._method, self._tolerances, *circumstances)

    def _try_mgrit(self, steps: int) -> Window | None:
        """The part of the next window that meets the tolerances; None if there is too little."""
        grid, stride = self._lay_out(steps)
        window = self._solve_on(grid, stride) if grid.steps else None
        if window is None or not window.outcome.converged:
            self._control = self._control.after_failure(min(grid.steps, steps))
            return None
        errors = self._errors.of_window(window)
        kept = int(np.argmax(np.append(errors, np.inf) > 1))
        if kept < min(grid.steps, SHORTEST_WINDOW // 4):
            self._control = self._control.after_failure(SHORTEST_WINDOW)
            return None
        times = grid.times(range(grid.steps + 1))
        equal_step = equal_step_for(times, self._errors.excess(errors)) if self._has_batches else 0
        control = self._control.after_window(times[: kept + 1], grid.steps, equal_step, stride)
        if kept < grid.steps:
            window = ending_at(window, kept, control.t, self._state_at(window, kept))
        return self._placed(window, control)

    def _lay_out(self, steps: int) -> layout.Layout:
        control, most_steps = self._control, min(2 * steps + 64, self._longest_window)
        if control.equal_step:
            return layout.equal_steps(control, self.task.grid.stop, steps, most_steps)
        loose, parts = layout.sweep_tolerances(self._tolerances, self.position.state), self._parts()
        path = self._sweep(loose, control.step * parts, math.ceil(steps / parts)).path
        if len(path.t) == 1:
            return layout.Layout(listed_grid(path.t), 1)
        return layout.divided(path, self._errors, most_steps)

    def _sweep(self, tolerances: Tolerances, first_step: float, steps: int) -> Sweep:
        tolerances = replace(tolerances, first_step=first_step or tolerances.first_step)
        start = self._control.t, self.position.state
        taken = sweep(self.task, self._method, tolerances, *start, steps)
        self._counts.update(taken.counts)
        return taken

    def _solve_on(self, grid: TimeGrid, stride: int) -> Window:
        system = self._system_on(grid)
        task = replace(self.task, system=system, grid=grid, report=Progress(False, grid))
        plan = plan_for(system, grid, stride, self.plan.given, self._has_batches)
        planner, start = Planner(system, grid, self.planner.memory), replace(self.position, step=0)
        run = Run(task, planner, plan, start, History(), 1, None, None)
        return run._solve_with_fallbacks(grid.steps)

    def _system_on(self, grid: TimeGrid) -> System:
        """With a default `tol` that leaves the tolerances to the errors of the steps."""
        system, state, tolerances = self.task.system, self.position.state, self._tolerances
        if isinstance(problem := system.dynamics.problem, Problem):
            system = system_of(problem, grid, self.task.y0)
        tol = min(RESIDUAL_SHARE * float(tolerances.rtol.min()), LARGEST_RESIDUAL)
        tol = max(tol, 4 * sys.float_info.epsilon * math.sqrt(grid.steps))
        if not system.defaults.tol_is_relative:
            tol *= system.dynamics.norm(state) or 1
        return replace(system, defaults=replace(system.defaults, tol=tol, method=self._method))

    def _state_at(self, window: Window, point: int) -> Array:
        row = point - window.piece.first
        mine: Array | None = window.y[row].copy() if 0 <= row < len(window.y) else None
        state: Array = next(y for y in self.task.communicator.all_gather(mine) if y is not None)
        return state

    def _step_in_sequence(self, steps: int, is_setback: bool) -> Window:
        """A window of no steps has failed."""
        if self.position.step < SHORTEST_WINDOW and FASTEST in self.plan.given:
            steps = min(steps, SHORTEST_WINDOW)  # these only show how long the steps are
        taken, communicator = (
            self._sweep(self._tolerances, self._control.step, steps),
            self.task.communicator,
        )
        (t, y), settings = taken.path, self.plan.settings.within(1)
        piece = listed_grid(t).piece(0, len(t) - 1, communicator.rank, communicator.size)
        outcome = Outcome(len(t) > 1, 0, [], final_residual=0)
        mine, end = y[piece.first :][: len(piece.times)], Position(0, y[-1].copy(), y[:0])
        window = Window(piece, settings, outcome, mine, 1, np.empty((0, 0, y.shape[1])), end)
        return self._placed(window, self._control.after_stepping(t, taken.next_step, is_setback))

    def _placed(self, window: Window, control: StepControl) -> Window:
        """After the windows before it."""
        offset, steps = self.position.step, self.position.step + window.piece.steps
        if window.outcome.converged:
            self._control = control
        used = window.settings if window.settings.levels > 1 else self.plan.settings
        self.plan = Plan(self.plan.given, replace(used, steps=steps))
        end = replace(window.end, step=steps, control=vars(self._control))
        return replace(window, piece=replace(window.piece, offset=offset), end=end)

    def _report(self, window: Window) -> None:
        grid, report, t = self.task.grid, self.task.report, window.piece.stop
        if report.wants_line(window.piece.offset == 0 or t == grid.stop):
            report.share_done((t - grid.start) / (grid.stop - grid.start), f"t = {t:.6g}")

    def _explain(self, window: Window) -> str:
        t = self._control.t
        with self.task.communicator.failing_together():
            self.task.system.propagators.raise_rejection(t, self.task.grid.stop)
        return (
            f"Failed: from t = {t:.6g}, no step is both accurate enough and longer than the "
            "rounding of the time. The solution may blow up there, or f may not be finite."
        )

    def _describe_success(self) -> str:
        table = self.history.table
        stepped = table[table.levels == 1]
        steps = f"Met the tolerances with {counted(self.position.step, 'step')}"
        if len(stepped) == len(table):
            return f"{steps} in sequence."
        windows = f"{counted(len(table), 'window')} of at most "
        sentences = [f"{steps}, in {windows}{counted(self.history.iterations, 'iteration')}."]
        if len(stepped):
            sentences.append(
                f"It took {stepped.steps.sum()} of them in sequence, the first from "
                f"t = {stepped.start[0]:.6g}."
            )
        return " ".join(sentences)

    def _result_fields(self) -> dict[str, Any]:
        fields = super()._result_fields()
        fields["_counts"] |= self._counts
        return fields | {"fell_back": has_fallen_back(self.plan, self.history)}


def has_fallen_back(plan: Plan, history: History) -> bool:
    """Whether a window of several steps was stepped in sequence, unasked."""
    is_asked = plan.given.get("levels") == 1 or FASTEST in plan.given
    table = history.table
    return not is_asked and bool(((table.levels == 1) & (table.steps > 1)).any())


def first_settings(planner: Planner, given: Given) -> Settings:
    """Those that stand until MGRIT has solved a window."""
    return replace(planner.draft(given).within(1), steps=0)
