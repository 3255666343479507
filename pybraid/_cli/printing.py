"""The parts of the command's output that all subcommands share."""

import sys
from collections.abc import Mapping

import numpy as np

from pybraid._methods.tableau import Tableau
from pybraid._model.convergence import counted
from pybraid._model.types import Array
from pybraid._native.propagators import instruction_set
from pybraid._parallel.communicator import Communicator


def notify(communicator: Communicator, text: str) -> None:
    if communicator.rank == 0:
        print(f"pybraid: {text}", file=sys.stderr, flush=True)


def plain_settings(settings: object) -> dict[str, object]:
    """A resumed run may have a tableau for its method."""
    pairs = vars(settings).items()
    return {name: repr(value) if isinstance(value, Tableau) else value for name, value in pairs}


def with_nulls(values: Array | float) -> object:
    """JSON has no NaN."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def speed(seconds: float, ranks: int) -> str:
    return f"{seconds:.3g} s on {counted(ranks, 'rank')}, {instruction_set()} kernels"


def as_rows(rows: Mapping[str, object]) -> str:
    return "\n".join(f"{label:<9}{text}" for label, text in rows.items())
