"""Writing the file of a solve, window by window, and resuming from it."""

from __future__ import annotations

import errno
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from pybraid._io import trajectory_file
from pybraid._io.atomic_hdf5 import GrowingFile
from pybraid._io.fingerprint import Fingerprint, SampleStep, read_fingerprint, store_samples
from pybraid._io.format import create_file, read_file
from pybraid._io.run_identity import RunIdentity
from pybraid._io.trajectory_file import CONTENT, StoredRun, in_blocks
from pybraid._mgrit.output_sinks import Saved
from pybraid._mgrit.sampling.request import Sampling
from pybraid._mgrit.tuning.planner import Plan
from pybraid._mgrit.window import Position, Task, Window
from pybraid._model.findings import Tables
from pybraid._model.grid import share
from pybraid._model.result import UNFINISHED
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._parallel import signals


class Output:
    """Rank 0 holds the file. All public methods but `close` are collective."""

    def __init__(self, task: Task, path: Path, save_every: int, sampling: Sampling) -> None:
        self.task, self.path, self.save_every = task, path, save_every
        self._communicator, self._absolute_path = task.communicator, path.absolute()
        self._sampling = sampling
        self._file: GrowingFile | None = None
        self._stored_plan: Plan | None = None
        self._stored_step = self._stored_rows = 0
        with self._communicator.failing_together():
            self._fingerprint = Fingerprint(task)

    def find_run(self) -> StoredRun | None:
        """What an earlier run has stored, or None. Opens an unfinished run for writing."""
        stored = None
        with self._communicator.failing_together():
            if self._communicator.rank == 0 and self.path.exists():
                stored = trajectory_file.stored_run(self.path)
                if not stored.converged:
                    with signals.deferred():
                        self._file = GrowingFile.reopen(self.path)
                    stored = trajectory_file.stored_run(self.path)  # a run may just have ended
        stored = self._communicator.broadcast(stored)
        if stored is not None:
            self._stored_step, self._stored_rows = stored.position.step, stored.rows
        return stored

    def require_same_run(self, stored: StoredRun, settings: Settings) -> None:
        """And that its states are intact."""
        with self._communicator.failing_together():
            if self._communicator.rank == 0:
                if difference := self._difference(stored, settings):
                    raise ValueError(
                        f"cannot resume {self.path}: its run has {difference}. Repeat the "
                        "arguments of that run, or write to another file"
                    )
                trajectory_file.verify_states(self.path, stored)

    def create(self, plan: Plan, overwrite: bool) -> None:
        def fill(file: h5py.File) -> None:
            trajectory_file.begin(file, identity, self.save_every, plan)
            self._fingerprint.begin(file)

        with self._communicator.failing_together():
            if self._communicator.rank == 0:
                identity = self._identity(plan.settings)
                self._file = create_file(self.path, CONTENT, fill, overwrite)
                self._stored_plan = plan

    def add(self, window: Window, saved: Saved, tables: Tables, plan: Plan) -> None:
        """One transaction, in which rank 0 receives and writes the states block by block."""
        samples, start = self._samples(window), self.task.coordinates.times(window.piece.start)
        last_row = max(self._communicator.all_gather(saved.rows.stop if saved.rows else 0))
        rows = range(self._stored_rows, max(last_row, self._stored_rows))
        with ExitStack() as transaction:
            with self._writing(start):
                file = self._file and transaction.enter_context(self._transaction(self._file))
            for block in in_blocks(rows, self.task.y0.nbytes):
                t, y = self._gathered(saved, block)
                with self._writing(start):
                    if file is not None:
                        trajectory_file.store_states(file, t, y)
            with self._writing(start):
                if file is not None:
                    trajectory_file.store_findings(file, tables)
                    self._store_rest(file, window, samples, plan)
                transaction.close()
        self._stored_plan, self._stored_step, self._stored_rows = plan, window.end.step, rows.stop

    def finish(self, converged: bool, message: str) -> None:
        with self._communicator.failing_together():
            if self._file is not None:
                with self._transaction(self._file) as file:
                    trajectory_file.store_ending(file, converged, message)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def states(self, end: Position) -> Callable[[], tuple[Array, Array]]:
        """A function that reads this rank's slice of the states up to `end`."""
        rows = share(self._stored_rows, self._communicator.rank, self._communicator.size)
        return partial(read_slice, self._absolute_path, rows, end.step, end.state)

    def _difference(self, stored: StoredRun, settings: Settings) -> str | None:
        old = stored.plan.settings
        if old.method != settings.method:
            return f"method = {old.method}, not {settings.method}"
        if old.tol > settings.tol and not (settings.tol_is_relative or self.task.tolerances):
            return f"tol = {old.tol:g}, and its windows do not meet {settings.tol:g}"
        if stored.save_every != self.save_every:
            return f"save_every = {stored.save_every}, not {self.save_every}"
        difference = stored.identity.difference(self._identity(settings))
        if difference or self.task.system.dynamics.problem is not None:
            return difference
        return self._fingerprint.difference(*read_file(self.path, read_fingerprint), settings)

    def _identity(self, settings: Settings) -> RunIdentity:
        return RunIdentity.of(self.task, settings, self._sampling)

    def _samples(self, window: Window) -> list[SampleStep]:
        if self.task.tolerances is not None:
            return self._fingerprint.samples_of_chosen_steps(window)
        states = list(self._fingerprint.states_in(window))
        with self._communicator.failing_together():
            return [self._fingerprint.sample(*point, window.settings) for point in states]

    def _gathered(self, saved: Saved, block: range) -> tuple[Array | None, Array | None]:
        mine = slice(*(max(row - saved.rows.start, 0) for row in (block.start, block.stop)))
        gather = self._communicator.gather_rows
        return gather(saved.t[mine]), gather(saved.y[mine])

    def _store_rest(
        self, file: h5py.File, window: Window, samples: list[SampleStep], plan: Plan
    ) -> None:
        trajectory_file.store_window(file, window, self.task.coordinates)
        store_samples(file, samples)
        if plan is not self._stored_plan:
            trajectory_file.store_plan(file, plan)
            trajectory_file.store_ending(file, False, UNFINISHED)

    @contextmanager
    def _transaction(self, growing: GrowingFile) -> Iterator[h5py.File]:
        """Where locks fail, a second run can get in. The first to write goes on."""
        with signals.deferred(), growing.transaction() as file:
            if trajectory_file.stored_step(file) != self._stored_step:
                raise OSError(errno.EBUSY, "Another run has written to the file", str(self.path))
            yield file

    @contextmanager
    def _writing(self, reached: float) -> Iterator[None]:
        """Collective. Tells all ranks of a failure, and the user what is left."""
        with self._communicator.failing_together():
            try:
                yield
            except OSError as error:
                remedy = f"It holds the run up to t = {reached:.6g}, and resume continues it"
                if error.errno == errno.EBUSY:
                    remedy = "This run stops, and leaves the file as it is"
                cause = f"{error.strerror or error}: {self.path}"
                raise OSError(error.errno, f"{cause}. {remedy}") from None


def read_slice(path: Path, rows: range, step: int, state: Array) -> tuple[Array, Array]:
    end = trajectory_file.stored_run(path).position
    if end.step != step or not np.array_equal(end.state, state):
        raise OSError(f"{path} has changed since this solve; pybraid.load reads it as it is now")
    return trajectory_file.read_states(path, rows)
