"""Butcher's rooted trees. A step's Taylor series has one term for each."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Tree = tuple["Tree", ...]  # the subtrees at the root, sorted

LEAF: Tree = ()


@cache
def trees(nodes: int) -> tuple[Tree, ...]:
    if nodes == 1:
        return (LEAF,)
    grafted = {
        tuple(sorted((*trunk, branch)))
        for size in range(1, nodes)
        for trunk in trees(nodes - size)
        for branch in trees(size)
    }
    return tuple(sorted(grafted))


def _nodes(tree: Tree) -> int:
    return 1 + sum(map(_nodes, tree))


def exact_weight(tree: Tree) -> float:
    """The tree's weight in the exact flow."""
    return math.prod(map(exact_weight, tree)) / _nodes(tree)


def weight(tree: Tree, a: Array, b: Array) -> float:
    """The tree's weight in one step of the method (a, b)."""
    return float(b @ _stage_weights(tree, a))


def _stage_weights(tree: Tree, a: Array) -> Array:
    product = np.ones(len(a))
    for branch in tree:
        product *= a @ _stage_weights(branch, a)
    return product
