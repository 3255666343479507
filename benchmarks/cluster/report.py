"""Print the tables of docs/cluster.md from the file of results, and draw its figure."""

import argparse
import statistics
from dataclasses import replace
from pathlib import Path

import studies
from figures import LABELS, draw
from model import Model
from program import HERE
from results import BASELINE, STORED, Results
from studies import THETA, Run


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
    return f"{statistics.median(times):.0f} ({min(times):.0f} to {max(times):.0f})"


def speed_row(results: Results, run: Run) -> list[object]:
    fastest = results.seconds(run.fastest_in_sequence) / results.seconds(run)
    return [
        *(name_of(run), "Newton" if run.newton_only else "pybraid's", run.ranks),
        *(results.iterations(run), milliseconds(results, run.in_sequence)),
        *(milliseconds(results, run), f"{results.speed_up(run):.1f}", f"{fastest:.1f}"),
    ]


def print_speeds(results: Results) -> None:
    print_table(
        "Case | Fine steps | Ranks | Iterations | Sequential, ms | MGRIT, ms | Speed-up "
        "| Over our fastest",
        [speed_row(results, run) for run in studies.LIKE_FOR_LIKE + studies.FASTEST],
    )
    b = results.seconds(BASELINE)
    for run in studies.LIKE_FOR_LIKE[0], studies.FASTEST[0]:
        row = ", ".join(map(str, speed_row(results, run)[:3]))
        print(f"{row} ranks: B / {b / results.seconds(run):.0f}, with B = {b:.1f} s\n")


def print_check(results: Results) -> None:
    rows = []
    for run in studies.CHECKED:
        real = replace(run, simulated=False)
        ratio = results.seconds(run) / results.seconds(real)
        times = milliseconds(results, real), milliseconds(results, run)
        rows.append([LABELS[run.method], run.ranks, *times, f"{ratio:.2f}"])
    print_table("Method | Ranks | Real, ms | Simulated, ms | Ratio", rows)


def print_model_errors(results: Results) -> None:
    rows = []
    for least, most in (2, 32), (128, 128), (512, 2048):
        runs = [run for run in studies.MODELLED if least <= run.ranks <= most]
        ratios = [results.seconds(run) / Model.of(run, results).seconds(run.ranks) for run in runs]
        spread = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        rows.append([f"{least} to {most}" if least < most else least, len(runs), spread])
    print_table("Ranks | Runs | Simulated over modelled: median (range)", rows)


def advice_row(results: Results, run: Run) -> list[object]:
    model, stepping = Model.of(run, results), results.seconds(run.in_sequence)
    best = model.seconds(model.steps[1])
    return [
        *(f"{run.nx} × {run.steps}", model.steps[0] // model.steps[-1]),
        *(model.ranks_for(stepping) or "never", model.ranks_for(2 * best)),
        f"{stepping / best:.2g}",
    ]


def print_advice(results: Results) -> None:
    runs = [Run(nx, 4, THETA) for nx in (64, 128, 256, 512, 1024)]
    print_table(
        "Points × steps | Fine steps in a coarsest one | Ranks to break even "
        "| Ranks for half the limit | Limit of the speed-up",
        [advice_row(results, run) for run in runs],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=STORED)
    parser.add_argument("--figure", type=Path, default=HERE.parents[1] / "docs" / "scaling.png")
    options = parser.parse_args()
    results = Results(options.results)
    for print_part in print_speeds, print_check, print_model_errors, print_advice:
        print_part(results)
    draw(results, options.figure)


if __name__ == "__main__":
    main()
