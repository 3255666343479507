"""The default operations on vectors that are NumPy arrays or numbers."""

from collections.abc import Hashable
from typing import Any

import numpy as np

Vector = Any
NUMPY = (np.ndarray, np.generic)
NUMERIC = (np.ndarray, np.number, float, int, complex)


def is_numeric(u: Vector) -> bool:
    return isinstance(u, NUMERIC) and np.asarray(u).dtype.kind in "iufc"


def is_immutable(u: Vector) -> bool:
    """By Python's convention, only immutable objects are hashed by their value."""
    method: object = type(u).__hash__
    return method is not None and method is not object.__hash__


def identity(u: Vector) -> Hashable:
    """Equal for two vectors if writing to one is known to change the other."""
    if isinstance(u, np.ndarray) and u.size:
        return "data", u.ctypes.data
    return id(u)


def as_inexact(u: Vector, *, from_sequence: bool) -> Vector:
    """Integer arrays become floats, since a step that works in place would truncate them."""
    if from_sequence and type(u) in (list, tuple) and all(map(_holds_numbers, u)):
        try:
            u = np.array(u)
        except ValueError:  # ragged
            return u
    return u.astype(float) if isinstance(u, np.ndarray) and u.dtype.kind in "biu" else u


def _holds_numbers(item: object) -> bool:
    return all(map(_holds_numbers, item)) if isinstance(item, list | tuple) else is_numeric(item)


def read_only(u: Vector) -> Vector:
    if type(u) is not np.ndarray:
        return u
    view = u.view()
    view.setflags(write=False)
    return view


@np.errstate(over="ignore", invalid="ignore")  # divergence is reported at the end
def combination(alpha: float, x: Vector, beta: float, y: Vector) -> Vector:
    if shape(x) != y.shape:
        raise ValueError(f"cannot add vectors of the shapes {shape(x)} and {y.shape}")
    total = (x if alpha == 1 else alpha * x) + (y if beta == 1 else beta * y)
    return total if y.ndim or isinstance(y, np.generic) else np.asanyarray(total)


def shape(u: Vector) -> tuple[int, ...]:
    return getattr(u, "shape", ())


def real_dimension(u: Vector) -> int:
    return int(np.size(u)) * (2 if np.iscomplexobj(u) else 1)


def random_like(u: Vector, seed: tuple[int, ...]) -> Vector:
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *np.shape(u)))
    values = real + 1j * imaginary if np.iscomplexobj(u) else real
    return np.asarray(values, u.dtype) if isinstance(u, np.ndarray) else values.item()
