"""Keeping only the first steps of a solved window."""

from dataclasses import replace

from pybraid._mgrit.window import Window
from pybraid._model.types import Array


def ending_at(window: Window, steps: int, t: float, state: Array) -> Window:
    """So many steps, of which the last ends on this time and state. Later ranks keep no points."""
    piece, last_row = window.piece, steps - window.piece.first
    times, y = piece.times[: max(last_row + 1, 0)].copy(), window.y[: max(last_row + 1, 0)]
    if 0 <= last_row < len(times):
        times[last_row], y[last_row] = t, state
    end = replace(window.end, step=piece.offset + steps, state=state, basis=window.end.basis[:0])
    return replace(window, piece=replace(piece, steps=steps, stop=t, times=times), y=y, end=end)
