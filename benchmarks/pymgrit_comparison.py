"""Time pybraid beside PyMGRIT 1.0.6 on one Lorenz iteration, and print the ratios.

Needs Numba and `pip install --no-deps pymgrit==1.0.6`. Both programs call the same Python
right-hand side, in one process: 2 Lyapunov times, 4096 steps of forward Euler, two levels with a
factor of 2, F-relaxation, no θ and no Δ, from a coarse solve, to a residual of 1e-10.
"""

import argparse
import logging
import statistics
import time

import numba
import numpy as np

import pybraid

np.in1d = lambda a, b: np.isin(np.ravel(a), b)  # PyMGRIT needs it, and NumPy has dropped it

from pymgrit import Application, Mgrit  # noqa: E402
from pymgrit.core.vector import Vector  # noqa: E402

LORENZ = pybraid.problems.Lorenz()
SPAN, STEPS, TOL = 2 * LORENZ.lyapunov_time, 4096, 1e-10


def lorenz(t: float, y: np.ndarray) -> np.ndarray:
    return np.array([10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]])


class State(Vector):
    """As lean as PyMGRIT's interface allows."""

    def __init__(self, value: np.ndarray) -> None:
        self.value = value

    def __add__(self, other: "State") -> "State":
        return State(self.value + other.value)

    def __sub__(self, other: "State") -> "State":
        return State(self.value - other.value)

    def __mul__(self, factor: float) -> "State":
        return State(self.value * factor)

    def norm(self) -> float:
        return np.linalg.norm(self.value)

    def clone(self) -> "State":
        return State(self.value.copy())

    def clone_zero(self) -> "State":
        return State(np.zeros(3))

    def clone_rand(self) -> "State":
        return State(np.random.default_rng().random(3))

    def get_values(self) -> np.ndarray:
        return self.value

    def set_values(self, value: np.ndarray) -> None:
        self.value = value

    pack, unpack = get_values, set_values


class ForwardEuler(Application):
    def __init__(self, steps: int) -> None:
        super().__init__(t_start=0, t_stop=SPAN, nt=steps + 1)
        self.vector_template = State(np.zeros(3))
        self.vector_t_start = State(LORENZ.initial_state())

    def step(self, u_start: State, t_start: float, t_stop: float) -> State:
        return State(u_start.value + (t_stop - t_start) * lorenz(t_start, u_start.value))


def by_pymgrit() -> tuple[np.ndarray, np.ndarray]:
    levels = [ForwardEuler(STEPS), ForwardEuler(STEPS // 2)]
    solver = Mgrit(levels, tol=TOL, cf_iter=0, logging_lvl=logging.WARNING)
    return solver.solve()["conv"], solver.u[0][-1].value


def by_pybraid(f: object) -> tuple[np.ndarray, np.ndarray]:
    result = pybraid.solve(
        f, (0, SPAN), LORENZ.initial_state(), steps=STEPS, method="euler", levels=2, coarsening=2,
        relaxation="F", theta=False, rank=0, tol=TOL, lock=False,
    )  # fmt: skip
    return result.residuals, result.y[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9, help="runs of each kind of work")
    repeats, compiled = parser.parse_args().repeats, numba.njit(lorenz)
    work = {
        "PyMGRIT, Python f": by_pymgrit,
        "pybraid, Python f": lambda: by_pybraid(lorenz),
        "pybraid, Numba f": lambda: by_pybraid(compiled),
    }
    first, seconds, outcomes = {}, {name: [] for name in work}, {}
    for turn in range(1 + repeats):  # in turns, so that a slow spell falls on all alike
        for name, solve in work.items():
            started = time.perf_counter()
            outcomes[name] = solve()
            seconds[name].append(time.perf_counter() - started)
            if not turn:
                first[name] = seconds[name].pop()
    print_table(first, seconds, outcomes)


def print_table(first: dict, seconds: dict, outcomes: dict) -> None:
    baseline = statistics.median(seconds["PyMGRIT, Python f"])
    print("| Work | Last residual | Seconds: median (range) | Speed-up | First call, seconds |")
    print("|---|---|---|---|---|")
    for name, times in seconds.items():
        median, residuals = statistics.median(times), outcomes[name][0]
        print(
            f"| {name} | {residuals[-1]:.2e} | {median:.3g} ({min(times):.3g} to {max(times):.3g}) "
            f"| {baseline / median:.1f} | {first[name]:.2g} |"
        )
    print()
    for name, (residuals, last) in outcomes.items():
        distance = np.abs(last - outcomes["PyMGRIT, Python f"][1]).max()
        history = " ".join(f"{residual:.1e}" for residual in residuals)
        print(f"{name} ends {distance:.0e} from PyMGRIT, after the residuals {history}")


if __name__ == "__main__":
    main()
