"""What the command prints about a result."""

import sys
from collections.abc import Mapping

import numpy as np

from pybraid._cli.case import Case
from pybraid._methods.tableau import Tableau
from pybraid._mgrit.messages import counted, describe_settings
from pybraid._model.result import Result
from pybraid._model.types import Array
from pybraid._native.propagators import instruction_set
from pybraid._parallel.communicator import Communicator


def complain(communicator: Communicator, text: str) -> None:
    if communicator.rank == 0:
        print(f"pybraid: {text}", file=sys.stderr, flush=True)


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


def plain_settings(settings: object) -> dict[str, object]:
    """A resumed run may have a tableau for its method."""
    pairs = vars(settings).items()
    return {name: repr(value) if isinstance(value, Tableau) else value for name, value in pairs}


def with_nulls(values: Array | float) -> object:
    """JSON has no NaN."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def summary(case: Case, result: Result, seconds: float) -> str:
    settings, ranks, (start, stop) = result.settings, result._communicator.size, case.span
    lyapunov_times = (stop - start) / case.problem.lyapunov_time
    rows = {
        "problem": case.problem,
        "span": f"t = {start:.6g} to {stop:.6g} ({lyapunov_times:.4g} Lyapunov times), "
        f"{counted(settings.steps, 'step')} of {settings.method}",
        "solver": describe_settings(settings),
        "result": result.message if result.converged else "NOT CONVERGED",
        "time": speed(seconds, ranks),
    }
    return as_rows(rows)


def speed(seconds: float, ranks: int) -> str:
    return f"{seconds:.3g} s on {counted(ranks, 'rank')}, {instruction_set()} kernels"


def as_rows(rows: Mapping[str, object]) -> str:
    return "\n".join(f"{label:<9}{text}" for label, text in rows.items())
