"""Solve long spans with default settings, and print how they converge and what they cost.

horizon: Lorenz in one window, and KS on four levels.
defaults: each problem over a long span into a file, whose residual is then recomputed in NumPy.
starts: random starts of each problem, over 20 Lyapunov times.
growth: time and peak memory of a streamed run, over a span and over ten times that span.
"""

import argparse
import json
import os
import runpy
import statistics
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from speed import execute

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

ORACLES = runpy.run_path(str(Path(__file__).resolve().parents[1] / "tests/oracles.py"))
PROBLEMS = {"lorenz": Lorenz(), "ks": KuramotoSivashinsky(), "lorenz96": Lorenz96()}
LONG_SPANS = {"lorenz": 1000, "ks": 100, "lorenz96": 50}
SHORT_SPANS = {"lorenz": 200, "ks": 10, "lorenz96": 20}
STEPS_PER_LYAPUNOV_TIME, STATES_AT_ONCE = 2048, 256


def solve(problem, lyapunov_times, start=None, **keywords):
    start = problem.initial_state() if start is None else start
    t_span = 0, lyapunov_times * problem.lyapunov_time
    steps = STEPS_PER_LYAPUNOV_TIME * lyapunov_times
    return pybraid.solve(problem, t_span, start, steps=steps, **keywords)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*titles):
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")


def horizon(options):
    print_head("Problem", "Lyapunov times", "Levels", "Cycle", "Iterations")
    cases = [("lorenz", span, {"levels": 2, "rank": 3, "cycle": "V"}) for span in (12, 24, 48)]
    cases.append(("lorenz", 24, {"levels": 5, "rank": 3, "cycle": "V"}))
    four_levels = {"levels": 4, "coarsening": (16, 4), "rank": 9}
    cases += [("ks", 8, four_levels | {"cycle": cycle}) for cycle in "VF"]
    for name, span, keywords in cases:
        result = solve(PROBLEMS[name], span, window=STEPS_PER_LYAPUNOV_TIME * span, **keywords)
        iterations = result.iterations if result.converged else "failed"
        print_row(name, span, result.settings.levels, result.settings.cycle, iterations)


def defects(name, y, h):
    """By the tests' plain NumPy methods, which share no code with the kernels."""
    if name == "lorenz":
        return np.diff(y, axis=0) - h * ORACLES["lorenz_rhs"](y[:-1])
    if name == "ks":
        return (y[1:] - ORACLES["ks_lobatto_steps"](y[:-1], h)) / np.sqrt(y.shape[1])
    k = [0]
    for node in (0, 0.5, 0.5, 1):
        k.append(ORACLES["lorenz96_rhs"](y[:-1] + node * h * k[-1]))
    return np.diff(y, axis=0) - h / 6 * (k[1] + 2 * k[2] + 2 * k[3] + k[4])


def stored_residual(name, path):
    with h5py.File(path) as file:
        y, h = file["y"], file["t"][1]
        pieces = (y[at : at + STATES_AT_ONCE + 1] for at in range(0, len(y) - 1, STATES_AT_ONCE))
        return np.sqrt(sum(np.sum(defects(name, piece, h) ** 2) for piece in pieces))


def is_by_mgrit(result, problem):
    shortest = (result.windows.stop - result.windows.start).min() / problem.lyapunov_time
    return result.converged and result.windows.levels.min() >= 2 and shortest >= 2


def defaults(options):
    titles = "Windows", "Levels", "Rank", "Most iterations", "Residual", "`tol`", "By MGRIT"
    print_head("Problem", "Lyapunov times", *titles)
    for name, problem in PROBLEMS.items():
        with tempfile.TemporaryDirectory() as folder:
            result = solve(problem, LONG_SPANS[name], output=Path(folder, "run.h5"))
            residual = stored_residual(name, Path(folder, "run.h5"))
        used = result.settings
        print_row(
            name, LONG_SPANS[name], len(result.windows), used.levels, used.rank, result.iterations,
            f"{residual:.1e}", used.tol, is_by_mgrit(result, problem),
        )  # fmt: skip


def random_start(name, seed):
    """Off the attractor, but of its size."""
    problem, random = PROBLEMS[name], np.random.default_rng(seed)
    if name == "lorenz":
        return random.uniform([-20, -25, 0], [20, 25, 50])
    if name == "lorenz96":
        return random.normal(2.3, 3.6, problem.n)
    phases = np.arange(1, 13)[:, None] * 2 * np.pi * problem.x / problem.length
    return random.normal(0, 0.4, 12) @ np.cos(phases + random.uniform(0, 2 * np.pi, (12, 1)))


def starts(options):
    print_head("Problem", "Starts", "Converged", "By MGRIT", "Iterations in the slowest window")
    for name, problem in PROBLEMS.items():
        results = [
            solve(problem, 20, random_start(name, seed), callback=lambda t, y: None)
            for seed in range(options.starts)
        ]
        counts = [result.iterations for result in results]
        converged = sum(result.converged for result in results)
        by_mgrit = sum(is_by_mgrit(result, problem) for result in results)
        print_row(name, len(results), converged, by_mgrit, f"{min(counts)} to {max(counts)}")


def streamed(name, lyapunov_times):
    """Seconds and peak megabytes, in a new process."""
    with tempfile.TemporaryDirectory() as folder:
        flags = f"{name} --lyapunov-times {lyapunov_times} --json --no-progress --save-every 16"
        command = [sys.executable, "-m", "pybraid", *flags.split(), "--output", f"{folder}/run.h5"]
        output, megabytes = execute(command)
    return json.loads(output)["seconds"], megabytes


def growth(options):
    print_head("Problem", "Lyapunov times", "Seconds", "Ratio", "Peak MB", "Ratio")
    for name, span in SHORT_SPANS.items():
        runs = [[streamed(name, span), streamed(name, 10 * span)] for _ in range(options.repeats)]
        cells = [name, f"{span}, {10 * span}"]
        for measure in range(2):
            short, long = (statistics.median(run[i][measure] for run in runs) for i in range(2))
            cells += [f"{short:.3g}, {long:.3g}", f"{long / short:.2f}"]
        print_row(*cells)


def main():
    # A child's peak memory starts at its parent's, so `growth` runs while that is small.
    parts = {part.__name__: part for part in (growth, horizon, defaults, starts)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", choices=parts, help="run one part")
    parser.add_argument("--starts", type=int, default=20, help="for each problem")
    parser.add_argument("--repeats", type=int, default=3, help="of each timed run")
    options = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    for name, part in parts.items():
        if options.only in (None, name):
            part(options)


if __name__ == "__main__":
    main()
