"""What the nested cycle needs beyond the settings. Only the chunks depend on the ranks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pybraid._methods.catalogue import tableau_of
from pybraid._model.grid import WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Indices
from pybraid._native.core import Correction
from pybraid._native.propagators import Propagator
from pybraid._propagators.system import System

CHUNKS_PER_RANK = 4  # in a segment, so that all ranks have work wherever the front is
SEGMENT_ENTRIES, MOST_INTERVALS = 2**22, 2**12  # of Jacobians, which rank 0 holds
TWO_LEVEL_ENTRIES, FEWEST_TWO_LEVEL_INTERVALS = 2**21, 2**10  # of states, in a segment without them
FIRST_BLOCKS = 64  # coarsest steps, in the first segment that is corrected by Jacobians
MEMORY_RUN = 64  # fine steps; a step that guesses from those before it needs 6 to get going
MOST_CORRECTIONS = 8
MOST_FOR_NEWTON_GUESS = 12  # dimensions
STRONGEST_REDUCTION = 1e-4  # with Jacobians, where the finer level's corrections do the rest
COSTLY_JACOBIAN = 8  # steps; above it, level 1 meets the tolerance, so that level 0 may need none


@dataclass(frozen=True)
class NestedLayout:
    """See NestedJob in bindings/nested/nested_app.h, and braid_NestedCycle in braid_ext.h."""

    steps: int
    offset: int
    every: int
    ranks: int
    chunk: int
    memory_run: int
    correction: Correction
    jacobian_cost: float
    guesses_by_newton: bool
    first_segment: int
    longest_segment: int
    coarse_solves: list[tuple[float, int]]  # the reduction and the most corrections, from level 1

    @property
    def chunk_rows(self) -> int:
        return min(self.chunk, self.steps) // self.every + 2

    @property
    def own_chunks(self) -> int:
        """The most that a rank has."""
        return math.ceil(self.steps / self.chunk / self.ranks)

    def owners(self, points: Indices) -> Indices:
        """The ranks that keep these points of the window. None of them is its last."""
        return points // self.chunk % self.ranks

    def rows(self, points: Indices) -> Indices:
        """Where their owners keep them."""
        chunks = points // self.chunk
        within = (points - chunks * self.chunk) // self.every
        return np.asarray(chunks // self.ranks * self.chunk_rows + within)


def nested_layout(
    system: System,
    steppers: Sequence[Propagator],
    settings: Settings,
    piece: WindowGrid,
    mpi_ranks: int,
) -> NestedLayout:
    steps = piece.steps
    strides = settings.strides if settings.levels > 1 else [1, math.ceil(steps / mpi_ranks)]
    first = longest = steps
    if settings.rank:
        longest = min(longest_segment(strides[1], system.dimension), steps)
        first = min(FIRST_BLOCKS * strides[-1], longest)
    elif settings.levels == 2:
        first = longest = min(_two_level_segment(strides[1], system.dimension), steps)
    run = memory_run(strides) if steppers[0].keeps_memory else strides[1]
    correction, jacobian_cost = _correction(system, settings)
    middle_levels = range(1, settings.levels - 1)
    return NestedLayout(
        steps=steps,
        offset=piece.offset,
        every=piece.every,
        ranks=mpi_ranks,
        chunk=steps if mpi_ranks == 1 else _chunk(strides, run, first / mpi_ranks),
        memory_run=run,
        correction=correction,
        jacobian_cost=jacobian_cost,
        guesses_by_newton=bool(settings.rank) and guesses_by_newton(system, settings, steppers[-1]),
        first_segment=first,
        longest_segment=longest,
        coarse_solves=[_coarse_solve(settings, level, jacobian_cost) for level in middle_levels],
    )


def guesses_by_newton(system: System, settings: Settings, coarsest: Propagator) -> bool:
    """Whether the finite differences of many coarsest steps cost little more than one step does.

    Only explicit steps are sure to take no longer from the poor states that Newton's method tries.
    """
    is_cheap = system.dimension <= MOST_FOR_NEWTON_GUESS and coarsest.is_explicit
    return is_cheap and system.propagators.batching(settings.method).kind == "vectorized"


def longest_segment(factor: int, dimension: int) -> int:
    """In fine steps, with Jacobians."""
    return factor * max(min(SEGMENT_ENTRIES // dimension**2, MOST_INTERVALS), 8)


def _two_level_segment(factor: int, dimension: int) -> int:
    """Rank 0 holds all its C-points. The next segment reuses their memory: fresh pages are slow."""
    return factor * max(TWO_LEVEL_ENTRIES // dimension, FEWEST_TWO_LEVEL_INTERVALS)


def memory_run(strides: Sequence[int]) -> int:
    """A whole number of intervals. Two levels are for few ranks, and can afford a longer one."""
    wanted = MEMORY_RUN * (4 if len(strides) == 2 else 1)
    return strides[1] * math.ceil(wanted / strides[1])


def _chunk(strides: Sequence[int], run: int, share: float) -> int:
    """Of whole intervals on as many levels as fit in a rank's share of a segment."""
    unit = max((s for s in strides[1:] if s <= share and s % run == 0), default=run)
    has_blocks = unit % strides[-1] == 0
    return unit * max(int(share / unit / (CHUNKS_PER_RANK if has_blocks else 1)), 1)


def _correction(system: System, settings: Settings) -> tuple[Correction, float]:
    """With the cost of a Jacobian, in steps."""
    if not settings.rank:
        return Correction.COARSE_STEPS, 0
    kind = system.propagators.batching(settings.method).kind
    if kind == "vectorized":
        return Correction.DIFFERENCED_JACOBIANS, 1 + system.dimension**2 / 32  # they share calls
    if kind == "none" and system.propagators.has_own_derivative:
        return Correction.TANGENT_JACOBIANS, 1 + system.dimension / 2
    return Correction.DIFFERENCED_JACOBIANS, 1 + system.dimension


def _coarse_solve(settings: Settings, level: int, jacobian_cost: float) -> tuple[float, int]:
    """A level need be no more accurate than its steps, which the factor to the next one shows."""
    if level == 1 and jacobian_cost > COSTLY_JACOBIAN:
        return 0, MOST_CORRECTIONS
    order = 1 if settings.method is None else tableau_of(settings.method).order + settings.theta
    reduction = float(settings.coarsening[level]) ** -order
    if settings.rank:
        return max(reduction, STRONGEST_REDUCTION), MOST_CORRECTIONS
    return reduction, MOST_CORRECTIONS if level == 1 else 1
