"""The layout of the file of a solve. docs/files.md describes it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from pybraid._io.format import append, create_table, opened, write_header
from pybraid._io.keywords import store_keywords, stored_keywords
from pybraid._io.run_identity import RunIdentity
from pybraid._mgrit.history import ROW, History, row_of
from pybraid._mgrit.tuning.planner import Plan
from pybraid._mgrit.window import Position, Window
from pybraid._model.result import UNFINISHED
from pybraid._model.settings import Settings
from pybraid._model.types import Array

CONTENT = "trajectory"


@dataclass(frozen=True)
class StoredRun:
    """All of a file but its states."""

    identity: RunIdentity
    save_every: int
    plan: Plan
    position: Position
    history: History
    converged: bool
    message: str


def begin(file: h5py.File, identity: RunIdentity, save_every: int, plan: Plan) -> None:
    write_header(file, CONTENT)
    file.attrs["save_every"] = save_every
    identity.write(file)
    for name, shape in {"t": (), "y": identity.y0.shape, "residuals": ()}.items():
        create_table(file, name, shape)
    create_table(file, "windows", (), ROW)
    file.create_group("settings")
    restart = file.create_group("restart")
    restart.create_group("given")
    restart["state"], restart["step"] = identity.y0.ravel(), np.int64(0)
    create_table(restart, "basis", (identity.y0.size,))
    store_plan(file, plan)
    store_ending(file, False, UNFINISHED)


def store_plan(file: h5py.File, plan: Plan) -> None:
    store_keywords(file["settings"], vars(plan.settings))
    store_keywords(file["restart/given"], plan.given)
    file["restart"].attrs["retreats"] = plan.fallbacks


def store_ending(file: h5py.File, converged: bool, message: str) -> None:
    file.attrs.update(converged=converged, message=message)


def store_window(file: h5py.File, window: Window, t: Array, y: Array) -> None:
    append(file["t"], t)
    append(file["y"], y)
    append(file["windows"], np.array([row_of(window)], dtype=ROW))
    append(file["residuals"], window.outcome.residuals)
    restart, end = file["restart"], window.end
    restart["step"][()], restart["state"][:] = end.step, end.state
    restart["basis"].resize(len(end.basis), axis=0)
    restart["basis"][:] = end.basis


def read_run(file: h5py.File) -> StoredRun:
    restart, settings = file["restart"], Settings(**stored_keywords(file["settings"]))
    return StoredRun(
        identity=RunIdentity.read(file),
        save_every=int(file.attrs["save_every"]),
        plan=Plan(stored_keywords(restart["given"]), settings, int(restart.attrs["retreats"])),
        position=Position(int(restart["step"][()]), restart["state"][()], restart["basis"][()]),
        history=_read_history(file),
        converged=bool(file.attrs["converged"]),
        message=file.attrs["message"],
    )


def _read_history(file: h5py.File) -> History:
    table = file["windows"][()]
    if not len(table):
        return History()
    slowest, counts = table["iterations"].argmax(), np.maximum(table["iterations"] - 1, 0)
    first = counts[:slowest].sum()
    residuals = file["residuals"][first : first + counts[slowest]]
    return History(table.tolist(), int(table["iterations"][slowest]), residuals)


def stored_run(path: Path) -> StoredRun:
    with opened(path, CONTENT) as file:
        return read_run(file)


def last_state(path: Path) -> Array:
    """The state at the end of the last stored window, flat."""
    return stored_run(path).position.state
