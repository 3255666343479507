"""The Kuramoto-Sivashinsky equation over 8 Lyapunov times."""

import numpy as np
from lorenz_case import NEVER
from output import Output, new_figure
from parallel import whole

import pybraid

SPAN, ROWS = 8, 512  # Lyapunov times; states in the picture
DELTA = {"rank": 9, "defer_level": 1, "coarse_vectors": True, "relax_vectors": False}
# The solvers of the paper's study of this span. The first makes the picture.
SOLVERS = {
    "4 levels, θ, Δ, F-cycles": {"levels": 4, "cycle": "F", **DELTA},
    "4 levels, θ, Δ": {"levels": 4, **DELTA},
    "4 levels, θ, Δ, vectors by relaxation": {
        "levels": 4,
        **DELTA,
        "coarse_vectors": False,
        "relax_vectors": True,
    },
    "3 levels, θ, Δ": {"levels": 3, **DELTA},
    "3 levels, θ": {"levels": 3, "rank": 0},
    "3 levels, plain": {"levels": 3, "rank": 0, "theta": False},
    "2 levels, θ": {"levels": 2, "rank": 0},
    "2 levels, plain": {"levels": 2, "rank": 0, "theta": False},
}
STALLING = (
    "4 levels, θ, Δ, vectors by relaxation",
    "3 levels, θ",
    "3 levels, plain",
)  # in the paper


def solve(nx: int, keywords: dict) -> pybraid.Result:
    """Level 1 has 1024 steps, whatever the mesh."""
    ks, steps = pybraid.problems.KuramotoSivashinsky(nx, length=64), nx**2 // 4
    cycle = {"coarsening": (steps // 1024, 4), "relaxation": "FCF", "lock": False}
    return pybraid.solve(
        ks,
        (0, SPAN * ks.lyapunov_time),
        ks.initial_state(),
        steps=steps,
        save_every=steps // ROWS,
        **(cycle | {"tol": 1e-8, "max_iterations": 30} | keywords),
    )


def floor(nx: int, name: str) -> float:
    """The median residual of iterations 15 to 24."""
    return np.median(
        solve(nx, SOLVERS[name] | {"tol": NEVER, "max_iterations": 24}).residuals[-10:]
    )


def measure(quick: bool) -> dict:
    nx, names = (128, list(SOLVERS)[:1]) if quick else (256, list(SOLVERS))
    results = [solve(nx, SOLVERS[name]) for name in names]
    if not results[0].converged:
        raise RuntimeError(f"there is no solution to draw. {results[0].message}")
    return {
        "solvers": names,
        "iterations": [result.iterations if result.converged else "-" for result in results],
        "floors": [floor(nx, name) if name in STALLING else np.nan for name in names],
        "states": whole(results[0])[1],
        "sequential": whole(solve(nx, {"levels": 1}))[1],
    }


def present(data: dict, output: Output) -> None:
    states, figure = data["states"], new_figure(7, 4.6)
    picture, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    colours = {"cmap": "RdBu_r", "vmin": -abs(states).max(), "vmax": abs(states).max()}
    image = picture.imshow(
        states.T, origin="lower", aspect="auto", extent=(0, SPAN, 0, 64), **colours
    )
    figure.colorbar(image, ax=picture, label="u")
    picture.set(ylabel="x")
    gaps = {
        "From sequential stepping": states - data["sequential"],
        "From odd symmetry": states + np.roll(states[:, ::-1], 1, axis=1),
    }
    for name, gap in gaps.items():
        below.semilogy(np.linspace(0, SPAN, ROWS + 1)[1:], abs(gap[1:]).max(axis=1), label=name)
    below.set(xlabel="t / T_λ", ylabel="Distance")
    below.legend(fontsize="small")
    output.figure(figure)
    output.table(
        ["Solver", "The paper", "Iterations", "Residual floor"],
        (
            [name, "stalls", count, f"{low:.0e}"]
            if name in STALLING
            else [name, "converges", count, ""]
            for name, count, low in zip(
                data["solvers"], data["iterations"], data["floors"], strict=True
            )
        ),
    )
    output.table(
        ["Distance in the maximum norm", "At the end"],
        ([name, f"{abs(gap[-1]).max():.0e}"] for name, gap in gaps.items()),
    )
