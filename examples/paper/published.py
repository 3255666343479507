"""The iteration counts to compare with.

The paper's are those of its Tables 1 to 3. XBraid's were recorded with tests/conformance/driver.c
(nrelax=0 rank=3 coarselv=0), from the start that we use.
"""

from typing import NamedTuple

from lorenz_case import STEPS_PER_LYAPUNOV_TIME, Case

STEPS = (512, 1024, 2048, 4096, 8192)
SPANS = (2, 4, 6, 8, 10, 12)

# The paper's row, then XBraid's.
BY_STEPS = {
    "plain": ("* 44 22 15 12", "* 59 26 19 14"),
    "θ": ("19 13 9 7 6", "26 16 10 9 7"),
    "Δ": ("* 11 8 6 6", "* 13 9 10 8"),
    "Δ, θ": ("8 6 5 4 4", "10 6 5 5 4"),
}
BY_SPAN = {
    ("plain", 2): ("10 13 17 64 - -", "11 14 52 - - -"),
    ("plain", 3): ("13 18 - -", "15 23 - -"),
    ("plain", 5): ("26 - - -", "30 - - -"),
    ("plain", 7): ("* * * *", "* * * *"),
    ("θ", 2): ("4 5 6 7 41 -", "6 7 8 19 - -"),
    ("θ", 3): ("6 7 9 11", "7 9 11 67"),
    ("θ", 5): ("10 13 19 63", "12 16 21 -"),
    ("θ", 7): ("43 - - -", "25 - - -"),
    ("Δ", 2): ("5 6 7 8 9 94", "6 8 9 10 11 -"),
    ("Δ", 3): ("6 8 11 13", "8 11 13 15"),
    ("Δ", 5): ("* * * *", "12 18 26 35"),
    ("Δ", 7): ("* * * *", "* * * *"),
    ("Δ, θ", 2): ("3 4 4 5 5 48", "4 4 5 6 7 43"),
    ("Δ, θ", 3): ("3 4 5 5", "4 5 6 6"),
    ("Δ, θ", 5): ("5 6 7 9", "6 7 8 11"),
    ("Δ, θ", 7): ("9 15 20 23", "9 14 19 25"),
}


class Cell(NamedTuple):
    case: Case
    paper: str
    xbraid: str


def _row(cases: list[Case], paper: str, xbraid: str) -> list[Cell]:
    return [Cell(*cell) for cell in zip(cases, paper.split(), xbraid.split(), strict=False)]


_by_steps = [
    _row([Case(variant, 2, 4, steps) for steps in STEPS], *rows)
    for variant, rows in BY_STEPS.items()
]
_by_span = [
    _row([Case(*solver, span, span * STEPS_PER_LYAPUNOV_TIME) for span in SPANS], *rows)
    for solver, rows in BY_SPAN.items()
]

# By title: the headings of the columns, and the rows.
TABLES = {
    "Table 1: two levels, 4 Lyapunov times": ([f"{steps} steps" for steps in STEPS], _by_steps),
    "Table 2: two levels, growing span": (
        [f"{span} T_λ" for span in SPANS],
        [row for row in _by_span if row[0].case.levels == 2],
    ),
    "Table 3: more levels": (
        [f"{span} T_λ" for span in SPANS[:4]],
        [row for row in _by_span if row[0].case.levels > 2],
    ),
}

# Tables 1 and 2 share a column, in which the paper differs from itself. Table 2's value is kept.
CELLS = list({cell.case: cell for row in _by_steps + _by_span for cell in row}.values())
