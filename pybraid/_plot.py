"""The picture of a result: the trajectory beside the residual history."""

import math
import os
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pybraid._result import Result
from pybraid._types import Array
from pybraid.problems import KuramotoSivashinsky, Lorenz96
from pybraid.problems._problem import Problem

MOST_PIXELS = 2000  # along one side of the space-time picture
LARGEST_DRAWN = 1e100  # beyond this, Matplotlib's own arithmetic can overflow


def check_destination(path: str) -> None:
    """Refuse, before the solve, a file that could not be saved after it."""
    file = Path(path)
    formats = FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}  # needs LaTeX
    if os.path.splitext(path)[1][1:].lower() not in formats:
        raise ValueError(f"--plot needs a name that ends in .png, .pdf, .svg or the like: {path!r}")
    if not file.parent.is_dir():
        raise ValueError(f"--plot: there is no folder {file.parent}")
    if file.is_dir() or not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"--plot: cannot write {file}")


def draw(problem: Problem, result: Result) -> Figure:
    """Draw a gathered result."""
    figure = Figure(figsize=(11, 4.2), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    if isinstance(problem, KuramotoSivashinsky):
        _draw_field(left, result, problem.length, "u")
        left.set(ylabel="x", title=f"Kuramoto-Sivashinsky, {problem.nx} points")
    elif isinstance(problem, Lorenz96):
        _draw_field(left, result, problem.n, "x")
        left.set(ylabel="site", title=f"Lorenz-96, forcing {problem.forcing:g}")
    else:
        _draw_attractor(left, result)
    _draw_residuals(right, result)
    if not result.converged:
        figure.suptitle("NOT CONVERGED: this is not a solution", color="firebrick", weight="bold")
    return figure


def _drawable(values: Array) -> Array:
    return np.where(np.abs(values) < LARGEST_DRAWN, values, np.nan)


def _draw_field(axes: Axes, result: Result, width: float, label: str) -> None:
    every_t, every_x = (math.ceil(count / MOST_PIXELS) for count in result.y.shape)
    field = _drawable(result.y[::every_t, ::every_x])
    limit = np.nanmax(np.abs(field), initial=np.finfo(float).tiny)
    image = axes.imshow(
        field.T,
        origin="lower",
        aspect="auto",
        extent=(result.t[0], result.t[-1], 0, width),
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
    )
    axes.figure.colorbar(image, label=label, pad=0.02)
    axes.set(xlabel="t")


def _draw_attractor(axes: Axes, result: Result) -> None:
    x, _, z = _drawable(result.y).T
    axes.plot(x, z, linewidth=0.7)
    axes.plot(x[0], z[0], "o", color="black", label="start")
    axes.set(xlabel="x", ylabel="z", title=f"Lorenz, t = {result.t[0]:g} to {result.t[-1]:.4g}")
    axes.legend(loc="upper center")


def _draw_residuals(axes: Axes, result: Result) -> None:
    axes.set_title("Residual")
    if result.settings.levels == 1:
        axes.text(0.5, 0.5, "sequential stepping:\nno iterations", ha="center", va="center")
        axes.set(xticks=[], yticks=[])
        return
    iterations = np.arange(2, result.iterations + 1)  # the first is the start-up pass
    residuals = _drawable(result.residuals)
    shown = [*residuals[residuals > 0], result.settings.tol]
    axes.set(yscale="log", xlabel="iteration", xlim=(1, result.iterations + 0.5))
    axes.set_ylim(min(shown) / 5, max(shown) * 5)
    axes.axhline(result.settings.tol, color="grey", linestyle="--", label="tolerance")
    axes.plot(iterations, residuals, "o-", markersize=4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()
