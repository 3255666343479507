"""Print our Lyapunov spectra beside the published values, and the gain of two ranks over one."""

import argparse
import json
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np

MPIEXEC = Path(sys.executable).with_name("mpiexec")
PUBLISHED = {
    "lorenz --time 20000": "0.906, 0, -14.572; dimension 2.062",
    "lorenz96 --time 20000": "1.67; 13 positive; dimension 27.1",
    "ks --length 22 --nx 64 --time 50000 --rank 10": "0.043 to 0.048; dimension 5.2",
    "ks --length 100 --nx 256 --time 20000 --rank 32": "0.09; dimension 22.4",
}
TIMED = "ks --length 100 --nx 256 --rank 32"


def analyse(flags: str, ranks: int) -> dict:
    launcher = [MPIEXEC if MPIEXEC.exists() else "mpiexec", "-n", str(ranks)]
    command = [sys.executable, "-m", "pybraid", "lyapunov", *flags.split(), "--json"]
    done = subprocess.run(launcher + command, capture_output=True, check=True, timeout=3600)
    return json.loads(done.stdout)


def print_published() -> None:
    print("| Flags | Leading exponents | Positive | Sum | Dimension | Published |")
    print("|---|---|---|---|---|---|")
    for flags, published in PUBLISHED.items():
        found = analyse(flags, 2)
        exponents, errors = np.array(found["exponents"]), np.array(found["standard_error"])
        leading = ", ".join(f"{exponents[i]:.4f} ± {errors[i]:.4f}" for i in range(3))
        dimension = f"{found['kaplan_yorke']:.4f} ± {found['kaplan_yorke_error']:.4f}"
        positive = np.count_nonzero(exponents > 2 * errors)
        cells = flags, leading, positive, f"{exponents.sum():.4f}", dimension, published
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_gain(time: float, repeats: int) -> None:
    """In turns, so that a slow spell falls on both alike."""
    pairs = [[analyse(f"{TIMED} --time {time}", ranks) for ranks in (1, 2)] for _ in range(repeats)]
    gains = [one["seconds"] / two["seconds"] for one, two in pairs]
    one, two = pairs[-1]
    gap = np.abs(np.subtract(one["exponents"], two["exponents"])) / one["standard_error"]
    print(
        f"{TIMED} --time {time:g}: two ranks are {statistics.median(gains):.2f} times as fast as "
        f"one ({min(gains):.2f} to {max(gains):.2f}), which takes {one['seconds']:.3g} s. The "
        f"overlap is {two['overlap']:.3g}, and the gap up to {gap.max():.2f} standard errors."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["published", "ranks"], help="default: both")
    parser.add_argument("--time", type=float, default=4000, help="the span of the timed runs")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if options.part != "ranks":
        print_published()
    if options.part != "published":
        print_gain(options.time, options.repeats)


if __name__ == "__main__":
    main()
