"""Reading a vector's numbers directly, so that `check` can tell which callback is wrong."""

from collections.abc import Iterator
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybraid._braid import arrays
from pybraid._braid.app import App
from pybraid._braid.arrays import Vector

DEPTH = 4
Parts = list[NDArray[Any]]


def parts(u: Vector) -> Parts:
    """The floating-point arrays and numbers in an object, uncopied. Some may be mere metadata."""
    return list(_walk(u, DEPTH))


def _walk(thing: Any, depth: int) -> Iterator[NDArray[Any]]:
    if arrays.is_numeric(thing):
        if np.asarray(thing).dtype.kind in "fc":
            yield np.asarray(thing)
    elif depth and not isinstance(thing, App | type | ModuleType):
        for member in _members(thing):
            yield from _walk(member, depth - 1)


def _members(thing: Any) -> list[Any]:
    if isinstance(thing, dict):
        return list(thing.values())
    if isinstance(thing, list | tuple):
        return list(thing)
    slots = [getattr(thing, name, None) for name in getattr(type(thing), "__slots__", ())]
    return [*getattr(thing, "__dict__", {}).values(), *slots]


def snapshot(u: Vector) -> Parts:
    return [part.copy() for part in parts(u)]


def precision(u: Vector) -> float:
    return max((float(np.finfo(part.dtype).eps) for part in parts(u)), default=2.0**-52)


def alike(*vectors: Parts) -> bool:
    return len({tuple(part.shape for part in vector) for vector in vectors}) == 1


def equal(a: Parts, b: Parts) -> bool:
    return alike(a, b) and all(map(partial(np.array_equal, equal_nan=True), a, b))


def is_combination(total: Parts, alpha: float, x: Parts, beta: float, y: Parts, tol: float) -> bool:
    """Whether some parts are alpha x + beta y, and the others the same in all three vectors."""
    if not alike(total, x, y):
        return False
    linear = [_close(s, alpha * a, beta * b, tol) for s, a, b in zip(total, x, y, strict=True)]
    constant = [equal([s, s], [a, b]) for s, a, b in zip(total, x, y, strict=True)]
    return any(linear) and all(map(max, linear, constant))


def _close(total: NDArray[Any], a: NDArray[Any], b: NDArray[Any], tol: float) -> bool:
    return bool(np.all(abs(total - a - b) <= tol * (abs(a) + abs(b))))
