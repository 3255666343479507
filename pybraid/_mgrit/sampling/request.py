"""The keywords t_eval, dense_output and events."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybraid._mgrit.sampling.events import Event
from pybraid._mgrit.window import Task
from pybraid._model import checks
from pybraid._model.types import Array

SAMPLING_KEYS = "t_eval", "dense_output", "events", "direction", "terminal"  # of the summary


@dataclass(frozen=True, eq=False)
class Sampling:
    t_eval: Array | None = None  # the solver's times
    dense_output: bool = False
    events: tuple[Event, ...] | None = None

    @classmethod
    def checked(cls, task: Task, t_eval: Any, dense_output: Any, events: Any) -> Sampling:
        if events is not None:
            events = tuple(map(Event.checked, events if np.iterable(events) else [events]))
        times = None if t_eval is None else _checked_times(task, t_eval)
        return cls(times, checks.switch("dense_output", dense_output), events)

    @property
    def may_stop(self) -> bool:
        return any(event.limit < math.inf for event in self.events or ())

    @property
    def needs_all_states(self) -> bool:
        return self.t_eval is not None or self.dense_output or bool(self.events)

    @property
    def keeps_the_grid(self) -> bool:
        """Whether the result has the points of the grid, up to its end."""
        return self.t_eval is None and not self.may_stop

    @property
    def summary(self) -> dict[str, Any]:
        """Plain values that identify the keywords that are given, among ranks and in a file."""
        summary: dict[str, Any] = {"dense_output": True} if self.dense_output else {}
        if self.t_eval is not None:
            checksum = zlib.crc32(self.t_eval.data)
            summary["t_eval"] = f"{len(self.t_eval)} times with the checksum {checksum}"
        if self.events is not None:
            summary["events"] = len(self.events)
            summary["direction"] = tuple(event.direction for event in self.events)
            summary["terminal"] = tuple(event.limit for event in self.events)
        return summary


def _checked_times(task: Task, t_eval: Any) -> Array:
    times = task.coordinates.times(checks.real_array("t_eval", t_eval))
    if times.ndim != 1:
        raise ValueError(f"t_eval must be a list of times, not an array of shape {times.shape}")
    if (times < task.grid.start).any() or (times > task.grid.stop).any():
        raise ValueError("t_eval must lie within t_span")
    if (np.diff(times) <= 0).any():
        order = "increasing" if task.coordinates.direction > 0 else "decreasing"
        raise ValueError(f"t_eval must be strictly {order}, like t_span")
    return times
