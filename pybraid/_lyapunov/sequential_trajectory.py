"""The trajectory by stepping: each rank takes the state alone to the start of its slice."""

import numpy as np

from pybraid._lyapunov.analysis import Analysis
from pybraid._lyapunov.benettin import Benettin, Frame
from pybraid._lyapunov.time_slice import TimeSlice
from pybraid._model.types import Array


def slice_ends(state_share: float, ranks: int) -> Array:
    """The fractions of the span at which slices meet, for all ranks to finish together.

    A step without vectors costs `state_share` of one with them, so later slices are shorter.
    """
    ends: Array = np.cumsum([0.0, *(1 - state_share) ** np.arange(ranks)])
    ends /= ends[-1]
    return ends


def analyse_by_stepping(analysis: Analysis) -> None:
    """Collective."""
    task, edges = analysis.task, analysis.options.edges
    state_share = task.system.propagators.state_share(analysis.options.rank, task.grid.longest_step)
    wanted = slice_ends(state_share, task.communicator.size) * task.grid.steps
    ends = edges[np.searchsorted(edges, wanted.round())].tolist()
    first, last = ends[task.communicator.rank], ends[task.communicator.rank + 1]
    time_slice = analysis.slice_between(first, last, {})

    def find_start(benettin: Benettin) -> Frame:
        return benettin.advance_state(Frame(task.y0.ravel(), analysis.basis), 0, first)

    analysis.extend(
        time_slice, find_start, lambda segments: _report(analysis, time_slice, segments)
    )


def _report(analysis: Analysis, time_slice: TimeSlice | None, segments: int) -> None:
    """Rank 0's progress stands for that of all ranks, since they finish together."""
    assert time_slice is not None
    report, is_last = analysis.task.report, segments == len(time_slice.growth)
    if not report.wants_line(is_last or segments == 1):
        return
    first = int(np.searchsorted(time_slice.edges, analysis.options.first))
    state = "in the transient"
    if segments > first:
        duration = np.ptp(analysis.task.grid.times_at(time_slice.edges[[first, segments]]))
        state = f"first exponent {time_slice.growth[first:segments, 0].sum() / duration:.4g}"
    report.share_done(time_slice.edges[segments] / time_slice.edges[-1], state)
