"""What rounding decides."""

import numpy as np
from lorenz_case import (
    LORENZ,
    NEVER,
    STALLED,
    STEPS_PER_LYAPUNOV_TIME,
    VARIANTS,
    Case,
    entry,
    spread,
)
from output import Output
from parallel import ALONE, shared_out
from published import CELLS

SPANS = (4, 6, 8, 10, 12)
QUICK_CASES = (Case("plain", 2, 4, 1024), Case("plain", 5, 4, 8192))  # a long count, and a stall


def entries_from_nudged_starts(case: Case, count: int) -> list[str]:
    start = LORENZ.initial_state()
    return [entry(case.solve(start + n * np.spacing(start), comm=ALONE)) for n in range(count)]


def floor(variant: str, span: int) -> float:
    """The median residual of the last 40 of 100 iterations on two levels."""
    case = Case(variant, 2, span, span * STEPS_PER_LYAPUNOV_TIME)
    return np.median(case.solve(tol=NEVER, comm=ALONE).residuals[-40:])


def entry_with_locking(case: Case) -> str:
    """The control: locking keeps rounding errors out of the points that have converged."""
    return entry(case.solve(lock=True, window=case.steps, comm=ALONE))


def measure(quick: bool) -> dict:
    cells = [cell for cell in CELLS if cell.case in QUICK_CASES or not quick]
    ours = shared_out(lambda cell: entry(cell.case.solve(comm=ALONE)), cells)
    cases = [cell.case for cell, count in zip(cells, ours, strict=True) if count != cell.xbraid]
    stalled = [cell.case for cell, count in zip(cells, ours, strict=True) if count == STALLED]
    nudges, spans = (3, [8]) if quick else (41, SPANS)
    return {
        "cases": cases,
        "entries": shared_out(lambda case: entries_from_nudged_starts(case, nudges), cases),
        "stalled": stalled,
        "locked": shared_out(entry_with_locking, stalled),
        "spans": spans,
        "floors": shared_out(lambda name: [floor(name, span) for span in spans], list(VARIANTS)),
    }


def present(data: dict, output: Output) -> None:
    xbraid = {cell.case: cell.xbraid for cell in CELLS}
    output.text("## Cases that differ from XBraid, with the start moved in its last bits")
    output.table(
        ["Coarse method", "Levels", "T_λ", "Steps", "XBraid", "pybraid", "Median (range)"],
        (
            [*case, xbraid[case], entries[0], spread(entries)]
            for case, entries in zip(data["cases"], data["entries"], strict=True)
        ),
    )
    output.text("## Cases that stall, with locking on")
    output.table(
        ["Coarse method", "Levels", "T_λ", "Steps", "Iterations"],
        ([*case, count] for case, count in zip(data["stalled"], data["locked"], strict=True)),
    )
    output.text("## The residual at which two levels stall")
    output.table(
        ["Coarse method", *(f"{span} T_λ" for span in data["spans"])],
        (
            [variant, *(f"{value:.0e}" for value in floors)]
            for variant, floors in zip(VARIANTS, data["floors"], strict=True)
        ),
    )
