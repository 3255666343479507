"""What the windows so far have shown, and what it means for the next one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pybraid._model.types import Array

SHORTEST_WINDOW = 16  # steps; where MGRIT gets no further, sequential steps take over
FAST_GROWTH, SLOW_GROWTH = 4, 1.5  # of the window: until one has been cut short, and afterwards
EQUAL_GROWTH = 12  # equal steps need no sweep, which could stray from the solution
MOST_EQUAL_WASTE = 4  # equal steps, for each step that the tolerances need
FEWEST_STEPS_SEEN = 64  # before the steps are judged to be nearly equal


@dataclass(frozen=True)
class StepControl:
    """It passes from window to window, and is stored, so that a resumed run takes the same grid."""

    t: float
    window: int  # the fine steps to lay out next
    step: float = 0.0  # the latest; 0 at the start
    equal_step: float = 0.0  # if not 0, the next window takes such steps, and needs no sweep
    coarse_step: float = 0.0  # the mean one of the latest sweep
    has_been_cut: bool = False
    setbacks: int = 0  # the windows that were stepped in sequence since MGRIT last solved one

    def after_failure(self, steps: int) -> StepControl:
        """A window of so many steps has not converged, or has failed the check at once."""
        return replace(self, window=steps // 4, equal_step=0.0, has_been_cut=True)

    def after_stepping(self, times: Array, next_step: float, is_setback: bool) -> StepControl:
        steps, setbacks = max(len(times) - 1, SHORTEST_WINDOW), self.setbacks + is_setback
        window = max(self.window, FAST_GROWTH * steps)
        t = float(times[-1])
        return replace(self, t=t, window=window, step=next_step, equal_step=0.0, setbacks=setbacks)

    def after_window(
        self, times: Array, planned: int, equal_step: float, stride: int
    ) -> StepControl:
        """`times` are those that were accepted."""
        steps, t, step = len(times) - 1, float(times[-1]), float(times[-1] - times[-2])
        has_been_cut = self.has_been_cut or steps < planned
        growth = EQUAL_GROWTH if equal_step else SLOW_GROWTH if has_been_cut else FAST_GROWTH
        window = max(int(steps * (growth if steps == planned else 1)), 4 * SHORTEST_WINDOW)
        coarse_step = self.coarse_step if self.equal_step else stride * (t - self.t) / steps
        return StepControl(t, window, step, equal_step, coarse_step, has_been_cut)

    @property
    def sequential_steps(self) -> int:
        """Each setback doubles them, so that failed attempts never cost most of the time."""
        return SHORTEST_WINDOW << min(self.setbacks, 20)


def equal_step_for(times: Array, excess: Array) -> float:
    """A step that would have served this whole window; 0 if it would waste too much.

    `excess` has the factor by which each step was too long.
    """
    lengths, span = np.diff(times), float(times[-1] - times[0])
    shortest = 1 / max(float((excess / lengths).max()), len(lengths) / span)
    is_resolved = shortest > 1e6 * math.ulp(max(abs(times[0]), abs(times[-1])))
    is_known = is_resolved and len(lengths) >= FEWEST_STEPS_SEEN
    return shortest if is_known and span / shortest <= MOST_EQUAL_WASTE * excess.sum() else 0.0
