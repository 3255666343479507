"""Setting up a run: afresh, or from where its file has stopped."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pybraid._mgrit.adaptive.run import AdaptiveRun, first_settings
from pybraid._mgrit.driver import Run
from pybraid._mgrit.history import History
from pybraid._mgrit.output_sinks import Callback, saved_count
from pybraid._mgrit.sampling.request import Sampling
from pybraid._mgrit.tuning.defaults import complete_settings, first_guess
from pybraid._mgrit.tuning.memory import memory_budget
from pybraid._mgrit.tuning.planner import Plan, Planner
from pybraid._mgrit.window import Position, Task
from pybraid._model import checks
from pybraid._model.findings import Findings
from pybraid._model.result import Result
from pybraid._model.settings import FASTEST, Given
from pybraid._parallel.attempt import attempt

if TYPE_CHECKING:
    from pybraid._io.output import Output
    from pybraid._io.trajectory_file import StoredRun


@dataclass(frozen=True)
class Destination:
    """The keywords of `solve` that say where the states go."""

    output: Path | None
    save_every: int | None
    overwrite: bool
    resume: bool
    callback: Callback | None

    @classmethod
    def checked(
        cls, output: Any, save_every: Any, overwrite: Any, resume: Any, callback: Any
    ) -> Destination:
        if output is not None and not isinstance(output, str | os.PathLike):
            raise TypeError(f"output must be a file name, not {output!r}")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r}")
        overwrite, resume = checks.switch("overwrite", overwrite), checks.switch("resume", resume)
        if overwrite and resume:
            raise ValueError("choose between overwrite and resume")
        if resume and output is None:
            raise ValueError("resume needs output, the file of the run")
        every = None if save_every is None else checks.integer("save_every", save_every, 1)
        return cls(None if output is None else Path(output), every, overwrite, resume, callback)

    @property
    def shared(self) -> dict[str, object]:
        """What must be the same on all ranks."""
        return vars(self) | {"callback": self.callback is not None}


def launch(
    task: Task, given: Given, to: Destination, sampling: Sampling, finish: Callable[[Run], Result]
) -> Result:
    """Collective. `finish` takes the run to its end."""
    every, kept = to.save_every or 1, _kept_states(task, to, sampling)
    memory = memory_budget(task.communicator, task.system.dimension, kept, every)
    planner = Planner(task.system, task.grid, memory)
    with task.communicator.failing_together():
        planner.draft(given)
    if to.output is None:
        return finish(_afresh(task, planner, given, to, sampling, None))
    from pybraid._io.output import Output  # h5py is slow to load

    with contextlib.closing(Output(task, to.output, every, sampling)) as output:
        stored = output.find_run() if to.resume else None
        if stored is not None:
            return finish(_resumed(task, planner, given, to, sampling, output, stored))
        return finish(_afresh(task, planner, given, to, sampling, output))


def _kept_states(task: Task, to: Destination, sampling: Sampling) -> int:
    """In memory, as far as that is known at the start."""
    if to.output or to.callback:
        return 0
    if sampling.t_eval is not None:
        return len(sampling.t_eval)
    is_known = task.tolerances is None and not sampling.may_stop
    return saved_count(task.grid.steps, to.save_every or 1) if is_known else 0


def _kind_of_run(task: Task) -> type[Run]:
    return Run if task.tolerances is None else AdaptiveRun


def _first_plan(task: Task, planner: Planner, given: Given, sampling: Sampling) -> Plan:
    """Collective."""
    if task.tolerances is not None:
        return Plan(given, first_settings(planner, given))
    choose = partial(planner.choose, given, 0, task.y0.ravel(), task.communicator)
    plan = attempt(task.communicator, choose) if sampling.may_stop else choose()
    if isinstance(plan, Plan):
        return plan
    # The probe may have passed a terminal event, beyond which f need not be defined.
    return Plan(given, complete_settings(task.system, task.grid, given, first_guess(task.system)))


def _afresh(
    task: Task,
    planner: Planner,
    given: Given,
    to: Destination,
    sampling: Sampling,
    output: Output | None,
) -> Run:
    with task.communicator.failing_together():
        if task.communicator.rank == 0 and to.output is not None:
            checks.destination(to.output, to.overwrite, "resume to continue its run, or overwrite")
    start = Position(0, task.y0.ravel(), np.empty((0, task.y0.size)))
    plan = _first_plan(task, planner, given, sampling)
    if output is not None:
        output.create(plan, to.overwrite)
    sinks = to.save_every or 1, to.callback, output
    return _kind_of_run(task)(task, planner, plan, start, History(), *sinks, sampling=sampling)


def _resumed(
    task: Task,
    planner: Planner,
    given: Given,
    to: Destination,
    sampling: Sampling,
    output: Output,
    stored: StoredRun,
) -> Run:
    """Keywords that are left out keep their stored values. New ones hold from here on."""
    replaced = {"levels", FASTEST} if given.keys() & {"levels", FASTEST} else set()
    kept = {name: value for name, value in stored.plan.given.items() if name not in replaced}
    plan, start, given = stored.plan, stored.position, {**kept, **given}
    output.save_every = to.save_every or stored.save_every
    with task.communicator.failing_together():
        draft = planner.draft(given)
    output.require_same_run(stored, draft)
    if task.tolerances is not None:  # each window has a plan of its own
        plan = Plan(given, plan.settings)
    elif given != plan.given and start.step < task.grid.steps:
        plan = planner.choose(given, start.step, start.state, task.communicator)
    elif draft.tol_is_relative and not plan.settings.tol_is_relative:  # release 0.1.0's default
        plan = replace(plan, settings=replace(plan.settings, tol=draft.tol, tol_is_relative=True))
    if plan.forecast is not None and plan.forecast.ranks != task.communicator.size:
        plan = replace(plan, forecast=None)
    planner.memory.require(plan.settings)
    sampled: dict[str, Any] = {"sampling": sampling, "findings": Findings(stored.findings)}
    kind, every = _kind_of_run(task), output.save_every
    return kind(task, planner, plan, start, stored.history, every, to.callback, output, **sampled)
