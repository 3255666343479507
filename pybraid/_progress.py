"""A line on standard error for each iteration."""

import sys
import time

from pybraid._iteration import NO_NORM


class Progress:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._iterations = 0
        self._started = time.perf_counter()

    def __call__(self, norm: float) -> None:
        self._iterations += 1
        if self._shown:
            state = "start-up pass" if norm == NO_NORM else f"residual {norm:.2e}"
            seconds = time.perf_counter() - self._started
            line = f"iteration {self._iterations:3d}  {state:<17}  {seconds:7.2f} s"
            print(line, file=sys.stderr, flush=True)
