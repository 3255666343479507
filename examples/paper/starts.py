"""The same counts from other starts on the attractor.

The paper gives no start and does not say how it counts. This shows what either can account for.
"""

import numpy as np
from counts import write_tables
from lorenz_case import LORENZ, TOLERANCE, Case, cost, entry, spread
from output import Output
from parallel import ALONE, shared_out
from published import CELLS

import pybraid

LOOSE = 1e-8
TOLERANCES = (TOLERANCE, 1e-9, LOOSE, 1e-7)
MOST_ITERATIONS = 30  # in the paper; above it, rounding decides
COMPARED = [cell for cell in CELLS if cell.paper.isdigit() and int(cell.paper) <= MOST_ITERATIONS]


def points_on_attractor(count: int) -> np.ndarray:
    """Ten time units apart."""
    sampling = {"steps": 10_000 * count, "save_every": 10_000, "method": "rk4", "levels": 1}
    result = pybraid.solve(LORENZ, (0, 10 * count), LORENZ.initial_state(), comm=ALONE, **sampling)
    return result.y[1:]


def iterations_to(tolerance: float, residuals: np.ndarray) -> float:
    """The first residual is that of the second iteration."""
    below = np.flatnonzero(residuals < tolerance)
    return below[0] + 2 if len(below) else np.inf


def sample(case: Case, starts: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The entry from each start, and the median count for each tolerance."""
    results = [case.solve(start, comm=ALONE) for start in starts]
    counts = [[iterations_to(tol, result.residuals) for tol in TOLERANCES] for result in results]
    return [entry(result) for result in results], np.median(counts, axis=0)


def measure(quick: bool) -> dict:
    starts = points_on_attractor(3 if quick else 21)
    cases = [cell.case for cell in CELLS if cell.case.levels == cell.case.span == 2 or not quick]
    entries, medians = zip(*shared_out(lambda case: sample(case, starts), cases), strict=True)
    return {"cases": cases, "starts": starts, "entries": entries, "medians": medians}


def compare(entries: dict, medians: dict, output: Output) -> None:
    cells = [cell for cell in COMPARED if cell.case in medians]
    below = sum(int(cell.paper) < min(map(cost, entries[cell.case])) for cell in cells)
    output.text(
        f"## The {len(cells)} cases that take the paper at most {MOST_ITERATIONS} iterations"
    )
    output.text(f"In {below} of them, the paper's count is below that of every start.")
    excess = np.array([medians[cell.case] - int(cell.paper) for cell in cells])
    output.table(
        ["Our tolerance", "Start-up pass", "Median equal to the paper", "Within 1", "Within 2"],
        (
            [f"{tol:.0e}", name, *(np.sum(abs(column - passes) <= gap) for gap in range(3))]
            for tol, column in zip(TOLERANCES, excess.T, strict=True)
            for passes, name in enumerate(["counted", "not counted"])
        ),
    )


def present(data: dict, output: Output) -> None:
    spreads = dict(zip(data["cases"], map(spread, data["entries"]), strict=True))
    output.text(f"The paper / the median (range) of pybraid from {len(data['starts'])} starts.")
    write_tables(output, lambda cell: f"{cell.paper} / {spreads.get(cell.case, 'not run')}")
    medians = dict(zip(data["cases"], data["medians"], strict=True))
    compare(dict(zip(data["cases"], data["entries"], strict=True)), medians, output)
    output.text(f"# The paper / our median for {LOOSE:.0e}, without the start-up pass")
    loose = {case: row[TOLERANCES.index(LOOSE)] - 1 for case, row in medians.items()}
    shown = {case: f"{count:.0f}" if count < np.inf else "none" for case, count in loose.items()}
    write_tables(output, lambda cell: f"{cell.paper} / {shown.get(cell.case, 'not run')}")
