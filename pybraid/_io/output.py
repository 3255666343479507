"""Writing the file of a solve, window by window, and resuming from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from pybraid._io import trajectory_file
from pybraid._io.atomic_hdf5 import GrowingFile
from pybraid._io.format import opened
from pybraid._io.run_identity import RunIdentity
from pybraid._io.trajectory_file import StoredRun
from pybraid._mgrit.output_sinks import Saved, saved_count
from pybraid._mgrit.tuning.planner import Plan
from pybraid._mgrit.window import Position, Task, Window
from pybraid._model.grid import share
from pybraid._model.result import UNFINISHED
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._parallel import signals


@dataclass
class Output:
    """Rank 0 holds the file. All methods but `close` are collective."""

    task: Task
    path: Path
    save_every: int
    _file: GrowingFile | None = None
    _stored_plan: Plan | None = None

    def find_run(self) -> StoredRun | None:
        """What an earlier run has stored, or None. Opens an unfinished run for writing."""
        stored = None
        with self.task.communicator.failing_together():
            if self.task.communicator.rank == 0 and self.path.exists():
                stored = trajectory_file.stored_run(self.path)
                if not stored.converged:
                    with signals.deferred():
                        self._file = GrowingFile.reopen(self.path)
                    stored = trajectory_file.stored_run(self.path)  # a run may just have ended
        return self.task.communicator.broadcast(stored)

    def require_same_run(self, stored: StoredRun, settings: Settings) -> None:
        with self.task.communicator.failing_together():
            if self.task.communicator.rank == 0 and (
                difference := self._difference(stored, settings)
            ):
                raise ValueError(
                    f"cannot resume {self.path}: its run has {difference}. Repeat the arguments of "
                    "that run, or write to another file"
                )

    def _difference(self, stored: StoredRun, settings: Settings) -> str | None:
        old = stored.plan.settings
        if old.method != settings.method:
            return f"method = {old.method}, not {settings.method}"
        if old.tol > settings.tol:
            return f"tol = {old.tol:g}, and its windows do not meet {settings.tol:g}"
        if stored.save_every != self.save_every:
            return f"save_every = {stored.save_every}, not {self.save_every}"
        return stored.identity.difference(self._identity(settings))

    def _identity(self, settings: Settings) -> RunIdentity:
        return RunIdentity.of(self.task.system, self.task.grid, self.task.y0, settings)

    def create(self, plan: Plan, overwrite: bool) -> None:
        with self.task.communicator.failing_together():
            if self.task.communicator.rank == 0:
                identity = self._identity(plan.settings)
                fill = partial(
                    trajectory_file.begin, identity=identity, save_every=self.save_every, plan=plan
                )
                with signals.deferred():
                    self._file = GrowingFile.create(self.path, fill, overwrite)
                self._stored_plan = plan

    def add(self, window: Window, saved: Saved, plan: Plan) -> None:
        t, y = (
            self.task.communicator.gather_rows(saved.t),
            self.task.communicator.gather_rows(saved.y),
        )
        with self.task.communicator.failing_together():
            if self._file is not None and t is not None and y is not None:
                with _with_remedy(window.piece.start), _transaction(self._file) as file:
                    trajectory_file.store_window(file, window, t, y)
                    if plan is not self._stored_plan:
                        trajectory_file.store_plan(file, plan)
                        trajectory_file.store_ending(file, False, UNFINISHED)
        self._stored_plan = plan

    def finish(self, converged: bool, message: str) -> None:
        with self.task.communicator.failing_together():
            if self._file is not None:
                with _transaction(self._file) as file:
                    trajectory_file.store_ending(file, converged, message)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def states(self, end: Position) -> Callable[[], tuple[Array, Array]]:
        """A function that reads this rank's slice of the states up to `end`."""
        count = saved_count(end.step, self.save_every) if end.step else 0
        rows = share(count, self.task.communicator.rank, self.task.communicator.size)
        return partial(read_slice, self.path.absolute(), rows, end.step, end.state)


@contextmanager
def _transaction(growing: GrowingFile) -> Iterator[h5py.File]:
    with signals.deferred(), growing.transaction() as file:
        yield file


@contextmanager
def _with_remedy(reached: float) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"{error.strerror or error}: {error.filename}"
        remedy = f"It holds the run up to t = {reached:.6g}, and resume continues it"
        raise OSError(error.errno, f"{cause}. {remedy}") from None


def read_slice(path: Path, rows: range, step: int, state: Array) -> tuple[Array, Array]:
    with opened(path, trajectory_file.CONTENT) as file:
        restart = file["restart"]
        if restart["step"][()] != step or not np.array_equal(restart["state"][()], state):
            raise OSError(
                f"{path} has changed since this solve; pybraid.load reads it as it is now"
            )
        return file["t"][rows.start : rows.stop], file["y"][rows.start : rows.stop]
