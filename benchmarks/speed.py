"""Time the `pybraid` command beside the SciPy baseline, and print the ratios.

B is the time that tests/reference/ks_baseline.py takes for Kuramoto-Sivashinsky on 256 points,
with 8192 steps over 4 Lyapunov times. Every run is a new process, and reports the solve alone.
"""

import argparse
import json
import multiprocessing
import os
import runpy
import shutil
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

BASELINE = Path(__file__).resolve().parent.parent / "tests" / "reference" / "ks_baseline.py"
STEPS = 8192
KS = f"ks --nx 256 --steps {STEPS} --lyapunov-times 4"
MGRIT = f"{KS} --levels 4 --coarsening 16 4 --rank 9 --defer-level 1"
LORENZ = "lorenz --steps 16384 --lyapunov-times 8"
TWO_LEVELS = f"{LORENZ} --levels 2 --coarsening 2 --relaxation F --rank 3 --no-lock --tol 1e-10"
WORK = {  # name: (ranks, arguments)
    "KS, sequential": (1, f"{KS} --levels 1"),
    "KS, MGRIT, one rank": (1, MGRIT),
    "KS, MGRIT, two ranks": (2, MGRIT),
    "KS, four levels by default, two ranks": (2, f"{KS} --levels 4"),
    "Lorenz, sequential": (1, f"{LORENZ} --levels 1"),
    "Lorenz, MGRIT, one rank": (1, TWO_LEVELS),
}


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # the peak resident size of the largest process, Python and all
    iterations: int
    last: list[float]


def execute(command: list[str]) -> tuple[str, float]:
    """The output and the peak megabytes of a command, which must succeed."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return output, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def march_baseline(u: np.ndarray, steps: int) -> tuple[np.ndarray, float]:
    """The baseline's state so many steps later, and the seconds that they took."""
    baseline = runpy.run_path(str(BASELINE))
    started = time.perf_counter()
    u = baseline["march"](u, 4 * baseline["LYAPUNOV_TIME"] / STEPS, steps)
    return u, time.perf_counter() - started


class Baseline:
    """One run of the baseline, taken in pieces between the other work."""

    def __init__(self) -> None:
        self.last = np.sin(2 * np.pi * np.arange(256) / 256)
        self.seconds = 0.0

    def advance(self, steps: int) -> None:
        # A new process, because this one loaded NumPy before its threads were limited.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            self.last, seconds = pool.apply(march_baseline, (self.last, steps))
        self.seconds += seconds


def run_pybraid(ranks: int, arguments: str) -> Run:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    command = [sys.executable, "-m", "pybraid", *arguments.split(), "--json", "--no-progress"]
    output, megabytes = execute(launcher + command)
    printed = json.loads(output)
    return Run(printed["seconds"], megabytes, printed["iterations"], printed["last"])


def run_two_copies() -> Run:
    """The slower of two one-rank solves at once, which shows what the second core is worth."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(run_pybraid, [1, 1], [MGRIT, MGRIT]), key=lambda run: run.seconds)


def median_time(runs: list[Run]) -> float:
    return statistics.median(run.seconds for run in runs)


def print_table(b: float, runs: dict[str, list[Run]]) -> None:
    print("| Work | Iterations | Seconds: median (range) | Of the baseline | Peak MB |")
    print("|---|---|---|---|---|")
    for name, repeats in runs.items():
        times, median = [run.seconds for run in repeats], median_time(repeats)
        print(
            f"| {name} | {repeats[0].iterations or ''} "
            f"| {median:.3g} ({min(times):.3g} to {max(times):.3g}) | B / {b / median:.0f} "
            f"| {max(run.megabytes for run in repeats):.0f} |"
        )


def print_comparisons(runs: dict[str, list[Run]], two_copies: list[Run]) -> None:
    stepping, one, two = (median_time(runs[name]) for name in list(WORK)[:3])
    print(f"KS: two ranks are {one / two:.2f} times as fast as one.")
    print(f"KS: two separate solves at once gain {2 * one / median_time(two_copies):.2f}.")
    print(f"KS: MGRIT on one rank takes {one / stepping:.0f} times as long as sequential stepping.")


def print_distances(baseline: Baseline, runs: dict[str, list[Run]]) -> None:
    for name in WORK:
        if name.startswith("KS"):
            distance = np.abs(np.subtract(runs[name][0].last, baseline.last)).max()
            print(f"{name} ends {distance:.1e} from the baseline.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9, help="runs of each kind of work")
    parser.add_argument(
        "--baseline-steps", type=int, default=STEPS, help="fewer give an estimate of B sooner"
    )
    options = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    baseline = Baseline()
    runs: dict[str, list[Run]] = {name: [] for name in WORK}
    two_copies = []
    # In turns, so that a slow spell of the machine falls on all alike.
    for piece in np.array_split(range(options.baseline_steps), options.repeats):
        baseline.advance(len(piece))
        for name, (ranks, arguments) in WORK.items():
            runs[name].append(run_pybraid(ranks, arguments))
        two_copies.append(run_two_copies())
    b = baseline.seconds * STEPS / options.baseline_steps
    print(f"B = {b:.1f} s, from {options.baseline_steps} of {STEPS} steps\n")
    print_table(b, runs)
    print()
    print_comparisons(runs, two_copies)
    if options.baseline_steps == STEPS:
        print_distances(baseline, runs)


if __name__ == "__main__":
    main()
