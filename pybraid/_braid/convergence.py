"""Deciding from the reports of all ranks whether `Core.drive` has converged."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from pybraid._model.convergence import Convergence, counted
from pybraid._native.core import NO_NORM


@dataclass
class SolutionNorms:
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


class RankReport(NamedTuple):
    """Ranks differ in `norms`, and also in `norm` if the app does not reduce it over space."""

    met_tolerance: bool
    norm: float
    tol: float
    iterations: int
    norms: SolutionNorms
    front_blows_up: bool  # with locking, the fine steps fail from a converged point
    measured: bool  # false if the core reports a norm of 0 without having taken one
    warning: str  # from the core, about something that has not ended the solve
    objective: float  # 0 without an adjoint
    adjoint_norm: float  # NO_NORM if this solve has taken none


NOT_YET_SOLVED = Convergence(False, "No solve has been completed.")


def assess_convergence(ranks: list[RankReport], tolerance_limit: float | None) -> Convergence:
    worst = max(ranks, key=lambda rank: math.inf if math.isnan(rank.norm) else rank.norm)
    after = f"after {counted(worst.iterations, 'iteration')}"
    blow_up = min(rank.norms.blow_up for rank in ranks)
    if not math.isfinite(worst.norm) and not any(rank.front_blows_up for rank in ranks):
        cause = "Either the solution blows up, or a coarse step is unstable: try fewer levels."
        return Convergence(
            False, f"Diverged {after}: the residual is {worst.norm}. {cause}", diverged=True
        )
    if blow_up < math.inf:
        return Convergence(
            False, f"Diverged: the solution blows up near t = {blow_up:g}.", diverged=True
        )
    if not math.isfinite(worst.objective):
        return Convergence(False, f"Diverged: the objective is {worst.objective}.", diverged=True)
    if not math.isfinite(worst.adjoint_norm):
        residual = f"the adjoint residual is {worst.adjoint_norm}"
        return Convergence(False, f"Diverged {after}: {residual}.", diverged=True)
    if worst.met_tolerance and worst.norm == NO_NORM:
        return Convergence(True, "Stepped in sequence.")
    if worst.norm == NO_NORM or not worst.measured:
        return Convergence(False, f"Not known to have converged {after}: no residual was taken.")
    state = f"{after}: the residual is {worst.norm:.3g} and the tolerance {worst.tol:.3g}."
    if worst.adjoint_norm != NO_NORM:
        state += f" The adjoint residual is {worst.adjoint_norm:.3g}."
    # No norm is below a tolerance that is relative to 0.
    is_exact = worst.norm == 0 and worst.adjoint_norm in (0, NO_NORM)
    if not (worst.met_tolerance or is_exact):
        return Convergence(False, f"Not converged {state}")
    if worst.norm > _largest_credible_norm([rank.norms for rank in ranks], tolerance_limit):
        cause = (
            "Unstable coarse steps have inflated the tolerance: use fewer levels, or set_abs_tol."
        )
        return Convergence(False, f"Not converged {state} {cause}")
    return Convergence(True, f"Converged {state}")


def _largest_credible_norm(ranks: list[SolutionNorms], tolerance_limit: float | None) -> float:
    """A tolerance relative to a huge first residual is met by iterates that are nonsense."""
    if tolerance_limit is None or all(rank.result == NO_NORM for rank in ranks):
        return math.inf
    return tolerance_limit * max(max(rank.start, rank.result) for rank in ranks)
