"""The picture of a result: the trajectory beside the residual history."""

import math
import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pybraid._model.result import UNFINISHED, Result
from pybraid._model.types import Array
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96
from pybraid.problems._problem import Problem

MOST_PIXELS = 2000  # along one side of the space-time picture
MOST_CURVES, MOST_VERTICES = 8, 200_000
LARGEST_DRAWN = 1e100  # beyond this, Matplotlib's own arithmetic can overflow


def check_format(path: str) -> None:
    formats = FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}  # needs LaTeX
    if os.path.splitext(path)[1][1:].lower() not in formats:
        raise ValueError(f"--plot needs a name that ends in .png, .pdf, .svg or the like: {path!r}")


def draw(problem: Problem | None, result: Result) -> Figure:
    """Draw a gathered result. A problem without a picture of its own gets a generic one."""
    figure = Figure(figsize=(11, 4.2), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    if isinstance(problem, KuramotoSivashinsky):
        _draw_field(left, result, problem.length, "u")
        left.set(ylabel="x", title=f"Kuramoto-Sivashinsky, {problem.nx} points")
    elif isinstance(problem, Lorenz96):
        _draw_field(left, result, problem.n, "x")
        left.set(ylabel="site", title=f"Lorenz-96, forcing {problem.forcing:g}")
    elif isinstance(problem, Lorenz):
        _draw_attractor(left, result)
    elif result.last.size <= MOST_CURVES:
        _draw_curves(left, result)
    else:
        _draw_field(left, result, result.last.size, "y")
        left.set(ylabel="entry of the state", title="Solution")
    _draw_residuals(right, result)
    if not result.converged:
        figure.suptitle(_warning(result), color="firebrick", weight="bold")
    return figure


def _warning(result: Result) -> str:
    if result.message.startswith(UNFINISHED):
        return "NOT FINISHED: this is the part that has converged"
    return "NOT CONVERGED: this is not a solution"


def _drawable(values: Array) -> Array:
    return np.where(np.abs(values) < LARGEST_DRAWN, values, np.nan)


def _draw_field(axes: Axes, result: Result, width: float, label: str) -> None:
    states = result.y.reshape(len(result.y), -1)
    every_x = math.ceil(states.shape[1] / MOST_PIXELS)
    columns = np.linspace(result.t[0], result.t[-1], min(len(states), MOST_PIXELS))
    nearest = np.interp(columns, result.t, np.arange(len(states)))  # the grid may be uneven
    field = _drawable(states[nearest.round().astype(int), ::every_x])
    limit = np.nanmax(np.abs(field), initial=np.finfo(float).tiny)
    image = axes.imshow(
        field.T,
        origin="lower",
        aspect="auto",
        extent=(result.t[0], result.t[-1] if len(states) > 1 else result.t[0] + 1, 0, width),
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
    )
    axes.figure.colorbar(image, label=label, pad=0.02)
    axes.set(xlabel="t")


def _draw_curves(axes: Axes, result: Result) -> None:
    every = math.ceil(len(result.t) / MOST_VERTICES)
    for index, curve in enumerate(_drawable(result.y[::every]).reshape(-1, result.last.size).T):
        axes.plot(result.t[::every], curve, linewidth=0.8, label=f"y[{index}]")
    axes.set(xlabel="t", title="Solution")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_attractor(axes: Axes, result: Result) -> None:
    x, _, z = _drawable(result.y).T
    axes.plot(x, z, linewidth=0.7 if result.t[-1] - result.t[0] < 100 else 0.15)
    axes.plot(x[0], z[0], "o", color="black", label="start")
    axes.set(xlabel="x", ylabel="z", title=f"Lorenz, t = {result.t[0]:g} to {result.t[-1]:.4g}")
    axes.legend(loc="upper center")


def _draw_residuals(axes: Axes, result: Result) -> None:
    several = len(result.windows) > 1
    axes.set_title(
        f"Residual in the slowest of {len(result.windows)} windows" if several else "Residual"
    )
    if result.iterations == 0:
        axes.text(0.5, 0.5, "sequential stepping:\nno iterations", ha="center", va="center")
        axes.set(xticks=[], yticks=[])
        return
    iterations = np.arange(2, result.iterations + 1)  # the first is the start-up pass
    residuals = _drawable(result.residuals)
    shown = [*residuals[residuals > 0], result.settings.tol]
    axes.set(yscale="log", xlabel="iteration", xlim=(1, result.iterations + 0.5))
    axes.set_ylim(min(shown) / 5, max(shown) * 5)
    axes.axhline(
        result.settings.tol,
        color="grey",
        linestyle="--",
        label="tolerance" + " of the whole span" * several,
    )
    axes.plot(iterations, residuals, "o-", markersize=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()
