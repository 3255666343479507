"""The residual over time, as plain MGRIT stalls."""

import numpy as np
from lorenz_case import LORENZ, long_case
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from output import Output, new_figure
from parallel import whole

CASE = long_case("plain")
ITERATIONS, FIRST_STALLED = 30, 24
BINS = 64


def residual_over_time(iteration: int) -> np.ndarray:
    """The Euclidean norm of Φ(u[i − 1]) − u[i] over each bin of time."""
    t, states = whole(CASE.iterate(iteration))
    step = t[-1] / CASE.steps  # differences of t have rounding errors that would hide the floor
    x, y, z = states[:-1].T
    slopes = np.stack([LORENZ.sigma * (y - x), x * (LORENZ.rho - z) - y, x * y - LORENZ.beta * z])
    defects = states[:-1] + step * slopes.T - states[1:]
    return np.linalg.norm(defects.reshape(BINS, -1), axis=1)


def separation_over_time() -> np.ndarray:
    """The same norms of the distance between two sequential runs that start side by side."""
    first, second = (
        whole(CASE.solve(LORENZ.initial_state() + offset, levels=1))[1] for offset in (0, 1e-12)
    )
    return np.linalg.norm((second - first)[1:].reshape(BINS, -1), axis=1)


def measure(quick: bool) -> dict:
    times = (np.arange(BINS) + 0.5) * CASE.span / BINS
    residuals = np.array([residual_over_time(k) for k in range(1, ITERATIONS + 1)])
    late = times > CASE.span / 2  # before that, the residual is close to the rounding of one step
    curves = np.column_stack([separation_over_time(), *residuals[FIRST_STALLED - 1 :]])
    slopes = np.polyfit(times[late], np.log10(curves[late]), 1)[0]
    return {"times": times, "residuals": residuals, "growth": 10**slopes}


def present(data: dict, output: Output) -> None:
    figure, colours = new_figure(), ScalarMappable(Normalize(1, ITERATIONS), "viridis")
    axes, times = figure.subplots(), data["times"]
    for iteration, residuals in enumerate(data["residuals"], 1):
        axes.semilogy(times, residuals, color=colours.to_rgba(iteration), linewidth=0.9)
    axes.semilogy(times[BINS // 3 :], 10 ** (times[BINS // 3 :] - 17.5), "k--", label="10^(t/T_λ)")
    axes.set(xlabel="t / T_λ", ylabel="Residual", xlim=(0, CASE.span), ylim=(1e-16, 1))
    axes.legend(loc="lower right")
    figure.colorbar(colours, ax=axes, label="Iteration")
    output.figure(figure)
    perturbation, *stalled = data["growth"]
    output.text(
        f"In each Lyapunov time of the second half, a perturbation grows {perturbation:.0f} times, "
        f"and from iterate {FIRST_STALLED} on, the residual grows "
        f"{min(stalled):.0f} to {max(stalled):.0f} times."
    )
