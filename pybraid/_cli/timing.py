"""Timing the work of a command."""

import time
import warnings
from collections.abc import Callable
from typing import TypeVar

from pybraid._model.convergence import ConvergenceWarning
from pybraid._parallel.communicator import Communicator

T = TypeVar("T")


def timed(work: Callable[[], T], communicator: Communicator) -> tuple[T, float, list[str]]:
    """Collective. Its result, its seconds on the slowest rank, and what it has warned of."""
    communicator.all_gather(None)  # starts the clocks together
    started = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = work()
    seconds = max(communicator.all_gather(time.perf_counter() - started))
    return result, seconds, [str(warning.message) for warning in caught]
