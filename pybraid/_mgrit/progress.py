"""Lines on standard error that show how far a solve is."""

import sys
import time

from pybraid._model.grid import TimeGrid, WindowGrid

NO_NORM = -1  # the core's mark for the start-up pass
SECONDS_BETWEEN_LINES = 1  # where there are several windows


class Progress:
    """One window gets a line for each iteration; several get a line now and then."""

    def __init__(self, shown: bool, grid: TimeGrid) -> None:
        self._shown, self._grid = shown, grid
        self._started = self._printed = time.perf_counter()

    def iteration(self, piece: WindowGrid, count: int, norm: float) -> None:
        state = "start-up pass" if norm == NO_NORM else f"residual {norm:.2e}"
        line = f"iteration {count:3d}  {state:<17}"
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

    def _place(self, step: int) -> str:
        return f"t = {self._grid.time(step):<9.6g} {step / self._grid.steps:4.0%}"

    def _is_due(self) -> bool:
        return time.perf_counter() - self._printed >= SECONDS_BETWEEN_LINES

    def _print(self, line: str) -> None:
        self._printed = time.perf_counter()
        if self._shown:
            print(f"{line}  {self._printed - self._started:7.2f} s", file=sys.stderr, flush=True)
