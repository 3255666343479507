"""The greatest Lyapunov exponent against the step size."""

import itertools
import math

import numpy as np
from lorenz_case import LORENZ, STEPS_PER_LYAPUNOV_TIME
from output import Output, new_figure
from parallel import ALONE, shared_out

import pybraid

FINE_STEP = LORENZ.lyapunov_time / STEPS_PER_LYAPUNOV_TIME
LEG, TRANSIENT = 6144, 4  # fine steps between renormalisations; legs that are not counted
SEPARATION = 1e-8
# The weight of the explicit end in a step that stands for m fine steps.
METHODS = {
    "Forward Euler": lambda m: 1,
    "θ for forward Euler": lambda m: (m + 1) / (2 * m),
    "Backward Euler": lambda m: 0,
    "θ for backward Euler": lambda m: (m - 1) / (2 * m),
}


def exponent(theta: float, m: int, legs: int) -> tuple[float, float]:
    """λ1 and its standard error, from two trajectories side by side. NaN if the steps blow up."""
    method = pybraid.Tableau([[0, 0], [theta, 1 - theta]], [theta, 1 - theta])
    stepping = {"steps": LEG // m, "method": method, "levels": 1, "lock": False, "comm": ALONE}
    state, offset, rates = LORENZ.initial_state(), np.full(3, SEPARATION / math.sqrt(3)), []
    for _ in range(TRANSIENT + legs):
        state, neighbour = (
            pybraid.solve(LORENZ, (0, LEG * FINE_STEP), start, **stepping).last
            for start in (state, state + offset)
        )
        growth = np.linalg.norm(neighbour - state) / SEPARATION
        if not math.isfinite(growth):
            return math.nan, math.nan
        offset = (neighbour - state) / growth
        rates.append(math.log(growth) / (LEG * FINE_STEP))
    batches = np.reshape(rates[TRANSIENT:], (10, -1)).mean(axis=1)
    return batches.mean(), batches.std(ddof=1) / math.sqrt(len(batches))


def measure(quick: bool) -> dict:
    factors, legs = ((8, 16), 40) if quick else ((1, 2, 4, 6, 8, 12, 16, 24, 32), 500)
    jobs = [(theta(m), m, legs) for theta, m in itertools.product(METHODS.values(), factors)]
    found = np.reshape(shared_out(lambda job: exponent(*job), jobs), (len(METHODS), -1, 2))
    return {"factors": np.array(factors), "exponents": found[..., 0], "errors": found[..., 1]}


def present(data: dict, output: Output) -> None:
    figure, steps = new_figure(), data["factors"] * FINE_STEP
    axes = figure.subplots()
    styles = ("C0o-", "C0s--", "C1o-", "C1s--")
    for name, style, values, errors in zip(
        METHODS, styles, data["exponents"], data["errors"], strict=True
    ):
        axes.errorbar(steps, values, errors, fmt=style, markersize=4, label=name)
    axes.set(xlabel="Step size", ylabel="λ1", xlim=0)
    axes.legend()
    output.figure(figure)
    cells = np.where(
        np.isnan(data["exponents"]), "blows up", np.char.mod("%.3f", data["exponents"])
    )
    output.table(
        ["m", "Step", *METHODS],
        ([m, f"{h:.2g}", *row] for m, h, row in zip(data["factors"], steps, cells.T, strict=True)),
    )
    output.text(f"The largest standard error is {np.nanmax(data['errors']):.3f}.")
