"""A result of `solve` in the form that SciPy's `solve_ivp` returns."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import integrate
from scipy.optimize import OptimizeResult

from pybraid._model.dense_output import DenseOutput
from pybraid._model.result import Result
from pybraid._parallel.communicator import Communicator

# SciPy's, by status, since programs compare them.
MESSAGES = (
    "The solver successfully reached the end of the integration interval.",
    "A termination event occurred.",
)


def scipy_result(result: Result, communicator: Communicator) -> Any:
    """Collective. All of a converged result, on every rank."""
    counts = result._counts or {}
    parts = communicator.all_gather((result.t, result.y, counts.get("nfev", 0)))
    t, y, calls = zip(*parts, strict=True)
    status = int(result.terminal_event is not None)
    result_type: Any = OptimizeResult  # whose stubs take no fields
    return result_type(
        t=np.concatenate(t),
        y=np.concatenate(y).T,
        sol=result.sol and TimeLastSolution(result.sol),
        t_events=result.t_events,
        y_events=result.y_events and [y if len(y) else np.empty(0) for y in result.y_events],
        nfev=sum(calls),
        njev=counts.get("njev", 0),
        nlu=counts.get("nlu", 0),
        status=status,
        message=MESSAGES[status],
        success=True,
        solver="pybraid",
    )


class TimeLastSolution(integrate.OdeSolution):
    """It evaluates all its steps at once, and so makes an object for each only on request."""

    def __init__(self, solution: DenseOutput) -> None:
        self._solution = solution
        self.ts = np.append(solution.steps[:, 0], solution.steps[-1, 1])
        self.t_min, self.t_max = sorted(self.ts[[0, -1]])
        self.n_segments, self.ascending = len(solution.steps), bool(self.ts[-1] >= self.ts[0])

    def __call__(self, t: Any) -> Any:
        return self._solution(t).T

    @cached_property
    def interpolants(self) -> list[Any]:  # type: ignore[override]
        return [_Step(self._solution, step) for step in range(self.n_segments)]


class _Step(integrate.DenseOutput):
    def __init__(self, solution: DenseOutput, step: int) -> None:
        super().__init__(*solution.steps[step])
        self._solution = DenseOutput(solution.steps[[step]], solution.states[[step]])

    def _call_impl(self, t: Any) -> Any:
        return self._solution(t).T
