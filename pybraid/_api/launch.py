"""Setting up a run: afresh, or from where its file has stopped."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pybraid._mgrit.driver import Run
from pybraid._mgrit.history import History
from pybraid._mgrit.output_sinks import Callback, saved_count
from pybraid._mgrit.tuning.memory import memory_budget
from pybraid._mgrit.tuning.planner import Planner
from pybraid._mgrit.window import Position, Task
from pybraid._model import checks
from pybraid._model.result import Result
from pybraid._model.settings import FASTEST, Given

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


def launch(task: Task, given: Given, to: Destination, finish: Callable[[Run], Result]) -> Result:
    """Collective. `finish` takes the run to its end."""
    every = to.save_every or 1
    kept = 0 if to.output or to.callback else saved_count(task.grid.steps, every)
    planner = Planner(
        task.system, task.grid, memory_budget(task.communicator, task.system.dimension, kept)
    )
    with task.communicator.failing_together():
        planner.draft(given)
    if to.output is None:
        return finish(_afresh(task, planner, given, to, None))
    from pybraid._io.output import Output  # h5py is slow to load

    with contextlib.closing(Output(task, to.output, every)) as output:
        stored = output.find_run() if to.resume else None
        if stored is not None:
            return finish(_resumed(task, planner, given, to, output, stored))
        return finish(_afresh(task, planner, given, to, output))


def _afresh(
    task: Task, planner: Planner, given: Given, to: Destination, output: Output | None
) -> Run:
    with task.communicator.failing_together():
        if task.communicator.rank == 0 and to.output is not None:
            checks.destination(to.output, to.overwrite, "resume to continue its run, or overwrite")
    start = Position(0, task.y0.ravel(), np.empty((0, task.y0.size)))
    plan = planner.choose(given, 0, start.state, task.communicator)
    if output is not None:
        output.create(plan, to.overwrite)
    return Run(task, planner, plan, start, History(), to.save_every or 1, to.callback, output)


def _resumed(
    task: Task, planner: Planner, given: Given, to: Destination, output: Output, stored: StoredRun
) -> Run:
    """Keywords that are left out keep their stored values. New ones hold from here on."""
    replaced = {"levels", FASTEST} if given.keys() & {"levels", FASTEST} else set()
    kept = {name: value for name, value in stored.plan.given.items() if name not in replaced}
    plan, start, given = stored.plan, stored.position, {**kept, **given}
    output.save_every = to.save_every or stored.save_every
    with task.communicator.failing_together():
        draft = planner.draft(given)
    output.require_same_run(stored, draft)
    if given != plan.given and start.step < task.grid.steps:
        plan = planner.choose(given, start.step, start.state, task.communicator)
    elif draft.tol_is_relative and not plan.settings.tol_is_relative:  # release 0.1.0's default
        plan = replace(plan, settings=replace(plan.settings, tol=draft.tol, tol_is_relative=True))
    planner.memory.require(plan.settings)
    return Run(task, planner, plan, start, stored.history, output.save_every, to.callback, output)
