"""Time the full Lorenz-96 spectrum beside JiTCODE and lyapynov, on one core.

Needs `pip install jitcode lyapynov`. All cover one span, and so have one statistical error.
pybraid and JiTCODE get the quickest of their settings that is accurate enough: over a stretch too
short for trajectories to part, each exponent must be within ACCURACY of SciPy's DOP853 at 1e-11.
lyapynov freezes the Jacobian in each step, and would need far shorter steps for that; in its
favour, it gets pybraid's.
"""

import argparse
import itertools
import statistics
import time
from collections.abc import Callable
from functools import partial

import jitcode
import lyapynov
import numpy as np
from scipy.integrate import solve_ivp

import pybraid

N, FORCING = 40, 8
STRETCH, ACCURACY = 2, 2e-3  # a tenth of the first exponent's standard error over a span of 1000
PROBLEM = pybraid.problems.Lorenz96(N, FORCING)
START = pybraid.solve(PROBLEM, (0, 20), PROBLEM.initial_state(), steps=2000, levels=1).last
BASIS = np.linalg.qr(np.random.default_rng(0).standard_normal((N, N)).T)[0]  # pybraid's first
HERE = np.arange(N)
NEXT, BEFORE, SECOND_BEFORE = (HERE + 1) % N, HERE - 1, HERE - 2

Tool = Callable[[float], np.ndarray]  # from a span to its exponents


def f(x: np.ndarray, t: float) -> np.ndarray:
    return (x[NEXT] - x[SECOND_BEFORE]) * x[BEFORE] - x + FORCING


def jacobian(x: np.ndarray, t: float) -> np.ndarray:
    matrix = -np.eye(N)
    matrix[HERE, NEXT], matrix[HERE, SECOND_BEFORE] = x[BEFORE], -x[BEFORE]
    matrix[HERE, BEFORE] = x[NEXT] - x[SECOND_BEFORE]
    return matrix


def reference(basis: np.ndarray) -> np.ndarray:
    def joint(t: float, u: np.ndarray) -> np.ndarray:
        return np.append(f(u[:N], t), jacobian(u[:N], t) @ u[N:].reshape(N, N))

    end = solve_ivp(joint, (0, STRETCH), np.append(START, basis), "DOP853", rtol=1e-11, atol=1e-11)
    return np.log(np.abs(np.diag(np.linalg.qr(end.y[N:, -1].reshape(N, N))[1]))) / STRETCH


def error(tool: Tool, basis: np.ndarray = BASIS) -> float:
    return float(np.abs(np.sort(tool(STRETCH)) - np.sort(reference(basis))).max())


def by_pybraid(step: float, span: float) -> np.ndarray:
    steps = round(span / step)
    return pybraid.lyapunov(PROBLEM, (0, span), START, steps=steps, transient=0).exponents


def by_lyapynov(step: float, span: float) -> np.ndarray:
    system = lyapynov.ContinuousDS(START.copy(), 0, f, jacobian, step)
    return lyapynov.LCE(system, N, 0, round(span / step), False)


def compiled_jitcode() -> jitcode.jitcode_lyap:
    y = jitcode.y
    slopes = [(y((i + 1) % N) - y((i - 2) % N)) * y((i - 1) % N) - y(i) + FORCING for i in range(N)]
    ode = jitcode.jitcode_lyap(slopes, n_lyap=N, verbose=False)
    ode.compile_C()
    return ode


def by_jitcode(
    ode: jitcode.jitcode_lyap, method: str, tol: float, interval: float, span: float
) -> np.ndarray:
    ode.integrator = jitcode.integrator_tools.empty_integrator()  # or its state would be copied
    ode.set_integrator(method, atol=tol, rtol=tol)
    jitcode.jitcode.set_initial_value(ode, np.append(START, BASIS.T), 0)
    times = interval * np.arange(1, round(span / interval) + 1)
    return np.mean([ode.integrate(t)[1] for t in times], axis=0)


def seconds(tool: Tool, span: float) -> float:
    started = time.perf_counter()
    tool(span)
    return time.perf_counter() - started


def quickest_jitcode() -> tuple[str, Tool]:
    ode, accurate = compiled_jitcode(), {}
    for method, interval in itertools.product(["dopri5", "dop853"], [0.25, 0.5, 1, 2]):
        tools = {
            tol: partial(by_jitcode, ode, method, tol, interval) for tol in 0.5 ** np.arange(7, 30)
        }
        tol = next(tol for tol, tool in tools.items() if error(tool) <= ACCURACY)
        accurate[f"{method}, tolerance {tol:.1e}, interval {interval}"] = tools[tol]
    return min(accurate.items(), key=lambda item: seconds(item[1], 50))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time", type=float, default=1000, help="the span")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    steps = (0.05, 0.04, 0.025, 0.02, 0.0125, 0.01, 0.005)
    step = next(step for step in steps if error(partial(by_pybraid, step)) <= ACCURACY)
    setting, jitcode_tool = quickest_jitcode()
    tools = {
        f"pybraid, step {step}": (partial(by_pybraid, step), BASIS),
        f"JiTCODE, {setting}": (jitcode_tool, BASIS),
        f"lyapynov, step {step}": (partial(by_lyapynov, step), np.eye(N)),
    }
    rounds = [
        [seconds(tool, options.time) for tool, _ in tools.values()] for _ in range(options.repeats)
    ]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print("| Tool | Error | First exponent | Seconds | Over pybraid's |\n|---|---|---|---|---|")
    for (name, (tool, basis)), median in zip(tools.items(), medians, strict=True):
        figures = f"{error(tool, basis):.1e} | {tool(options.time).max():.3f} | {median:.3g}"
        print(f"| {name} | {figures} | {median / medians[0]:.1f} |")


if __name__ == "__main__":
    main()
