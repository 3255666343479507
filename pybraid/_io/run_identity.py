"""The problem, span and start of a stored run, by which a resumed run is recognised."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pybraid._io.keywords import store_keywords, stored_keywords
from pybraid._mgrit.sampling.request import Sampling
from pybraid._mgrit.window import Task
from pybraid._model.coordinates import Coordinates
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._propagators.system import System, quiet_overflow
from pybraid.problems._problem import Problem
from pybraid.problems._registry import REGISTRY

if TYPE_CHECKING:
    import h5py

OWN_PROBLEM = "own"
LEADING = "the problem", "steps", "events"  # a difference in one of these explains others
SAME_STEP = 1e-6  # relative to the change in the step; other processors round differently


@dataclass(frozen=True, eq=False)
class RunIdentity:
    name: str  # of the class of a built-in problem
    parameters: dict[str, Any]
    span: dict[str, Any]  # start, stop, steps, times_checksum; any tolerances and sampling
    y0: NDArray[Any]  # the user's, like the times
    first_step: Array  # its result, as a fingerprint of the user's functions

    @classmethod
    def of(cls, task: Task, settings: Settings, sampling: Sampling | None = None) -> RunIdentity:
        """`steps` is 0 if tolerances choose them."""
        problem, grid, for_user = task.system, task.grid, task.coordinates.times
        span: dict[str, Any] = {"start": for_user(grid.start), "stop": for_user(grid.stop)}
        span |= {"steps": 0 if task.tolerances else grid.steps, "times_checksum": grid.checksum}
        span |= task.tolerances.summary if task.tolerances else {}
        span |= sampling.summary if sampling else {}
        name, parameters = OWN_PROBLEM, {}
        if (built_in := problem.dynamics.problem) is not None:
            name, parameters = type(built_in).__name__, dict(vars(built_in))
        first_step = take_step(problem, grid, 0, task.y0, settings)
        return cls(name, parameters, span, task.user_y0, first_step)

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

    @property
    def coordinates(self) -> Coordinates:
        direction = -1 if self.span["stop"] < self.span["start"] else 1
        return Coordinates(direction, np.iscomplexobj(self.y0))

    @property
    def flat_start(self) -> Array:
        """As the solver has it."""
        return self.coordinates.solver_states(self.y0).ravel()

    def difference(self, other: RunIdentity) -> str | None:
        """The first difference in words, to follow 'its run has'; None if there is none."""
        mine, theirs = ({"the problem": s.name, **s.parameters, **s.span} for s in (self, other))
        for name in sorted(mine | theirs, key=lambda name: name not in LEADING):
            if theirs.get(name) != mine.get(name):
                differs = f"{name} = {mine.get(name)}, not {theirs.get(name)}"
                return "other time points" if name == "times_checksum" else differs
        if self.y0.dtype != other.y0.dtype or not np.array_equal(self.y0, other.y0):
            return "another initial state"
        move, gap = self.first_step - self.flat_start, self.first_step - other.first_step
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
