"""The trajectory by stepping: each rank takes the state alone to the start of its slice."""

import numpy as np

from pybraid._lyapunov.analysis import Survey
from pybraid._lyapunov.benettin import Point, Walker
from pybraid._lyapunov.time_slice import Slice
from pybraid._model.types import Array


def slice_ends(state_share: float, ranks: int) -> Array:
    """The fractions of the span at which slices meet, for all ranks to finish together.

    A step without vectors costs `state_share` of one with them, so later slices are shorter.
    """
    ends: Array = np.cumsum([0.0, *(1 - state_share) ** np.arange(ranks)])
    ends /= ends[-1]
    return ends


def survey_by_stepping(survey: Survey) -> None:
    """Collective."""
    task, edges = survey.task, survey.request.edges
    state_share = task.problem._state_share(survey.request.rank, task.grid.longest_step)
    wanted = slice_ends(state_share, task.communicator.size) * task.grid.steps
    first, last = edges[np.searchsorted(edges, wanted.round())][task.communicator.rank :][
        :2
    ].tolist()
    mine = survey.slice_between(first, last, {})

    def approach(walker: Walker) -> Point:
        return walker.skip(Point(task.y0.ravel(), survey.basis), 0, first)

    survey.cover(mine, approach, lambda legs: _report(survey, mine, legs))


def _report(survey: Survey, mine: Slice | None, legs: int) -> None:
    """Rank 0 speaks for all, since they finish together."""
    assert mine is not None
    report, is_last = survey.task.report, legs == len(mine.growth)
    if not report.wants_line(is_last or legs == 1):
        return
    settled = int(np.searchsorted(mine.edges, survey.request.first))
    state = "in the transient"
    if legs > settled:
        duration = np.ptp(survey.task.grid.times_at(mine.edges[[settled, legs]]))
        state = f"first exponent {mine.growth[settled:legs, 0].sum() / duration:.4g}"
    report.share_done(mine.edges[legs] / mine.edges[-1], state)
