"""Saying how a solve ended and, if it failed, what to change."""

from pybraid._grid import TimeGrid
from pybraid._iteration import Fault, Outcome, StepFailure
from pybraid._settings import Settings
from pybraid._system import System

STALL_LENGTH = 5  # iterations
STALL_GAIN = 2
HORIZON = 11  # Lyapunov times, in which rounding errors outgrow the usual tolerances
FAULTS = {
    Fault.UNSOLVED: "defeated Newton's method",
    Fault.OVERFLOW: "blew up",
    Fault.NO_TANGENT: "has no finite derivative",
}


def describe_success(outcome: Outcome, settings: Settings) -> str:
    if settings.levels == 1:
        return f"Took {counted(settings.steps, 'step')} in sequence."
    iterations = counted(outcome.iterations, "iteration")
    return f"Converged in {iterations}, to a residual of {outcome.final_residual:.1e}."


def describe_failure(outcome: Outcome, problem: System, grid: TimeGrid, settings: Settings) -> str:
    iterations = counted(outcome.iterations, "iteration")
    if outcome.runs_away_at is not None:
        return (
            f"Failed: from t = {outcome.runs_away_at:.6g}, the states run away. Unless this is a "
            f"blow-up of the solution itself, the steps are unstable: use {problem._finer}."
        )
    if outcome.failure:
        return _describe_step(outcome.failure, problem, settings)
    if outcome.diverged:
        return f"Diverged after {iterations}. {_coarse_grid_advice(settings)}"
    advice = _slowness_advice(outcome, problem._lyapunov_times(grid.stop - grid.start), settings)
    return (
        f"Not converged after {iterations}: the residual of the last iterate is "
        f"{outcome.final_residual:.1e}, and the tolerance {settings.tol:.1e}. The trajectory holds "
        f"up to t = {outcome.holds_until:.6g}. {advice}"
    )


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _describe_step(failure: StepFailure, problem: System, settings: Settings) -> str:
    step = f"the step of {failure.h:.3g} from t = {failure.t:.6g} {FAULTS[Fault(failure.fault)]}"
    remedy = f"Unless this is a blow-up of the solution itself, use {problem._finer}."
    if settings.levels == 1:
        return f"Failed: {step}. {remedy}"
    remedies = _coarse_grid_advice(settings, last_resort="shorter steps")
    return f"Diverged: on level {failure.level}, {step}. {remedies}"


def _coarse_grid_advice(settings: Settings, last_resort: str = "a shorter span") -> str:
    remedies = ["fewer levels"] if settings.levels > 2 else []
    remedies += ["a smaller coarsening factor"] if max(settings.coarsening) > 2 else []
    remedies += [] if settings.theta or settings.method is None else ["theta"]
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
