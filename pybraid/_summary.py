"""What the command prints about a result."""

import math

from pybraid._diagnosis import counted
from pybraid._kernels import instruction_set
from pybraid._result import Result
from pybraid._settings import Settings
from pybraid._types import Array
from pybraid.problems._problem import Problem


def last_state(result: Result) -> Array:
    """The state at the end of the span; collective."""
    team = result._team
    owner = min(team.size - 1, result.settings.steps)  # spare ranks come last, and own nothing
    return team.broadcast(result.y[-1:], root=owner).ravel()


def as_json(result: Result, seconds: float, last: Array) -> dict[str, object]:
    return {
        "converged": result.converged,
        "iterations": result.iterations,
        "residuals": _with_nulls(result.residuals),
        "seconds": seconds,
        "last": _with_nulls(last),
    }


def _with_nulls(values: Array) -> list[float | None]:
    """JSON has no NaN."""
    return [value if math.isfinite(value) else None for value in values.tolist()]


def summary(problem: Problem, span: float, result: Result, seconds: float) -> str:
    settings, ranks = result.settings, result._team.size
    lyapunov_times = span / problem.lyapunov_time
    rows = {
        "problem": problem,
        "span": f"t = 0 to {span:.6g} ({lyapunov_times:.3g} Lyapunov times), "
        f"{counted(settings.steps, 'step')} of {settings.method}",
        "solver": _solver(settings),
        "result": result.message if result.converged else "NOT CONVERGED",
        "time": f"{seconds:.3g} s on {counted(ranks, 'rank')}, {instruction_set()} kernels",
    }
    return "\n".join(f"{label:<9}{text}" for label, text in rows.items())


def _solver(settings: Settings) -> str:
    if settings.levels == 1:
        return "sequential stepping"
    sizes = "/".join(str(settings.steps // stride) for stride in settings._strides)
    parts = [f"MGRIT on {sizes} steps", f"{settings.cycle}-cycles", settings.relaxation]
    parts += ["theta"] if settings.theta else []
    if settings.rank and settings.defer_level < settings.levels - 1:
        parts.append(f"Delta of rank {settings.rank} from level {settings.defer_level}")
    return ", ".join(parts)
