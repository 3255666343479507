"""Print the gain of stepping many intervals at once on one core, by RK4 with default settings.

It needs SciPy, Numba and a C compiler.
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from rows import in_turns, print_rows, settings_of, solved
from scipy.integrate import solve_ivp
from vectorized_lyapunov import lyapunov_speedup
from work import lorenz

from pybraid.problems import Lorenz, Lorenz96

LORENZ_START, LORENZ_TIME = (-5.789, -9.434, 15.962), Lorenz().lyapunov_time
PENDULUM_TIME = 2  # no less than its Lyapunov time
SHORT_SPAN, LONG_SPAN = 16, 256  # Lyapunov times
COMPILED_STEPS = 16384  # in a Lyapunov time, as in lorenz_loop.c
TIGHTEST = 3e-14  # of DOP853's tolerances


def lorenz96(t, y):
    return (np.roll(y, -1, 0) - np.roll(y, 2, 0)) * np.roll(y, 1, 0) - y + 8


def pendulum(t, y):
    a, b, p, q = y
    s, c = np.sin(a - b), np.cos(a - b)
    upper = -s * (p * p * c + q * q) - 9.81 * (2 * np.sin(a) - np.sin(b) * c)
    lower = s * (2 * p * p + q * q * c) + 19.62 * (np.sin(a) * c - np.sin(b))
    return p, q, upper / (2 - c * c), lower / (2 - c * c)


def dop853(f, span, y0, tol):
    return solve_ivp(f, (0, span), y0, "DOP853", rtol=tol, atol=tol).y[:, -1]


def matching_tolerance(f, lyapunov_time, states):
    """The loosest at which DOP853 errs no more than `states`, which are a Lyapunov time apart.

    No method follows the exact trajectory for long, so the error is the median of those that arise
    in each Lyapunov time.
    """

    def ends(tol):
        return np.array([dop853(f, lyapunov_time, y, tol) for y in states[:-1]])

    def error(reached):
        return np.median(np.linalg.norm(reached - exact, axis=1))

    exact = ends(TIGHTEST)
    tolerances = 10 ** -np.arange(6, 13.5, 0.5)
    return next((tol for tol in tolerances if error(ends(tol)) <= error(states[1:])), TIGHTEST)


def vectorized(name, f, y0, lyapunov_time, steps, repeats):
    span = SHORT_SPAN * lyapunov_time
    solve = partial(solved, f, (0, span), y0, steps=SHORT_SPAN * steps)
    tol = matching_tolerance(f, lyapunov_time, solve(vectorized=True).y[::steps])
    stepping, mgrit, scipy = in_turns(
        repeats,
        partial(solve, levels=1),
        partial(solve, vectorized=True),
        partial(dop853, f, span, y0, tol),
    )
    over_scipy = f"{scipy.seconds / mgrit.seconds:.2f} (at {tol:.0e})"
    gain = f"{stepping.seconds / mgrit.seconds:.1f}"
    return [name, "`levels=1`, not vectorized", gain, over_scipy, settings_of(mgrit.value)]


def lyapunov(repeats):
    gain = f"{lyapunov_speedup(repeats=repeats):.1f}"
    return ["`lyapunov` of Lorenz to t = 200, steps of 0.005", "Not vectorized", gain, "", ""]


def long_solve(f, **keywords):
    grid = {"steps": LONG_SPAN * COMPILED_STEPS, "save_every": 1024, "method": "rk4"}
    return solved(f, (0, LONG_SPAN * LORENZ_TIME), LORENZ_START, **grid, **keywords)


def built_in(name, keywords, repeats):
    loop, ours = [], []  # nanoseconds for each step
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("lorenz_loop.c"), Path(folder, "loop")
        subprocess.check_call(["cc", "-O3", "-march=native", source, "-lm", "-o", program])
        for _ in range(repeats):
            loop.append(float(subprocess.check_output(program).split()[0]))
            [(seconds, result)] = in_turns(1, partial(long_solve, Lorenz(), **keywords))
            ours.append(1e9 * seconds / (LONG_SPAN * COMPILED_STEPS))
    how = settings_of(result) if result.settings.levels > 1 else ""
    return [name, f"A C loop, {min(loop):.0f} ns a step", f"{min(loop) / min(ours):.2f}", "", how]


def with_numba(repeats):
    import numba

    f = numba.njit(lorenz)

    @numba.njit
    def moved(y, h, k):
        return y[0] + h * k[0], y[1] + h * k[1], y[2] + h * k[2]

    @numba.njit
    def loop(y, h, steps):
        for i in range(steps):
            a = f(i * h, y)
            b = f((i + 0.5) * h, moved(y, h / 2, a))
            c = f((i + 0.5) * h, moved(y, h / 2, b))
            d = f((i + 1) * h, moved(y, h, c))
            y = moved(moved(moved(moved(y, h / 6, a), h / 3, b), h / 3, c), h / 6, d)
        return y

    steps = LONG_SPAN * COMPILED_STEPS
    plain = partial(loop, LORENZ_START, LORENZ_TIME / COMPILED_STEPS, steps)
    ours = partial(long_solve, f, tol=1e-9)
    in_turns(1, plain, ours)  # compiles both
    stepping, mgrit = in_turns(repeats, plain, ours)
    against = f"A Numba loop, {1e9 * stepping.seconds / steps:.0f} ns a step"
    gain = f"{stepping.seconds / mgrit.seconds:.2f}"
    return ["Lorenz as a Numba f", against, gain, "", settings_of(mgrit.value)]


ROWS = {
    **{
        f"lorenz-{steps}": partial(
            vectorized, f"Lorenz, {steps} steps in T_λ", lorenz, LORENZ_START, LORENZ_TIME, steps
        )
        for steps in (2048, 8192)
    },
    "lorenz96": partial(
        vectorized,
        "Lorenz-96, 2048 steps in T_λ",
        *(lorenz96, Lorenz96().initial_state(), Lorenz96().lyapunov_time, 2048),
    ),
    "pendulum": partial(
        vectorized, "Double pendulum, steps of 0.001", pendulum, (2, 2.5, 0, 0), PENDULUM_TIME, 2000
    ),
    "lyapunov": lyapunov,
    "stepping": partial(built_in, "Built-in Lorenz, `levels=1`", {"levels": 1}),
    "built-in": partial(built_in, "Built-in Lorenz by MGRIT", {"tol": 1e-9}),
    "numba": with_numba,
}

if __name__ == "__main__":
    print_rows(__doc__, "Case | Against | Speed-up | Over DOP853 | Settings", ROWS)
