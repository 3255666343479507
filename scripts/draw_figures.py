"""Draw the figures of docs/how-it-works.md. Run it on one process."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pybraid

LORENZ = pybraid.problems.Lorenz()
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"
TIME_LABEL = "Time, in Lyapunov times"
TOL = 1e-10
PLAIN = {"theta": False, "rank": 0}
THETA_AND_DELTA = {"theta": True, "rank": 3}


def solve_lorenz(span: int, *, offset: float = 0, **keywords) -> pybraid.Result:
    """Forward Euler with 2048 steps in each of `span` Lyapunov times, in one window."""
    steps = 2048 * span
    paper = {"levels": 2, "coarsening": 2, "relaxation": "F", "lock": False, "tol": TOL}
    settings = {"steps": steps, "window": steps, "method": "euler", "cycle": "V"} | paper | keywords
    start = LORENZ.initial_state() + np.array([offset, 0, 0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybraid.ConvergenceWarning)  # stalls are drawn on purpose
        return pybraid.solve(LORENZ, (0, span * LORENZ.lyapunov_time), start, **settings)


def lyapunov_times(result: pybraid.Result) -> np.ndarray:
    return result.t / LORENZ.lyapunov_time


def slopes(states: np.ndarray) -> np.ndarray:
    x, y, z = states.T
    return np.array([LORENZ.sigma * (y - x), x * (LORENZ.rho - z) - y, x * y - LORENZ.beta * z]).T


def residuals_in_bins(result: pybraid.Result, bins: int) -> np.ndarray:
    step = result.t[-1] / result.settings.steps
    residuals = result.y[:-1] + step * slopes(result.y[:-1]) - result.y[1:]
    return np.linalg.norm(residuals.reshape(bins, -1), axis=1)


def new_figure(height: float) -> Figure:
    return Figure(figsize=(8, height), layout="constrained")


def chaos() -> Figure:
    first, second = (solve_lorenz(14, levels=1, offset=offset) for offset in (0, 1e-10))
    figure, t = new_figure(4.2), lyapunov_times(first)
    top, bottom = figure.subplots(2, sharex=True)
    top.plot(t, first.y[:, 0], color=BLUE, linewidth=1)
    top.plot(t, second.y[:, 0], color=ORANGE, linewidth=1)
    top.set(ylabel="x", title="Two runs whose initial states differ by 10⁻¹⁰")
    bottom.semilogy(t, np.linalg.norm(first.y - second.y, axis=1), color=GREY, linewidth=1)
    bottom.semilogy([0, 12], [1e-10, 1e2], "k--", label="Tenfold in each Lyapunov time")
    bottom.set(xlabel=TIME_LABEL, ylabel="Distance", xlim=(0, 14))
    bottom.legend(loc="lower right")
    return figure


def draw_points(axes: Axes, height: float, stride: int, factor: int, label: str) -> None:
    """One row of a diagram of 32 fine steps: large C-points, and small F-points between them."""
    axes.plot([0, 32], [height, height], color="#cccccc", zorder=0)
    points = np.arange(0, 33, stride)
    is_c_point = points % (stride * factor) == 0
    for shown, style in ((is_c_point, ("s", 8, RED)), (~is_c_point, ("o", 5, BLUE))):
        marker, size, colour = style
        axes.plot(points[shown], np.full(shown.sum(), height), marker, ms=size, color=colour)
    axes.text(-1, height, label, ha="right", va="center")


def draw_steps(axes: Axes, height: float, starts: list[int]) -> None:
    arrow = {"arrowstyle": "->", "connectionstyle": "arc3,rad=-0.9", "shrinkA": 3, "shrinkB": 3}
    for start in starts:
        axes.annotate("", (start + 1, height), (start, height), arrowprops=arrow)


def levels() -> Figure:
    figure = new_figure(2.3)
    axes = figure.subplots()
    draw_points(axes, 0, 1, 4, "Level 0, step h")
    draw_points(axes, -1, 4, 4, "Level 1, step 4h")
    draw_points(axes, -2, 16, 4, "Level 2, step 16h")
    for height, stride in ((0, 4), (-1, 16)):
        axes.vlines(range(0, 33, stride), height - 1, height, GREY, ":", linewidth=1, zorder=0)
    axes.legend(axes.lines[1:3], ["C-point", "F-point"], ncols=2, loc="upper right", frameon=False)
    axes.set(ylim=(-2.3, 0.9), xlim=(-1, 33))
    axes.set_axis_off()
    return figure


def relaxation() -> Figure:
    figure = new_figure(2.0)
    axes = figure.subplots()
    draw_points(axes, 0, 1, 4, "F-relaxation")
    draw_steps(axes, 0, [i for i in range(32) if i % 4 != 3])
    draw_points(axes, -1, 1, 4, "C-relaxation")
    draw_steps(axes, -1, [i for i in range(32) if i % 4 == 3])
    for mpi_rank, edges in enumerate([(-0.5, 8.5), (8.5, 16.5), (16.5, 24.5), (24.5, 32.5)]):
        axes.axvspan(*edges, color=GREY, alpha=0.14 if mpi_rank % 2 else 0.05, linewidth=0)
        axes.text(np.mean(edges), 0.65, f"MPI rank {mpi_rank}", ha="center", color="#444444")
    axes.set(ylim=(-1.35, 1), xlim=(-1, 33))
    axes.set_axis_off()
    return figure


def iterates() -> Figure:
    figure, solution = new_figure(4.2), solve_lorenz(4, levels=1)
    t, panels = lyapunov_times(solution), figure.subplots(3, sharex=True, sharey=True)
    for axes, iteration in zip(panels, (1, 2, 4), strict=True):
        iterate = solve_lorenz(4, **PLAIN, max_iterations=iteration)
        axes.plot(t, solution.y[:, 0], color="#bbbbbb", linewidth=3.5, label="Sequential stepping")
        axes.plot(t, iterate.y[:, 0], color=BLUE, linewidth=1.1, label="MGRIT")
        axes.set_title(f"After iteration {iteration}", loc="left", fontsize=10)
        axes.set(ylabel="x", xlim=(0, 4))
    panels[-1].set(xlabel=TIME_LABEL)
    figure.legend(handles=panels[0].lines[:], ncols=2, loc="outside upper right", frameon=False)
    return figure


def draw_history(axes: Axes, result: pybraid.Result, label: str, colour: str) -> None:
    iterations = 2 + np.arange(len(result.residuals))  # the first iteration has no residual
    axes.semilogy(iterations, result.residuals, ".-", color=colour, label=label)


def finish_histories(axes: Axes) -> None:
    axes.axhline(TOL, color="k", linestyle=":", linewidth=1, label="Tolerance")
    axes.set(xlabel="Iteration", ylabel="Residual")
    axes.legend()


def convergence() -> Figure:
    figure = new_figure(3.4)
    axes = figure.subplots()
    for label, theta, rank, colour in [
        ("Plain MGRIT", False, 0, GREY),
        ("θ", True, 0, ORANGE),
        ("Δ", False, 3, GREEN),
        ("θ and Δ", True, 3, BLUE),
    ]:
        result = solve_lorenz(8, theta=theta, rank=rank, max_iterations=30)
        draw_history(axes, result, label, colour)
    finish_histories(axes)
    return figure


def locking() -> Figure:
    figure, span, bins = new_figure(3.4), 24, 48
    left, right = figure.subplots(1, 2)
    unlocked = solve_lorenz(span, **THETA_AND_DELTA, max_iterations=30)
    locked = solve_lorenz(span, **THETA_AND_DELTA, lock=True)
    draw_history(left, unlocked, "Without locking", GREY)
    draw_history(left, locked, "With locking", BLUE)
    finish_histories(left)
    t, shown = (np.arange(bins) + 0.5) * span / bins, range(2, locked.iterations + 1, 2)
    for iteration in shown:
        iterate = solve_lorenz(span, **THETA_AND_DELTA, lock=True, max_iterations=iteration)
        colour = colormaps["viridis"](0.9 * (1 - iteration / locked.iterations))
        right.semilogy(t, residuals_in_bins(iterate, bins), color=colour, label=f"{iteration}")
    right.set(xlabel=TIME_LABEL, ylabel="Local residual, with locking", xlim=(0, span))
    right.legend(title="Iteration", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).resolve().parent.parent / "docs" / "how-it-works"
    parser.add_argument("folder", nargs="?", type=Path, default=default)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (chaos, levels, relaxation, iterates, convergence, locking):
        draw().savefig(folder / f"{draw.__name__}.png", dpi=130)


if __name__ == "__main__":
    main()
