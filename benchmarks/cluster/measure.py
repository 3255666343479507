"""Take the runs that the file of results lacks. It needs SimGrid's smpicc and smpirun."""

import argparse
import os
from functools import cache
from pathlib import Path

from program import Program
from results import STORED, Results
from studies import STUDIES, Run

program = cache(Program)


def measure(results: Results, run: Run) -> None:
    case = run.case
    report = program(run.simulated).run(case, run.ranks)
    if not report["converged"]:
        raise SystemExit(f"{run} has not converged")
    results.add(run, report, case.forecast(run.ranks))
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


if __name__ == "__main__":
    main()
