"""What the command prints about a result."""

from pybraid._cli.initial_value_problem import InitialValueProblem
from pybraid._cli.printing import as_rows, plain_settings, speed, with_nulls
from pybraid._mgrit.messages import describe_settings
from pybraid._model.convergence import counted
from pybraid._model.result import Result


def as_json(result: Result, seconds: float) -> dict[str, object]:
    return {
        "converged": result.converged,
        "iterations": result.iterations,
        "residuals": with_nulls(result.residuals),
        "seconds": seconds,
        "last": with_nulls(result.last),
        "windows": len(result.windows),
        "fell_back": result.fell_back,
        "settings": plain_settings(result.settings),
    }


def summary(ivp: InitialValueProblem, result: Result, seconds: float) -> str:
    settings, ranks, (start, stop) = result.settings, result._communicator.size, ivp.span
    lyapunov_times = (stop - start) / ivp.problem.lyapunov_time
    rows = {
        "problem": ivp.problem,
        "span": f"t = {start:.6g} to {stop:.6g} ({lyapunov_times:.4g} Lyapunov times), "
        f"{counted(settings.steps, 'step')} of {settings.method}",
        "solver": describe_settings(settings),
        "result": result.message if result.converged else "NOT CONVERGED",
        "time": speed(seconds, ranks),
    }
    return as_rows(rows)
