"""Residual histories of the four two-level methods."""

import numpy as np
from lorenz_case import TOLERANCE, VARIANTS, long_case
from output import Output, new_figure

ITERATIONS = 35


def measure(quick: bool) -> dict:
    return {name: long_case(name).solve(max_iterations=ITERATIONS).residuals for name in VARIANTS}


def present(data: dict, output: Output) -> None:
    figure = new_figure()
    axes = figure.subplots()
    for name, residuals in data.items():
        axes.semilogy(np.arange(len(residuals)) + 2, residuals, ".-", label=name)
    axes.axhline(TOLERANCE, color="grey", linestyle=":", label="Tolerance")
    axes.set(xlabel="Iteration", ylabel="Residual", xlim=(0, ITERATIONS + 1))
    axes.legend(loc="upper right")
    output.figure(figure)
    output.table(
        ["Coarse method", "Iterations", "Last three residuals"],
        (
            [name, len(r) + 1 if r[-1] < TOLERANCE else "-", ", ".join(f"{x:.0e}" for x in r[-3:])]
            for name, r in data.items()
        ),
    )
