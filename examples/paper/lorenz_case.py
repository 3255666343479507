"""The paper's Lorenz solves: forward Euler, V-cycles, factor 2, F-relaxation, and no locking."""

from typing import Any, NamedTuple

import numpy as np

import pybraid

LORENZ = pybraid.problems.Lorenz()
TOLERANCE = 1e-10
NEVER = 1e-100  # a tolerance that keeps the iteration going
STEPS_PER_LYAPUNOV_TIME = 2048
STALLED, DIVERGED = "-", "*"
VARIANTS = {
    "plain": {"theta": False, "rank": 0},
    "θ": {"theta": True, "rank": 0},
    "Δ": {"theta": False, "rank": 3},
    "Δ, θ": {"theta": True, "rank": 3},
}


class Case(NamedTuple):
    variant: str
    levels: int
    span: int  # in Lyapunov times
    steps: int

    def solve(self, start: np.ndarray | None = None, **changes: Any) -> pybraid.Result:
        cycle = {"levels": self.levels, "coarsening": 2, "relaxation": "F", "lock": False}
        stop = {"tol": TOLERANCE, "max_iterations": 100}
        return pybraid.solve(
            LORENZ,
            (0, self.span * LORENZ.lyapunov_time),
            LORENZ.initial_state() if start is None else start,
            steps=self.steps,
            method="euler",
            cycle="V",
            **(cycle | stop | VARIANTS[self.variant] | changes),
        )

    def iterate(self, number: int) -> pybraid.Result:
        """The state of the solve after so many iterations, the start-up pass included."""
        return self.solve(tol=NEVER, max_iterations=number)


def long_case(variant: str) -> Case:
    """The case of the paper's figures."""
    return Case(variant, levels=2, span=8, steps=8192)


def entry(result: pybraid.Result) -> str:
    """The iteration count, or the paper's mark for a solve that has none."""
    if result.converged:
        return str(result.iterations)
    return DIVERGED if result.message.startswith("Diverged") else STALLED


def cost(entry: str) -> int:
    """Orders entries: counts, then stalls, then divergence."""
    return {STALLED: 1000, DIVERGED: 2000}.get(entry) or int(entry)


def spread(entries: list[str]) -> str:
    """The median and the range of these entries."""
    ordered = sorted(entries, key=cost)
    least, median, most = ordered[0], ordered[len(ordered) // 2], ordered[-1]
    return median if least == most else f"{median} ({least} to {most})"
