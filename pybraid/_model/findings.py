"""The events and the dense output of a run, as tables that grow with each window."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybraid._model.dense_output import DenseOutput

Tables = Mapping[str, NDArray[Any]]  # by their names in a file; in the user's coordinates

EVENT_TABLES = "events/index", "events/t", "events/y", "events/is_terminal"
DENSE_TABLES = "dense_output/t", "dense_output/y"


class Findings:
    """The same on every rank."""

    def __init__(self, stored: Tables | None = None) -> None:
        self._parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self.event_counts: dict[int, int] = defaultdict(int)
        self.stopped_by: int | None = None  # the terminal event
        self.add(stored or {})

    def add(self, tables: Tables) -> None:
        for name, rows in tables.items():
            self._parts[name].append(rows)
        events, stops = tables.get("events/index", ()), tables.get("events/is_terminal", ())
        for event, is_terminal in zip(map(int, events), stops, strict=True):
            self.event_counts[event] += 1
            self.stopped_by = event if is_terminal else None

    def result_fields(self, events: int | None, y0: NDArray[Any]) -> dict[str, Any]:
        """For a run with so many event functions."""
        tables = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        fields: dict[str, Any] = {"terminal_event": self.stopped_by}
        if DENSE_TABLES[0] in tables:
            fields["sol"] = DenseOutput(*(tables[name] for name in DENSE_TABLES))
        if events is not None:
            index, t = (tables.get(name, np.empty(0)) for name in EVENT_TABLES[:2])
            y = tables.get("events/y", np.empty((0, *y0.shape), y0.dtype))
            fields["t_events"] = [t[index == event] for event in range(events)]
            fields["y_events"] = [y[index == event] for event in range(events)]
        return fields
