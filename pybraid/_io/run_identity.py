"""The problem, span and start of a stored run, by which a resumed run is recognised."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pybraid._io.keywords import store_keywords, stored_keywords
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._propagators.system import System, quiet_overflow
from pybraid.problems._problem import Problem
from pybraid.problems._registry import REGISTRY

if TYPE_CHECKING:
    import h5py

OWN_PROBLEM = "own"
SAME_STEP = 1e-6  # relative to the change in the step; other processors round differently


@dataclass(frozen=True, eq=False)
class RunIdentity:
    name: str  # of the class of a built-in problem
    parameters: dict[str, Any]
    span: dict[str, Any]  # start, stop, steps, times_checksum
    y0: Array
    first_step: Array  # its result, as a fingerprint of the user's functions

    @classmethod
    def of(cls, problem: System, grid: TimeGrid, y0: Array, settings: Settings) -> RunIdentity:
        span = {"start": grid.start, "stop": grid.stop, "steps": grid.steps}
        span["times_checksum"] = grid.checksum
        name, parameters = OWN_PROBLEM, {}
        if (built_in := problem.dynamics.problem) is not None:
            name, parameters = type(built_in).__name__, dict(vars(built_in))
        return cls(name, parameters, span, y0, take_step(problem, grid, 0, y0, settings))

    @classmethod
    def read(cls, file: h5py.File) -> RunIdentity:
        group = file["problem"]
        keywords = stored_keywords(group["parameters"]), stored_keywords(group["span"])
        arrays = np.asarray(group["y0"][()]), group["first_step"][()]
        return cls(group.attrs["name"], *keywords, *arrays)

    def write(self, file: h5py.File) -> None:
        group = file.create_group("problem")
        group.attrs["name"] = self.name
        store_keywords(group.create_group("parameters"), self.parameters)
        store_keywords(group.create_group("span"), self.span)
        from pybraid._io.format import store_array  # h5py is slow to load

        store_array(group, "y0", self.y0)
        store_array(group, "first_step", self.first_step)

    @property
    def built_in(self) -> Problem | None:
        kinds = {entry.kind.__name__: entry.kind for entry in REGISTRY.values()}
        return kinds[self.name](**self.parameters) if self.name in kinds else None

    def difference(self, other: RunIdentity) -> str | None:
        """The first difference in words, to follow 'its run has'; None if there is none."""
        mine, theirs = ({"the problem": s.name, **s.parameters, **s.span} for s in (self, other))
        for name, value in mine.items():
            if theirs[name] != value:
                differs = f"{name} = {value}, not {theirs[name]}"
                return "other time points" if name == "times_checksum" else differs
        if not np.array_equal(self.y0, other.y0):
            return "another initial state"
        move, gap = self.first_step - self.y0.ravel(), self.first_step - other.first_step
        limit = SAME_STEP * np.linalg.norm(move) + 1e-12 * np.linalg.norm(self.y0)
        return (
            "another f or other args: its first step differs"
            if np.linalg.norm(gap) > limit
            else None
        )


def take_step(system: System, grid: TimeGrid, step: int, y: Array, settings: Settings) -> Array:
    """The flat result of one fine step from `y` at the point `step`; NaN if it fails."""
    piece = grid.piece(step, 1)
    with quiet_overflow():
        propagator = next(system.propagators.for_levels(settings.within(1), piece, y))
        marched = propagator.march(y.reshape(1, -1).copy(), piece.times, 0)
    return np.full(y.size, np.nan) if marched is None else marched[0][0].copy()
