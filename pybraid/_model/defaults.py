"""The settings that suit a problem, where the user gives none."""

from dataclasses import dataclass

WHOLE_SPECTRUM = 64  # up to this dimension, `lyapunov` finds all exponents by default


@dataclass(frozen=True)
class Defaults:
    """They hold for one time grid."""

    method: str | None  # None if the problem takes its own steps
    relaxation: str
    tol: float
    coarsening: tuple[int, ...]  # the last factor is repeated
    rank: int  # of the Δ correction, before the probe
    rank_without_growth: int  # and if the probe has seen no perturbation grow
    spectrum_rank: int  # the number of exponents that `lyapunov` finds
    tol_is_relative: bool = False
    defer_level: int = 0
    relaxed_span: float = 0  # the longest window in which relaxation finds a low-rank basis
    span_without_delta: float = 0  # and that in which Δ costs more than it saves, with locking


def exponent_count(dimension: int, leading: int) -> int:
    """All exponents of a small system, and the `leading` ones of a large one."""
    return dimension if dimension <= WHOLE_SPECTRUM else leading
