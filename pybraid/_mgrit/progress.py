"""Showing on standard error how far a solve is."""

import sys
import time
from collections.abc import Callable
from typing import Any

from pybraid._model.grid import TimeGrid, WindowGrid
from pybraid._native.core import NO_NORM

SECONDS_BETWEEN_LINES = 1  # where there are several windows
BAR_FORMAT = "{percentage:3.0f}%|{bar}| {elapsed}, {remaining} left{postfix}"

UserText = Callable[[str], str]  # puts the user's times for the solver's


class Progress:
    """Plain lines for a log: one for each iteration of a single window, or one now and then."""

    def __init__(self, shown: bool, grid: TimeGrid, user_text: UserText = str) -> None:
        self._shown, self._grid, self._user_text = shown, grid, user_text
        self._started = self._printed = time.perf_counter()

    def iteration(self, piece: WindowGrid, count: int, norm: float, done: float) -> None:
        """`done` estimates the share of the window's work that is over."""
        line = f"iteration {count:3d}  {_residual(norm):<17}"
        if piece.steps == self._grid.steps:
            self._print(line)
        elif self._is_due():
            self._print(f"{self._place(piece.offset)}  {line}")

    def window(self, piece: WindowGrid) -> None:
        end = piece.offset + piece.steps
        is_first_or_last = piece.offset == 0 or end == self._grid.steps
        if piece.steps < self._grid.steps and (is_first_or_last or self._is_due()):
            self._print(f"{self._place(end)}  {'solved':<32}")

    def note(self, step: int, text: str) -> None:
        self._print(f"{self._place(step)}  {text}")

    def wants_line(self, is_notable: bool) -> bool:
        return self._shown and (is_notable or self._is_due())

    def share_done(self, share: float, text: str) -> None:
        self._print(f"{share:4.0%}  {text:<26}")

    def close(self) -> None:
        """Leave the terminal ready for other output."""

    def _place(self, step: int) -> str:
        return f"t = {self._grid.time(step):<9.6g} {step / self._grid.steps:4.0%}"

    def _is_due(self) -> bool:
        return time.perf_counter() - self._printed >= SECONDS_BETWEEN_LINES

    def _print(self, line: str) -> None:
        self._printed = time.perf_counter()
        if self._shown:
            line = self._user_text(line)
            print(f"{line}  {self._printed - self._started:7.2f} s", file=sys.stderr, flush=True)


class ProgressBar(Progress):
    """One bar with the time left, for a terminal or a notebook."""

    _bar: Any = None

    def iteration(self, piece: WindowGrid, count: int, norm: float, done: float) -> None:
        text = f"iteration {count}, {_residual(norm)}"
        self._show(piece.offset + done * piece.steps, text, initial=piece.offset)

    def window(self, piece: WindowGrid) -> None:
        end = piece.offset + piece.steps
        self._show(end, f"t = {piece.stop:.6g}", initial=end)

    def note(self, step: int, text: str) -> None:
        self._show(step, "", initial=step)
        self._bar.write(self._user_text(f"{self._place(step)}  {text}"), file=sys.stderr)

    def share_done(self, share: float, text: str) -> None:
        self._show(share * self._grid.steps, text, initial=0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _show(self, steps: float, text: str, initial: int) -> None:
        """The time left counts from the `initial` step, since a resumed run starts late."""
        if self._bar is None:
            from tqdm.auto import tqdm  # slow to load

            style: dict[str, Any] = {"bar_format": BAR_FORMAT, "miniters": 0, "smoothing": 0}
            self._bar = tqdm(total=self._grid.steps, initial=initial, file=sys.stderr, **style)
        self._printed = time.perf_counter()
        self._bar.set_postfix_str(self._user_text(text), refresh=False)
        self._bar.update(max(int(steps) - self._bar.n, 0))


def progress_for(shown: bool, grid: TimeGrid, user_text: UserText = str) -> Progress:
    is_interactive = shown and ("ipykernel" in sys.modules or sys.stderr.isatty())
    return (ProgressBar if is_interactive else Progress)(shown, grid, user_text)


def _residual(norm: float) -> str:
    return "start-up pass" if norm == NO_NORM else f"residual {norm:.2e}"
