"""Whether a solve has left a solution."""

import math
from typing import NamedTuple

from pybraid._iteration import NO_NORM


class Evidence(NamedTuple):
    """One rank's view. Ranks differ in `blow_up`, and in the norm if it does not span space."""

    met_tolerance: bool
    norm: float
    tol: float
    iterations: int
    blow_up: float  # the time from which the result is not finite; infinite if it is finite
    measured: bool  # whether the norm says anything
    complaint: str  # from the core, about something that has not ended the solve


class Verdict(NamedTuple):
    converged: bool
    diverged: bool
    message: str


UNSOLVED = Verdict(False, False, "No solve has been completed.")


def judge(ranks: list[Evidence]) -> Verdict:
    worst = max(ranks, key=lambda rank: math.inf if math.isnan(rank.norm) else rank.norm)
    after = f"after {worst.iterations} iteration{'s' * (worst.iterations != 1)}"
    blow_up = min(rank.blow_up for rank in ranks)
    if not math.isfinite(worst.norm):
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
    if worst.met_tolerance or worst.norm == 0:
        return Verdict(True, False, f"Converged {state}")
    return Verdict(False, False, f"Not converged {state}")
