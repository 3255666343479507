"""Saying how a solve ended and, if it failed, what to change."""

import math

from pybraid._iteration import Outcome, StepFailure
from pybraid._settings import Settings

STALL_LENGTH = 5  # iterations
STALL_GAIN = 2


def describe(outcome: Outcome, settings: Settings) -> str:
    if outcome.converged and settings.levels == 1:
        return f"Stepped through {settings.steps} steps in sequence."
    if outcome.converged:
        return f"Converged in {_count(outcome)}, to a residual of {outcome.final_residual:.1e}."
    if outcome.failure:
        return _describe_failure(outcome.failure, settings)
    if outcome.residuals and not math.isfinite(outcome.residuals[-1]):
        return f"Diverged in iteration {outcome.iterations}. {_coarse_grid_advice(settings)}"
    return (
        f"Not converged after {_count(outcome)}: the residual of the last iterate is "
        f"{outcome.final_residual:.1e}, and the tolerance {settings.tol:.1e}. The trajectory "
        f"holds up to t = {outcome.holds_until:.6g}. {_slowness_advice(outcome, settings)}"
    )


def _count(outcome: Outcome) -> str:
    return f"{outcome.iterations} iteration{'s' * (outcome.iterations != 1)}"


def _describe_failure(failure: StepFailure, settings: Settings) -> str:
    fault = "overflowed" if failure.overflowed else "could not be solved by Newton's method"
    step = f"step of {failure.h:.3g} from t = {failure.t:.6g}"
    if settings.levels == 1:
        return f"Failed: the {step} {fault}. Either the solution blows up, or it needs more steps."
    return (
        f"Diverged in iteration {failure.iteration + 1}: on level {failure.level}, the {step} "
        f"{fault}. {_coarse_grid_advice(settings)} If sequential stepping (1 level) fails too, "
        "use more steps."
    )


def _coarse_grid_advice(settings: Settings) -> str:
    remedies = ["fewer levels"] if settings.levels > 2 else []
    remedies += ["a smaller coarsening factor"] if max(settings.coarsening) > 2 else []
    remedies += [] if settings.theta else ["theta"]
    remedies += [] if settings.rank else ["Delta correction (a rank above 0)"]
    return f"Try {', or '.join([*remedies, 'a shorter span'])}."


def _slowness_advice(outcome: Outcome, settings: Settings) -> str:
    recent = outcome.residuals[-STALL_LENGTH:]
    if len(recent) < STALL_LENGTH or recent[-1] < recent[0] / STALL_GAIN:
        return f"Allow more iterations. {_coarse_grid_advice(settings)}"
    if min(outcome.residuals) > 1e-4 * max(outcome.residuals):
        return _coarse_grid_advice(settings)
    return (
        "The residual has stalled, as it does where chaos magnifies rounding errors. "
        "Try a shorter span, or a larger tolerance."
    )
