"""The scaling figures of docs/cluster.md."""

from dataclasses import replace
from pathlib import Path

import studies
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from results import Results
from studies import DELTA, METHODS, PLAIN, THETA, Run

LABELS = {PLAIN: "plain", THETA: "θ", DELTA: "θ with Δ"}
STYLES = {
    PLAIN: {"color": "#d55e00", "marker": "s"},
    THETA: {"color": "#0072b2", "marker": "o"},
    DELTA: {"color": "#009e73", "marker": "^"},
}
STEPPING = {"color": "black", "label": "sequential stepping"}


def mark_ticks(axes: Axes, places: list[int], labels: list[str] | None = None) -> None:
    axes.set_xticks(places, labels or list(map(str, places)))
    axes.set_xticks([], minor=True)


def draw_methods(axes: Axes, results: Results, runs: list[Run], across: str) -> None:
    for method in METHODS:
        mine = [run for run in runs if run.method == method]
        places, times = [getattr(run, across) for run in mine], list(map(results.seconds, mine))
        label = f"{LABELS[method]}: {iteration_range(results, mine)} iterations"
        axes.loglog(places, times, label=label, **STYLES[method])
    axes.set_ylabel("seconds")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def iteration_range(results: Results, runs: list[Run]) -> str:
    counts = sorted({results.iterations(run) for run in runs})
    return f"{counts[0]} to {counts[-1]}" if counts[1:] else str(counts[0])


def draw_weak(axes: Axes, results: Results) -> None:
    draw_methods(axes, results, studies.WEAK, "nx")
    runs = [run for run in studies.WEAK if run.method == THETA]
    sizes = [run.nx for run in runs]
    axes.plot(sizes, [results.seconds(run.in_sequence) for run in runs], **STEPPING)
    mark_ticks(axes, sizes, [f"{run.nx} × {run.steps}\non {run.ranks}" for run in runs])
    axes.set(title="Weak scaling, 4 Lyapunov times", xlabel="points × steps, on so many ranks")


def draw_strong(axes: Axes, results: Results, runs: list[Run]) -> None:
    draw_methods(axes, results, runs, "ranks")
    first, ranks = runs[0], sorted({run.ranks for run in runs})
    axes.axhline(results.seconds(first.in_sequence), **STEPPING)
    mark_ticks(axes, ranks)
    title = f"Strong scaling, {first.lyapunov_times} Lyapunov times, {first.nx} × {first.steps}"
    axes.set(title=title, xlabel="ranks")


def draw_by_vectors(axes: Axes, results: Results) -> None:
    runs = studies.BY_VECTORS
    vectors, gains = [run.vectors for run in runs], list(map(results.speed_up, runs))
    axes.plot(vectors, gains, label="θ with Δ, 4 levels (iterations)", **STYLES[DELTA])
    for run, place in zip(runs, zip(vectors, gains, strict=True), strict=True):
        axes.annotate(f"({results.iterations(run)})", place, (-8, -14), textcoords="offset points")
    for method in (THETA, PLAIN):
        gain = results.speed_up(replace(runs[0], method=method))
        axes.axhline(gain, ls="--", c=STYLES[method]["color"], label=f"{LABELS[method]}, 3 levels")
    mark_ticks(axes, vectors)
    axes.set(title=f"{runs[0].nx} × {runs[0].steps} on {runs[0].ranks} ranks", xlabel="rank of Δ")
    axes.set(ylabel="speed-up over sequential stepping", ylim=(0, None))


def draw(results: Results, path: Path) -> None:
    figure = Figure(figsize=(10.5, 8), dpi=100, layout="constrained")
    figure.suptitle("KS by V- and F-cycles, on a simulated cluster", weight="bold")
    (short, long), (weak, by_vectors) = figure.subplots(2, 2)
    draw_strong(short, results, studies.STRONG_4)
    draw_strong(long, results, studies.STRONG_8)
    draw_weak(weak, results)
    draw_by_vectors(by_vectors, results)
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small")
    figure.savefig(path)
