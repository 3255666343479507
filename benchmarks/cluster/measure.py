"""Take the runs that the file of results lacks. It needs SimGrid's smpicc and smpirun."""

import argparse
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from program import HERE, Program
from results import BASELINE, STORED, Results
from studies import STUDIES, Run

# In processor time, which is also what the simulator measures.
TIME_THE_BASELINE = """
import runpy, sys, time, numpy
baseline, start = runpy.run_path(sys.argv[1]), numpy.sin(2 * numpy.pi * numpy.arange(256) / 256)
started = time.process_time()
baseline["march"](start, 4 * baseline["LYAPUNOV_TIME"] / 8192, 8192)
print(time.process_time() - started)
"""

program = cache(Program)


def measure_baseline(results: Results) -> None:
    script = HERE.parents[1] / "tests" / "reference" / "ks_baseline.py"
    printed = subprocess.check_output([sys.executable, "-c", TIME_THE_BASELINE, script])
    results.add(BASELINE, {"seconds": round(float(printed), 2)})


def measure(results: Results, run: Run) -> None:
    report = program(run.simulated).run(run.case, run.ranks, run.profiles)
    if not report["converged"]:
        raise SystemExit(f"{run} has not converged")
    results.add(run, report)
    print(f"{run}: {report['seconds']:.3g} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=STUDIES, help="take one study")
    parser.add_argument("--repeats", type=int, default=3, help="of each run")
    parser.add_argument("--results", type=Path, default=STORED, help="a new name starts afresh")
    options = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    results = Results(options.results)
    runs = [run for name in STUDIES if options.only in (None, name) for run in STUDIES[name]]
    # In turns, so that a slow spell of the machine falls on all alike.
    for turn in range(options.repeats):
        for run in runs:
            if len(results.of(run)) <= turn:
                measure(results, run)
        if options.only in (None, "targets") and not results.of(BASELINE):
            measure_baseline(results)


if __name__ == "__main__":
    main()
