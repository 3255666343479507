"""The picture of a spectrum: the exponents beside their running estimates."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pybraid._model.spectrum import Spectrum

MOST_CURVES, MOST_VERTICES = 6, 2000
UNSETTLED_SHARE = 0.05  # of the span, in which the estimates swing too wildly to set the scale


def draw_spectrum(spectrum: Spectrum) -> Figure:
    figure = Figure(figsize=(11, 4.2), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_exponents(left, spectrum)
    _draw_running(right, spectrum)
    if not spectrum.converged:
        figure.suptitle("FAILED: there are no exponents", color="firebrick", weight="bold")
    elif problem := spectrum._identity.built_in:
        parameters = ", ".join(f"{name} = {_short(value)}" for name, value in vars(problem).items())
        figure.suptitle(f"{type(problem).__name__}: {parameters}")
    return figure


def _short(value: object) -> object:
    return f"{value:.4g}" if isinstance(value, float) else value


def _draw_exponents(axes: Axes, spectrum: Spectrum) -> None:
    numbers = np.arange(1, len(spectrum.exponents) + 1)
    errors = 2 * np.nan_to_num(spectrum.standard_error)
    axes.axhline(0, color="grey", linewidth=0.8)
    label = "with two standard errors"
    axes.errorbar(numbers, spectrum.exponents, errors, fmt="o", markersize=4, label=label)
    if 0 < spectrum.kaplan_yorke <= len(numbers):
        label = f"Kaplan-Yorke dimension, {spectrum.kaplan_yorke:.2f}"
        axes.axvline(spectrum.kaplan_yorke, color="grey", linestyle="--", label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="number", ylabel="exponent, per unit time", title="Lyapunov spectrum")
    axes.legend(loc="lower left")


def _draw_running(axes: Axes, spectrum: Spectrum) -> None:
    """Only the leading ones, down to the first that is far below 0 and would flatten the rest."""
    exponents = spectrum.exponents[:MOST_CURVES]
    count = max(int(np.count_nonzero(exponents > -5 * np.abs(exponents[0]))), 2)
    every = math.ceil(len(spectrum.finite_exponents) / MOST_VERTICES)
    t, running = spectrum.finite_edges[1::every], spectrum.running[::every, :count]
    for number, curve in enumerate(running.T, 1):
        axes.plot(t, curve, linewidth=1, label=f"λ{number}")
    settled = running[int(UNSETTLED_SHARE * len(t)) :]
    settled = settled[np.isfinite(settled)]
    if settled.size and (margin := 0.15 * np.ptp(settled)) > 1e-9 * np.abs(settled).max():
        axes.set_ylim(settled.min() - margin, settled.max() + margin)
    axes.set(xlabel="t", title="Running estimates")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
