"""What work.py and one_core.py share: timing in turns, and printing the rows that are asked for."""

import argparse
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from pybraid import solve

Cells = list[object]


class Timed(NamedTuple):
    seconds: float
    value: Any


def in_turns(repeats: int, *calls: Callable[[], Any]) -> list[Timed]:
    """The least CPU time of each call. A slow spell of the machine falls on all alike."""
    turns = [[_timed(call) for call in calls] for _ in range(repeats)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def _timed(call: Callable[[], Any]) -> Timed:
    started = time.process_time()
    value = call()
    return Timed(time.process_time() - started, value)


def solved(*arguments: Any, **keywords: Any) -> Any:
    result = solve(*arguments, **keywords)
    if not result.converged:
        raise SystemExit(result.message)
    return result


def settings_of(result: Any) -> str:
    used = result.settings
    return f"{used.cycle}, factors {', '.join(map(str, used.coarsening))}"


def print_rows(description: str, titles: str, rows: dict[str, Callable[[int], Cells]]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("name", nargs="?", choices=rows, help="of one row; by default, all")
    parser.add_argument("--repeats", type=int, default=5, help="of each timed run")
    options = parser.parse_args()
    print(f"| Name | {titles} |\n" + "|---" * (titles.count("|") + 2) + "|")
    for name, row in rows.items():
        if options.name in (None, name):
            print(f"| `{name}` |", " | ".join(map(str, row(options.repeats))), "|", flush=True)
