"""Turning what users pass into plain values, or into errors that name the argument."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybraid._model.types import Array

LARGEST_INDEX = 2**31 - 2  # the core counts in C ints, up to one past this
COMPLEX_HINT = "for a complex problem, make y0 complex"


def integer(name: str, value: object, least: int, most: int = LARGEST_INDEX) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if number > most:
        raise ValueError(f"{name} must be at most {most}, not {number}")
    return number


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def switch(name: str, value: object) -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def destination(path: Path, overwrite: bool, remedies: str = "overwrite") -> None:
    """Refuse, before the work, a file that could not be written after it."""
    if path.is_dir():
        raise OSError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise OSError(f"cannot write {path}: there is no folder {path.parent}")
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists; ask for {remedies} to replace it")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise OSError(f"cannot write {path}: permission denied")


def real_array(name: str, values: object) -> Array:
    array = number_array(name, values, "real numbers")
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex")
    return array


def number_array(name: str, values: object, wanted: str = "numbers") -> NDArray[Any]:
    """A copy in double precision, real or complex."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise TypeError(f"{name} must be an array of {wanted}: {error}") from None
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must hold {wanted}, not {array.dtype} values")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return np.array(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
