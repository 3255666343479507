"""A solve whose input has been checked, from the first window to the last."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from pybraid._mgrit.diagnosis import explain, rejections
from pybraid._mgrit.history import History
from pybraid._mgrit.messages import describe_settings, describe_success
from pybraid._mgrit.nested_window import is_nested, solve_nested_window
from pybraid._mgrit.output_sinks import (
    Callback,
    GrowingMemory,
    Memory,
    OutputSink,
    Saved,
    saved_part,
)
from pybraid._mgrit.sampling.request import Sampling
from pybraid._mgrit.sampling.sampler import Sampler
from pybraid._mgrit.tuning.cost_limit import affordable_iterations, has_cost_limit
from pybraid._mgrit.tuning.planner import Plan, Planner
from pybraid._mgrit.window import Position, Task, Window, solve_window
from pybraid._model.checks import LARGEST_INDEX
from pybraid._model.findings import Findings, Tables
from pybraid._model.result import Result, States
from pybraid._native.core import Fault
from pybraid._parallel.attempt import attempt
from pybraid._propagators.system import quiet_overflow

FEWEST_BASES, BASES_PER_RANK = 32, 4  # in each window, for an observer


@dataclass
class Run:
    """Every method is collective. An `observer` sees each solved window, and gives its end."""

    task: Task
    planner: Planner
    plan: Plan
    position: Position
    history: History
    save_every: int
    callback: Callback | None
    output: OutputSink | None
    observer: Callable[[Window], Position] | None = None
    sampling: Sampling = field(default_factory=Sampling)
    findings: Findings = field(default_factory=Findings)

    def __post_init__(self) -> None:
        self._sampler = Sampler(self.task, self.sampling, self.findings)
        self._memory: Memory | GrowingMemory | None = None
        self._most_steps: int = LARGEST_INDEX
        if self.callback is None and self.output is None:
            is_known = self.sampling.keeps_the_grid and self.task.tolerances is None
            self._memory = (
                Memory(self.task, self.save_every) if is_known else GrowingMemory(self.task)
            )

    def to_the_end(self) -> Result:
        while not self._is_at_the_end() and self.findings.stopped_by is None:
            failure = self._advance()
            if failure is not None:
                return self._result(False, failure)
        return self._result(True, self._describe_success() + self._describe_stop())

    def _is_at_the_end(self) -> bool:
        return self.position.step >= self.task.grid.steps

    def _planned_steps(self) -> int:
        return self.plan.window_from(self.position.step)

    def _advance(self) -> str | None:
        """Solve and write one window, which is freed on return. Say why, if it has failed."""
        window = self._next_window()
        if not window.outcome.converged:
            self.history.add(window)
            if self._memory is not None:
                saved = saved_part(window, self.save_every, self.task.y0.shape)
                self._memory.add(window, saved.for_user(self.task.coordinates))
            return self._explain(window)
        with self.task.communicator.failing_together():
            self.task.system.propagators.check_states(window.piece.times, window.y)
        window, saved, tables = self._sampler.sample(window, self.save_every)
        self.history.add(window)
        self._write(window, saved.for_user(self.task.coordinates), tables)
        self.position = self.observer(window) if self.observer else window.end
        self._report(window)
        return None

    def _next_window(self) -> Window:
        """What fails or raises may lie beyond a terminal event, so shorter windows are tried."""
        while self.sampling.may_stop and self._most_steps > 1:
            steps = min(self._planned_steps(), self._most_steps)
            window = attempt(self.task.communicator, partial(self._solve_with_fallbacks, steps))
            if isinstance(window, Window) and window.outcome.converged:
                self._most_steps = min(math.ceil(1.25 * self._most_steps), LARGEST_INDEX)
                return window
            self._most_steps = max(steps // 2, 1)
        return self._solve_with_fallbacks(self._most_steps)

    def _solve_with_fallbacks(self, most_steps: int) -> Window:
        while True:
            steps = min(self._planned_steps(), most_steps)
            affordable = self._affordable_iterations(steps)
            if not affordable and (sequential := self.planner.sequential(self.plan)):
                self._fall_back(sequential, "no coarse level helps")
                continue
            window = self._solve_window(steps, affordable)
            safer = self._safer_plan(window, is_limited=affordable < math.inf)
            if safer is None:
                return window
            del window
            self._fall_back(safer, "stalled")

    def _solve_window(self, steps: int, affordable: float) -> Window:
        task, settings, position = self.task, self.plan.settings, self.position
        if is_nested(settings, steps) and not self.observer:
            every = 1 if self.sampling.needs_all_states else self.save_every
            return solve_nested_window(task, settings, position, steps, every)
        bases = max(FEWEST_BASES, BASES_PER_RANK * task.communicator.size) if self.observer else 1
        may_give_up = self.planner.fallback(self.plan) is not None
        return solve_window(task, settings, position, steps, may_give_up, bases, affordable)

    def _fall_back(self, plan: Plan, cause: str) -> None:
        self.plan, settings = plan, describe_settings(plan.settings)
        self.task.report.note(self.position.step, f"{cause}; falling back to {settings}")

    def _affordable_iterations(self, steps: int) -> float:
        task, settings, iterations = self.task, self.plan.settings.within(steps), math.inf
        if self.observer or settings.levels == 1 or not has_cost_limit(task.system, self.plan):
            return iterations
        with task.communicator.failing_together(), quiet_overflow():
            if task.communicator.rank == 0:
                at, state = self.position.step, self.position.state
                iterations = affordable_iterations(task.system, task.grid, settings, at, state)
        return task.communicator.broadcast(iterations)

    def _safer_plan(self, window: Window, is_limited: bool) -> Plan | None:
        outcome = window.outcome
        if outcome.converged or outcome.runaway is not None:
            return None
        if outcome.blows_up:
            lacks_tangent = (
                outcome.failure is not None and outcome.failure.fault == Fault.NO_TANGENT
            )
            if lacks_tangent and "rank" not in self.plan.given:
                return self.planner.fallback(self.plan, without_delta=True)
            # A state within the tolerance of the solution can lie just outside f's domain.
            return self.planner.sequential(self.plan) if rejections(self.task) else None
        if is_limited:  # a second attempt would double the cost
            return self.planner.sequential(self.plan)
        ran_out_as_told = "max_iterations" in self.plan.given and not outcome.gave_up
        if ran_out_as_told or self.plan.settings.cycle != "nested":
            return None if ran_out_as_told else self.planner.fallback(self.plan)
        at, state = self.position.step, self.position.state
        return self.planner.after_nested(self.plan, at, state, self.task.communicator)

    def _write(self, window: Window, saved: Saved, tables: Tables) -> None:
        """The callback comes before the file, so that a resumed run skips no call."""
        if self._memory is not None:
            self._memory.add(window, saved)
        if self.callback is not None:
            with self.task.communicator.failing_together():
                self.callback(saved.t.copy(), saved.y.copy())
        if self.output is not None:
            self.output.add(window, saved, tables, self.plan)

    def _report(self, window: Window) -> None:
        self.task.report.window(window.piece)

    def _explain(self, window: Window) -> str:
        return explain(self.task, self.position, window)

    def _describe_success(self) -> str:
        return describe_success(self.history, self.plan)

    def _describe_stop(self) -> str:
        if self.findings.stopped_by is None:
            return ""
        t = self.history.table.stop[-1]
        return f" Event {self.findings.stopped_by} has ended the solve at t = {t:.6g}."

    def _result(self, converged: bool, message: str) -> Result:
        coordinates = self.task.coordinates
        message = coordinates.user_text(message)
        if self.output is not None:
            self.output.finish(converged, message)
        last = self.position.state if converged else np.full_like(self.position.state, np.nan)
        return Result(
            converged=converged,
            message=message,
            iterations=self.history.iterations,
            residuals=self.history.residuals,
            settings=self.plan.settings,
            windows=self.history.table_for_user(coordinates),
            last=coordinates.user_states(last.reshape(self.task.y0.shape)),
            _states=self._states(),
            _communicator=self.task.communicator,
            **self._result_fields(),
        )

    def _result_fields(self) -> dict[str, Any]:
        log, events = self.task.system.propagators.log, self.sampling.summary.get("events")
        fields = self.findings.result_fields(events, self.task.user_y0)
        counts = {} if log is None else {"nfev": log.calls}
        return fields | {"fell_back": self.plan.fell_back, "_counts": counts}

    def _states(self) -> States:
        if self._memory is not None:
            return self._memory.states()
        if self.output is not None:
            return self.output.states(self.position)
        y0 = self.task.user_y0
        return np.empty(0), np.empty((0, *y0.shape), y0.dtype)
