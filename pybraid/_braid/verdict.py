"""Whether a solve has left a solution."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pybraid._native.core import NO_NORM


@dataclass
class Sizes:
    """The largest norms of the first guess, and of the result if a final pass has shown it."""

    start: float = 0
    result: float = NO_NORM
    blow_up: float = math.inf  # the time from which the result is not finite
    grid: int = 0  # the number of refinements before the result

    def note_grid(self, refinements: int) -> None:
        """What the steps gave on a coarser grid is no longer the result."""
        if refinements != self.grid:
            self.grid, self.result, self.blow_up = refinements, NO_NORM, math.inf

    def note_result(self, t: float, norm: float) -> None:
        if math.isfinite(norm):
            self.result = max(self.result, norm)
        else:
            self.blow_up = min(self.blow_up, t)


class Evidence(NamedTuple):
    """One rank's view. Ranks differ in `sizes`, and in the norm if it does not span space."""

    met_tolerance: bool
    norm: float
    tol: float
    iterations: int
    sizes: Sizes
    front_blows_up: bool  # with locking, the fine steps fail from a converged point
    measured: bool  # whether the norm says anything
    complaint: str  # from the core, about something that has not ended the solve


class Verdict(NamedTuple):
    converged: bool
    diverged: bool
    message: str


UNSOLVED = Verdict(False, False, "No solve has been completed.")


def judge(ranks: list[Evidence], fair_share: float | None) -> Verdict:
    worst = max(ranks, key=lambda rank: math.inf if math.isnan(rank.norm) else rank.norm)
    after = f"after {worst.iterations} iteration{'s' * (worst.iterations != 1)}"
    blow_up = min(rank.sizes.blow_up for rank in ranks)
    if not math.isfinite(worst.norm) and not any(rank.front_blows_up for rank in ranks):
        cause = "Either the solution blows up, or a coarse step is unstable: try fewer levels."
        return Verdict(False, True, f"Diverged {after}: the residual is {worst.norm}. {cause}")
    if blow_up < math.inf:
        return Verdict(False, True, f"Diverged: the solution blows up near t = {blow_up:g}.")
    if worst.met_tolerance and worst.norm == NO_NORM:
        return Verdict(True, False, "Stepped in sequence.")
    if worst.norm == NO_NORM or not worst.measured:
        return Verdict(False, False, f"Not known to have converged {after}: no residual was taken.")
    state = f"{after}: the residual is {worst.norm:.3g} and the tolerance {worst.tol:.3g}."
    # No norm is below a tolerance that is relative to 0.
    if not (worst.met_tolerance or worst.norm == 0):
        return Verdict(False, False, f"Not converged {state}")
    if worst.norm > _fair_tolerance([rank.sizes for rank in ranks], fair_share):
        cause = "Unstable coarse steps have inflated it: use fewer levels, or set_abs_tol."
        return Verdict(False, False, f"Not converged {state} {cause}")
    return Verdict(True, False, f"Converged {state}")


def _fair_tolerance(ranks: list[Sizes], fair_share: float | None) -> float:
    """A tolerance relative to a huge first residual is met by iterates that are nonsense."""
    if fair_share is None or all(rank.result == NO_NORM for rank in ranks):
        return math.inf
    return fair_share * max(max(rank.start, rank.result) for rank in ranks)
