"""The trajectory by MGRIT, whose cycle also gives each slice its guess of the vectors."""

import math
from dataclasses import replace

import numpy as np

from pybraid._lyapunov.analysis import Analysis
from pybraid._lyapunov.benettin import Frame
from pybraid._lyapunov.sequential_trajectory import slice_ends
from pybraid._mgrit.window import Position, Window
from pybraid._model.settings import Settings
from pybraid._model.types import Array

TYPICAL_ITERATIONS = 8
COARSE_STEP_COST = 4  # in fine steps: coarse ones are implicit, and start from a poor guess
FEWEST_RANKS = 2 * TYPICAL_ITERATIONS  # each iteration sweeps the fine level at least once


def mgrit_is_cheaper(settings: Settings, rank: int, state_share: float, ranks: int) -> bool:
    """By a count of the steps on the slowest rank, in steps with `rank` vectors."""
    vector_share = (1 - state_share) / rank
    sweeps, cycle = 3 if settings.relaxation == "FCF" else 2, 0.0
    for level, stride in enumerate(settings.strides):
        vectors = settings.rank if level >= settings.defer_level else 0
        cost = (state_share + vectors * vector_share) * (COARSE_STEP_COST if level else 1) / stride
        if level == settings.levels - 1:
            cycle += cost
        else:
            intervals = settings.window / settings.strides[level + 1]
            cycle += sweeps * cost / min(ranks, intervals)
    last_sweep = 1 / min(ranks, settings.window / settings.strides[-1])
    return bool(TYPICAL_ITERATIONS * cycle + last_sweep < slice_ends(state_share, ranks)[1])


def analyse_window(analysis: Analysis, window: Window) -> Position:
    """Collective. One sweep of fine tangent steps, whichever level Δ starts on.

    Return the start of the next window, with the vectors that this sweep has ended with.
    """
    if analysis.failure is not None:
        return window.end
    piece, spacing = window.piece, window.spacing
    rows = range(-piece.first % spacing, min(len(window.y), piece.steps - piece.first), spacing)
    known_states = {piece.offset + piece.first + row: window.y[row] for row in rows}
    first = min(known_states, default=0)
    last = min(first + len(known_states) * spacing, window.end.step)
    guess = analysis.basis if first == piece.offset else _guess(window, analysis.basis)
    time_slice = analysis.slice_between(first, last, known_states)
    analysis.extend(time_slice, lambda _: Frame(known_states[first], guess))
    if len(window.end.basis) < len(analysis.basis) or not analysis.basis.any(axis=1).all():
        return window.end
    return replace(window.end, basis=_completed_from(analysis.basis, window.end.basis))


def _guess(window: Window, fallback: Array) -> Array:
    """The core leaves its vectors nearly orthonormal, unless a step has failed."""
    found = window.bases[:1, : len(fallback)]
    if found.shape != (1, *fallback.shape) or not math.isfinite(found.sum()):
        return fallback
    return np.linalg.qr(found[0].T)[0].T


def _completed_from(leading: Array, basis: Array) -> Array:
    """`leading`, and the part of the span of `basis` that is furthest from it."""
    rest = basis - basis @ leading.T @ leading
    if len(basis) == len(leading):
        return leading
    return np.vstack([leading, np.linalg.svd(rest, full_matrices=False)[2][: -len(leading)]])
