"""Timing the work of a command."""

import time
import warnings
from collections.abc import Callable
from typing import TypeVar

from pybraid._result import ConvergenceWarning
from pybraid._team import Team

T = TypeVar("T")


def timed(work: Callable[[], T], team: Team) -> tuple[T, float, list[str]]:
    """Collective. Its result, its seconds on the slowest rank, and what it has warned of."""
    team.all_gather(None)  # starts the clocks together
    started = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = work()
    seconds = max(team.all_gather(time.perf_counter() - started))
    return result, seconds, [str(warning.message) for warning in caught]
