"""Iteration counts for the Lorenz system."""

from collections.abc import Callable

from lorenz_case import entry
from output import Output
from published import CELLS, TABLES, Cell


def measure(quick: bool) -> dict:
    cases, paper, xbraid = zip(*(c for c in CELLS if c.case.span <= 4 or not quick), strict=True)
    ours = [entry(case.solve()) for case in cases]
    return {"cases": cases, "paper": paper, "xbraid": xbraid, "ours": ours}


def present(data: dict, output: Output) -> None:
    ours = dict(zip(data["cases"], data["ours"], strict=True))
    output.text("The paper / XBraid / pybraid. `-` is over 100 iterations, and `*` has diverged.")
    write_tables(
        output, lambda cell: f"{cell.paper} / {cell.xbraid} / {ours.get(cell.case, 'not run')}"
    )
    equal = sum(ours.get(cell.case) == cell.xbraid for cell in CELLS)
    output.text(f"pybraid equals XBraid in {equal} of {len(ours)} cases.")


def write_tables(output: Output, describe: Callable[[Cell], str]) -> None:
    for title, (columns, rows) in TABLES.items():
        output.text(f"## {title}")
        output.table(
            ["Coarse method", "Levels", *columns],
            ([*row[0].case[:2], *(f"`{describe(cell)}`" for cell in row)] for row in rows),
        )
