"""A tableau in the forms that the kernels take; kernels/stepper.h defines them."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pybraid._methods.order_conditions import Array
from pybraid._methods.tableau import Tableau

WORST_CONDITION = 1e4  # of a part of `a` whose inverse is used


class Block(NamedTuple):
    first: int
    size: int
    implicit: bool
    inverse: Array | None


@dataclass(frozen=True)
class Schedule:
    a: Array
    b: Array
    c: Array
    blocks: list[Block]

    @property
    def coupled_stages(self) -> int:
        """The most stages in one Newton solve; 0 for an explicit method."""
        return max((block.size for block in self.blocks if block.implicit), default=0)


@lru_cache(maxsize=256)
def schedule(method: Tableau) -> Schedule:
    """Drop the stages that the result does not depend on, and split the rest into blocks."""
    needed = method.b != 0
    for _ in method.b:
        needed |= method.a[needed].any(axis=0)
    a = np.ascontiguousarray(method.a[np.ix_(needed, needed)])
    cuts = [cut for cut in range(len(a) + 1) if not a[:cut, cut:].any()]
    blocks = [_block(first, a[first:end, first:end]) for first, end in pairwise(cuts)]
    return Schedule(a, method.b[needed], method.c[needed], blocks)


def _block(first: int, part: Array) -> Block:
    return Block(first, len(part), bool(part.any()), _inverse(part))


def _inverse(matrix: Array) -> Array | None:
    if np.linalg.svd(matrix, compute_uv=False)[-1] * WORST_CONDITION < 1:
        return None
    return np.ascontiguousarray(np.linalg.inv(matrix), dtype=float)


def stage_weights(method: Tableau) -> Array | None:
    """The d for which u⁺ = u + d·(Y − u), if the method has two stages and there is one."""
    if len(method.b) != 2:
        return None
    if np.array_equal(method.b, method.a[-1]):
        return np.array([0.0, 1.0])
    inverse = _inverse(method.a)
    return None if inverse is None else method.b @ inverse
