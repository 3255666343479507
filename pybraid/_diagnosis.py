"""Saying how a solve ended and, if it failed, what to change."""

import math

from pybraid._grid import TimeGrid
from pybraid._iteration import Outcome, StepFailure
from pybraid._methods import METHODS
from pybraid._settings import Settings
from pybraid.problems._problem import Problem

STALL_LENGTH = 5  # iterations
STALL_GAIN = 2
HORIZON = 11  # Lyapunov times, in which rounding errors outgrow the usual tolerances


def describe(outcome: Outcome, problem: Problem, grid: TimeGrid, settings: Settings) -> str:
    iterations = counted(outcome.iterations, "iteration")
    if outcome.converged and settings.levels == 1:
        return f"Took {counted(settings.steps, 'step')} in sequence."
    if outcome.converged:
        return f"Converged in {iterations}, to a residual of {outcome.final_residual:.1e}."
    if outcome.runs_away_at is not None:
        return (
            f"Failed: from t = {outcome.runs_away_at:.6g}, the states are far larger than any "
            f"solution of the equation. The steps are unstable: use {problem._finer}."
        )
    if outcome.failure:
        return _describe_failure(outcome.failure, problem, settings)
    if outcome.residuals and not math.isfinite(outcome.residuals[-1]):
        return f"Diverged after {iterations}. {_coarse_grid_advice(settings)}"
    advice = _slowness_advice(outcome, (grid.stop - grid.start) / problem.lyapunov_time, settings)
    return (
        f"Not converged after {iterations}: the residual of the last iterate is "
        f"{outcome.final_residual:.1e}, and the tolerance {settings.tol:.1e}. The trajectory holds "
        f"up to t = {outcome.holds_until:.6g}. {advice}"
    )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _describe_failure(failure: StepFailure, problem: Problem, settings: Settings) -> str:
    tableau = METHODS[settings.method].tableau(settings._strides[failure.level], settings.theta)
    fault = "blew up" if failure.overflowed or tableau.explicit else "defeated Newton's method"
    step = f"the step of {failure.h:.3g} from t = {failure.t:.6g} {fault}"
    if settings.levels == 1:
        return f"Failed: {step}. Unless the solution itself blows up, use {problem._finer}."
    remedies = _coarse_grid_advice(settings, last_resort="shorter steps")
    return (
        f"Diverged: on level {failure.level}, {step}. {remedies} "
        f"If sequential stepping (1 level) fails too, use {problem._finer}."
    )


def _coarse_grid_advice(settings: Settings, last_resort: str = "a shorter span") -> str:
    remedies = ["fewer levels"] if settings.levels > 2 else []
    remedies += ["a smaller coarsening factor"] if max(settings.coarsening) > 2 else []
    remedies += [] if settings.theta else ["theta"]
    remedies += [] if settings.rank else ["Delta correction (a rank above 0)"]
    return f"Try {', or '.join([*remedies, last_resort])}."


def _slowness_advice(outcome: Outcome, lyapunov_times: float, settings: Settings) -> str:
    if lyapunov_times > HORIZON:
        return (
            f"Over {lyapunov_times:.3g} Lyapunov times, chaos magnifies rounding errors until the "
            "iteration stalls. Solve about 8 at a time, each from the end of the one before."
        )
    recent = outcome.residuals[-STALL_LENGTH:]
    if len(recent) < STALL_LENGTH or recent[-1] < recent[0] / STALL_GAIN:
        return f"Allow more iterations. {_coarse_grid_advice(settings)}"
    if min(outcome.residuals) > 1e-4 * max(outcome.residuals):
        return _coarse_grid_advice(settings)
    return (
        "The residual has stalled, as it does where chaos magnifies rounding errors. "
        "Try a shorter span, or a larger tolerance."
    )
