"""Reading events, dense output and the states at t_eval off a converged window.

Each rank works on its own steps, all at once.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pybraid._mgrit.output_sinks import Saved, saved_part
from pybraid._mgrit.sampling.events import EventSearch, Occurrence
from pybraid._mgrit.sampling.interpolation import Interpolation
from pybraid._mgrit.sampling.request import Sampling
from pybraid._mgrit.separate_steps import Path
from pybraid._mgrit.shortening import ending_at
from pybraid._mgrit.window import Task, Window
from pybraid._model.findings import DENSE_TABLES, EVENT_TABLES, Findings, Tables
from pybraid._model.types import Array


class Sampled(NamedTuple):
    window: Window  # up to a terminal event
    saved: Saved
    tables: Tables


@dataclass(frozen=True)
class Sampler:
    """Every method is collective."""

    task: Task
    sampling: Sampling
    findings: Findings

    def sample(self, window: Window, save_every: int) -> Sampled:
        tables: dict[str, Any] = {}
        if self.sampling.events:
            found, is_terminal = self._events(window)
            tables |= self._event_tables(found, is_terminal)
            if is_terminal:
                last = found[-1]
                window = ending_at(window, last.step + 1, last.t, last.state)
        if self.sampling.dense_output:
            tables |= self._dense_tables(window)
        self.findings.add(tables)
        if self.sampling.t_eval is None:
            return Sampled(window, saved_part(window, save_every, self.task.y0.shape), tables)
        return Sampled(window, self._at_chosen_times(window, self.sampling.t_eval), tables)

    def _own_steps(self, window: Window) -> tuple[Path, Interpolation]:
        path = Path.of(window, self.task.communicator)
        with self.task.communicator.failing_together():
            return path, Interpolation(self.task, window.settings, path)

    def _events(self, window: Window) -> tuple[list[Occurrence], bool]:
        """In order, up to a terminal one, with steps of the window; and whether there is one."""
        communicator, search = (
            self.task.communicator,
            EventSearch(self.task, *self._own_steps(window)),
        )
        first_step = max(window.piece.first - 1, 0)
        with communicator.failing_together():
            mine = [
                found._replace(step=first_step + found.step)
                for number, event in enumerate(self.sampling.events or ())
                for found in search.occurrences(number, event)
            ]
        everyones = [found for some in communicator.all_gather(mine) for found in some]
        found, is_terminal = self._until_terminal(sorted(everyones, key=lambda each: each[:2]))
        with communicator.failing_together():
            if search.error and search.error_time < (found[-1].t if is_terminal else math.inf):
                raise search.error
        return found, is_terminal

    def _until_terminal(self, found: list[Occurrence]) -> tuple[list[Occurrence], bool]:
        counts, events = Counter(self.findings.event_counts), self.sampling.events or ()
        for place, occurrence in enumerate(found):
            counts[occurrence.event] += 1
            if counts[occurrence.event] >= events[occurrence.event].limit:
                return found[: place + 1], True
        return found, False

    def _event_tables(self, found: list[Occurrence], is_terminal: bool) -> Tables:
        if not found:
            return {}
        t, index, _, y = map(np.array, zip(*found, strict=True))
        stops = is_terminal & (np.arange(len(found)) == len(found) - 1)
        return dict(zip(EVENT_TABLES, (index, *self._for_user(t, y), stops), strict=True))

    def _dense_tables(self, window: Window) -> Tables:
        _, interpolation = self._own_steps(window)
        with self.task.communicator.failing_together():
            mine = interpolation.everywhere()
        parts = self.task.communicator.all_gather((mine.steps, mine.states))
        t, y = map(np.concatenate, zip(*parts, strict=True))
        return dict(zip(DENSE_TABLES, self._for_user(t, y), strict=True))

    def _at_chosen_times(self, window: Window, times: Array) -> Saved:
        (path, interpolation), piece = self._own_steps(window), window.piece
        first, last = np.searchsorted(times, path.t[[0, -1]], "right") if len(path.t) else (0, 0)
        rows = range(0 if piece.offset == piece.first == 0 else first, last)
        with self.task.communicator.failing_together():
            t = times[rows.start : rows.stop]
            return Saved(rows, t, interpolation.at(t).reshape(len(t), *self.task.y0.shape))

    def _for_user(self, t: Array, y: Array) -> tuple[Array, Any]:
        coordinates, shape = self.task.coordinates, (*y.shape[:-1], *self.task.y0.shape)
        return coordinates.times(t), coordinates.user_states(y.reshape(shape))
