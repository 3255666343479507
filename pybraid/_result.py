"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from pybraid._settings import Settings
from pybraid._team import Team
from pybraid._types import Array


class ConvergenceWarning(RuntimeWarning):
    """A solve has ended without a solution."""


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of `solve`. All but `t` and `y` is the same on every rank.

    Attributes:
        converged: Whether `y` is a solution. If not, it is only the last iterate.
        message: How the solve ended and, after a failure, what to change.
        iterations: MGRIT cycles, the start-up pass included; 0 for sequential stepping.
        residuals: The residual norm of each iteration after the start-up pass, which has none.
        settings: The keywords of `solve` as attributes, with the defaults filled in.
        t: This rank's time points. A rank may have none.
        y: `y[i]` is the state at `t[i]`.
    """

    converged: bool
    message: str
    iterations: int
    residuals: Array = field(repr=False)
    settings: Settings
    t: Array = field(repr=False)
    y: Array = field(repr=False)
    _team: Team = field(repr=False)

    def gather(self) -> Result | None:
        """The result with all time points on rank 0, and None elsewhere. Call it on every rank."""
        t, y = self._team.gather_rows(self.t), self._team.gather_rows(self.y)
        return None if t is None or y is None else replace(self, t=t, y=y, _team=Team())
