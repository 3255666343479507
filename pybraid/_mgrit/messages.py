"""Saying how a solve ended and, if it failed, what to change."""

import numpy as np

from pybraid._mgrit.history import History
from pybraid._mgrit.iteration import StepFailure
from pybraid._mgrit.tuning.planner import Plan
from pybraid._mgrit.window import Window
from pybraid._model.convergence import counted
from pybraid._model.forecast import describe_loss
from pybraid._model.settings import Settings
from pybraid._native.core import HAS_EXTENSIONS, Fault
from pybraid._propagators.system import System

STALL_LENGTH = 5  # iterations
STALL_GAIN = 2
HORIZON = 11  # Lyapunov times, in which rounding errors outgrow the usual tolerances
FAULTS = {
    Fault.UNSOLVED: "could not be solved by Newton's method",
    Fault.OVERFLOW: "blew up",
    Fault.NO_TANGENT: "has no finite derivative",
}


def describe_settings(settings: Settings) -> str:
    if settings.levels == 1:
        return "sequential stepping"
    sizes = "/".join(str(settings.window // stride) for stride in settings.strides)
    parts = [
        f"MGRIT on {sizes} steps",
        "nested cycles" if settings.cycle == "nested" else f"{settings.cycle}-cycles",
        settings.relaxation,
    ]
    parts += ["theta"] if settings.theta else []
    if settings.rank and settings.defer_level < settings.levels - 1:
        parts.append(f"Delta of rank {settings.rank} from level {settings.defer_level}")
    return ", ".join(parts)


def describe_success(history: History, plan: Plan) -> str:
    table, settings = history.table, plan.settings
    stepped = table[table.levels == 1]
    if plan.fell_back and plan.fallbacks:
        cause, start = "MGRIT stalled or would cost too much", stepped.start[0]
        return f"{cause}, so the solve fell back to stepping from t = {start:.6g}."
    if settings.levels == 1 and len(stepped) == len(table):
        cause = ", as they are too few to coarsen" if plan.fell_back else ""
        return f"Took {counted(int(table.steps.sum()), 'step')} in sequence{cause}."
    effort, residual = counted(history.iterations, "iteration"), np.linalg.norm(table.residual)
    if len(table) > 1:
        effort = f"{len(table)} windows of at most {effort}"
    kind = "relative residual" if settings.tol_is_relative else "residual"
    sentences = [f"Converged in {effort}, to a {kind} of {residual:.1e}."]
    if residual > settings.tol:
        sentences.append(f"Over so many steps, rounding does not allow {settings.tol:.1e}.")
    if plan.fallbacks:
        sentences.append("A window stalled, and safer settings took over.")
    if plan.forecast is not None and plan.forecast.speedup < 1:
        sentences.append(describe_loss(plan.forecast))
    return " ".join(sentences)


def describe_failure(window: Window, system: System) -> str:
    outcome, settings = window.outcome, window.settings
    finer = system.dynamics.instability_remedy
    if outcome.runaway is not None:
        start = f"Failed: from t = {outcome.runaway.t:.6g}, the states run away."
        if outcome.runaway.is_unstable:
            cause = "Shorter steps do not show this growth, so the steps are unstable"
            return f"{start} {cause}: use {finer}, or an implicit method."
        cause = "Unless this is a blow-up of the solution itself, the steps are unstable"
        return f"{start} {cause}: use {finer}."
    if outcome.blows_up:
        remedy = f"Unless this is a blow-up of the solution itself, use {finer}."
        return f"Failed: {_describe_step(outcome.failure, window)}. {remedy}"
    if outcome.diverged and not settings.features.containment:
        return _describe_divergence(window)
    if outcome.final_residual < settings.tol:
        return "Not converged: the start-up pass alone never counts as a solve. Allow 2 iterations."
    lyapunov_times = (window.piece.stop - window.piece.start) / system.dynamics.lyapunov_time
    return (
        f"Not converged after {counted(outcome.iterations, 'iteration')}: the residual of the last "
        f"iterate is {outcome.final_residual:.1e}, and the tolerance {settings.tol:.1e}. The "
        f"trajectory holds up to t = {outcome.holds_until:.6g}. "
        f"{_slowness_advice(window, lyapunov_times)}"
    )


def _describe_step(failure: StepFailure | None, window: Window) -> str:
    if failure is None:  # the states are finite, but their squares are not
        return f"the states overflow after t = {window.outcome.holds_until:.6g}"
    return f"the step of {failure.h:.3g} from t = {failure.t:.6g} {FAULTS[Fault(failure.fault)]}"


def _describe_divergence(window: Window) -> str:
    failure, settings = window.outcome.failure, window.settings
    if failure is None:
        iterations = counted(window.outcome.iterations, "iteration")
        return f"Diverged after {iterations}. {_coarse_grid_advice(settings)}"
    remedies = _coarse_grid_advice(settings, last_resort="shorter steps")
    return f"Diverged: on level {failure.level}, {_describe_step(failure, window)}. {remedies}"


def _coarse_grid_advice(settings: Settings, last_resort: str = "a shorter window") -> str:
    remedies = ["fewer levels"] if settings.levels > 2 else []
    remedies += ["a smaller coarsening factor"] if max(settings.coarsening) > 2 else []
    remedies += [] if settings.theta or settings.method is None else ["theta"]
    remedies += [] if settings.rank else ["Delta correction (a rank above 0)"]
    return f"Try {', or '.join([*remedies, last_resort])}."


def _slowness_advice(window: Window, lyapunov_times: float) -> str:
    outcome, settings = window.outcome, window.settings
    if settings.features.containment and outcome.failure is not None:
        cause = f"On level {outcome.failure.level}, {_describe_step(outcome.failure, window)}."
        return f"{cause} {_coarse_grid_advice(settings, last_resort='more iterations')}"
    if settings.features.locking:
        return f"Allow more iterations. {_coarse_grid_advice(settings)}"
    if lyapunov_times > HORIZON:
        return (
            f"Over {lyapunov_times:.3g} Lyapunov times, chaos magnifies rounding errors until the "
            f"iteration stalls. {'Turn locking on, or use' if HAS_EXTENSIONS else 'Use'} "
            "windows of about 8."
        )
    recent = outcome.residuals[-STALL_LENGTH:]
    if len(recent) < STALL_LENGTH or recent[-1] < recent[0] / STALL_GAIN:
        return f"Allow more iterations. {_coarse_grid_advice(settings)}"
    if min(outcome.residuals) > 1e-4 * max(outcome.residuals):
        return _coarse_grid_advice(settings)
    return (
        "The residual has stalled, as it does where chaos magnifies rounding errors. "
        f"Try {'locking, ' * HAS_EXTENSIONS}a shorter window, or a larger tolerance."
    )
