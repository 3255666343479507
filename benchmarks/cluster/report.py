"""Print the tables of docs/cluster.md from the file of results, and draw its figure."""

import argparse
import statistics
from dataclasses import replace
from pathlib import Path

import studies
from figures import LABELS, draw
from program import HERE
from results import STORED, Results
from studies import Run


def print_table(titles: str, rows: list[list[object]]) -> None:
    print(f"| {titles} |\n" + "|---" * (titles.count("|") + 1) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|")
    print()


def name_of(run: Run) -> str:
    start = ", from the attractor" if run.on_attractor else ""
    return f"{run.nx} × {run.steps}, {run.lyapunov_times} T_λ{start}"


def milliseconds(results: Results, run: Run) -> str:
    times = [1e3 * seconds for seconds in results.times(run)]
    spread = f" ({min(times):.0f} to {max(times):.0f})" if times[1:] else ""
    return f"{statistics.median(times):.0f}{spread}"


def speed_row(results: Results, run: Run) -> list[object]:
    first, speed_up = results.of(run)[0], results.speed_up(run)
    return [
        *(name_of(run), "Newton" if run.newton_only else "pybraid's", run.ranks),
        f"{first['cycle']}: {', '.join(map(str, first['factors']))}",
        *(results.iterations(run), milliseconds(results, run.in_sequence)),
        *(milliseconds(results, run), f"{speed_up:.1f}", f"{first['expected']:.1f}"),
    ]


def print_speeds(results: Results) -> None:
    runs = studies.LARGEST + studies.LIKE_FOR_LIKE
    print_table(
        "Case | Fine steps | Ranks | Cycle and factors | Iterations | Sequential, ms | MGRIT, ms "
        "| Speed-up | `plan` expects",
        [speed_row(results, run) for run in runs],
    )


def print_check(results: Results) -> None:
    rows = []
    for run in studies.CHECKED:
        real = replace(run, simulated=False)
        ratio = results.seconds(run) / results.seconds(real)
        times = milliseconds(results, real), milliseconds(results, run)
        rows.append([LABELS[run.method], run.ranks, *times, f"{ratio:.2f}"])
    print_table("Method | Ranks | Real, ms | Simulated, ms | Ratio", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=STORED)
    parser.add_argument("--figure", type=Path, default=HERE.parents[1] / "docs" / "scaling.png")
    options = parser.parse_args()
    results = Results(options.results)
    taken = {name for name, runs in studies.STUDIES.items() if all(map(results.of, runs))}
    if "targets" in taken:
        print_speeds(results)
    if "check" in taken:
        print_check(results)
    if "scaling" in taken:
        draw(results, options.figure)
    for name in sorted(studies.STUDIES.keys() - taken):
        print(f"The file lacks runs of the study {name}. measure.py --only {name} takes them.")


if __name__ == "__main__":
    main()
