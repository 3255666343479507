"""The layout of the file of a solve. docs/files.md describes it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from pybraid._io.format import SMALL_CHUNK, append, create_table, read_file, store_array
from pybraid._io.keywords import store_keywords, stored_keywords
from pybraid._io.run_identity import RunIdentity
from pybraid._mgrit.history import ROW, History, row_of
from pybraid._mgrit.tuning.planner import Plan
from pybraid._mgrit.window import Position, Window
from pybraid._model.coordinates import Coordinates
from pybraid._model.findings import DENSE_TABLES, EVENT_TABLES, Tables
from pybraid._model.forecast import Forecast
from pybraid._model.result import UNFINISHED
from pybraid._model.settings import Settings
from pybraid._model.types import Array

CONTENT = "trajectory"
BLOCK_BYTES = 2**24  # of states, that are written or read at a time


@dataclass(frozen=True)
class StoredRun:
    """All of a file but its states."""

    identity: RunIdentity
    save_every: int
    rows: int  # of `t` and `y`
    plan: Plan
    position: Position
    history: History
    converged: bool
    message: str
    findings: Tables

    @property
    def time_reached(self) -> float:
        if not self.history.rows:
            return float(self.identity.span["start"])
        return self.identity.coordinates.times(float(self.history.rows[-1][1]))

    @property
    def has_chosen_steps(self) -> bool:
        return "rtol" in self.identity.span


def begin(file: h5py.File, identity: RunIdentity, save_every: int, plan: Plan) -> None:
    file.attrs["save_every"] = save_every
    identity.write(file)
    y0 = identity.y0
    create_table(file, "t", ())
    create_table(file, "y", y0.shape, y0.dtype)
    create_table(file, "residuals", (), chunk=SMALL_CHUNK)
    create_table(file, "windows", (), ROW, SMALL_CHUNK)
    file.create_group("settings")
    restart = file.create_group("restart")
    restart.create_group("given")
    store_array(restart, "state", identity.flat_start)
    store_array(restart, "step", np.int64(0))
    create_table(restart, "basis", identity.flat_start.shape, chunk=SMALL_CHUNK)
    store_plan(file, plan)
    store_ending(file, False, UNFINISHED)


def store_plan(file: h5py.File, plan: Plan) -> None:
    store_keywords(file["settings"], vars(plan.settings))
    store_keywords(file["restart/given"], plan.given)
    file["restart"].attrs["retreats"] = plan.fallbacks
    expected = plan.forecast
    numbers = (expected.ranks, expected.speedup, expected.break_even or 0) if expected else ()
    file["restart"].attrs["forecast"] = np.array(numbers, float)


def store_ending(file: h5py.File, converged: bool, message: str) -> None:
    file.attrs.update(converged=converged, message=message)


def store_states(file: h5py.File, t: Array | None, y: Array | None) -> None:
    append(file["t"], t)
    append(file["y"], y)


def store_findings(file: h5py.File, tables: Tables) -> None:
    for name, rows in tables.items():
        if name not in file:
            create_table(file, name, rows.shape[1:], rows.dtype)
        append(file[name], rows)


def store_window(file: h5py.File, window: Window, coordinates: Coordinates) -> None:
    """All but its states."""
    append(file["windows"], History([row_of(window)]).table_for_user(coordinates))
    append(file["residuals"], window.outcome.residuals)
    restart, end = file["restart"], window.end
    restart["step"][()], restart["state"][:] = end.step, end.state
    restart["basis"].resize(len(end.basis), axis=0)
    restart["basis"][:] = end.basis
    if end.control is not None:
        store_keywords(restart.require_group("control"), end.control)


def stored_step(file: h5py.File) -> int:
    return int(file["restart/step"][()])


def read_run(file: h5py.File) -> StoredRun:
    restart = file["restart"]
    identity, vectors = RunIdentity.read(file), (restart["state"][()], restart["basis"][()])
    control = stored_keywords(restart["control"]) if "control" in restart else None
    return StoredRun(
        identity=identity,
        save_every=int(file.attrs["save_every"]),
        rows=len(file["t"]),
        plan=_read_plan(file),
        position=Position(stored_step(file), *vectors, control),
        history=_read_history(file, identity.coordinates),
        converged=bool(file.attrs["converged"]),
        message=file.attrs["message"],
        findings={name: file[name][()] for name in (*EVENT_TABLES, *DENSE_TABLES) if name in file},
    )


def _read_plan(file: h5py.File) -> Plan:
    restart, settings = file["restart"], Settings(**stored_keywords(file["settings"]))
    forecast = None
    if len(numbers := restart.attrs.get("forecast", ())):
        forecast = Forecast(settings, int(numbers[0]), float(numbers[1]), int(numbers[2]) or None)
    given = stored_keywords(restart["given"])
    return Plan(given, settings, int(restart.attrs["retreats"]), forecast)


def _read_history(file: h5py.File, coordinates: Coordinates) -> History:
    table = file["windows"][()]
    if not len(table):
        return History()
    for name in ("start", "stop"):
        table[name] = coordinates.times(table[name])
    slowest, counts = table["iterations"].argmax(), np.maximum(table["iterations"] - 1, 0)
    first = counts[:slowest].sum()
    residuals = file["residuals"][first : first + counts[slowest]]
    return History(table.tolist(), int(table["iterations"][slowest]), residuals)


def stored_run(path: Path) -> StoredRun:
    return read_file(path, read_run, CONTENT)


def in_blocks(rows: range, row_bytes: int) -> Iterator[range]:
    """Counted before any rows are skipped, so that no block takes long to read."""
    count = max(BLOCK_BYTES // (row_bytes * rows.step), 1)
    return (rows[first : first + count] for first in range(0, len(rows), count))


def read_states(path: Path, rows: range) -> tuple[Array, Array]:
    """Rows never change, so a run may add more between two blocks, and never waits for long."""
    before = os.stat(path)
    t, y = (np.empty((len(rows), *x.shape[1:]), x.dtype) for x in _read_block(path, range(0)))
    for block in in_blocks(rows, y[:1].nbytes or 1):
        place = slice(rows.index(block[0]), rows.index(block[-1]) + 1)
        t[place], y[place] = _read_block(path, block)
    if not os.path.samestat(before, os.stat(path)):
        raise OSError(f"{path} was replaced while it was read")
    return t, y


def verify_states(path: Path, run: StoredRun) -> None:
    """HDF5 tests the checksums of what it reads."""
    for block in in_blocks(range(run.rows), run.identity.y0.nbytes):
        _read_block(path, block)


def _read_block(path: Path, rows: range) -> tuple[Array, Array]:
    chosen = slice(rows.start, rows.stop, rows.step)
    return read_file(path, lambda file: (file["t"][chosen], file["y"][chosen]), CONTENT)
