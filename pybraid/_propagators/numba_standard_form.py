# mypy: allow-untyped-calls, allow-untyped-decorators
"""A Numba function in the solver's coordinates, still compiled."""

from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError

from pybraid._model.coordinates import Coordinates
from pybraid._model.types import Array
from pybraid._propagators.roles import Role


def jitted_slope(
    role: Role,
    function: Any,
    coordinates: Coordinates,
    t: float,
    start: Array,
    args: tuple[Any, ...],
) -> Any:
    """None if Numba cannot handle what the function takes or returns."""
    slope = _wrap(function, coordinates, role.shape, role.has_direction)
    try:
        slope(t, *[start.copy()[()]] * (1 + role.has_direction), *args)
    except NumbaError:
        return None
    return slope


@lru_cache(maxsize=64)
def _wrap(function: Any, coordinates: Coordinates, shape: tuple[int, ...], both: bool) -> Any:
    sign = float(coordinates.direction)
    if coordinates.is_complex:
        to_user, to_solver = _complex_view(shape), _real_parts
    else:
        to_user, to_solver = _unchanged, _flat

    def slope(t: float, y: Any, *args: Any) -> Any:
        return sign * to_solver(function(*((sign * t, to_user(y)) + args)))  # noqa: RUF005

    def product(t: float, y: Any, v: Any, *args: Any) -> Any:
        leading = sign * t, to_user(y), to_user(v)
        return sign * to_solver(function(*(leading + args)))

    return numba.njit(product if both else slope)


def _complex_view(shape: tuple[int, ...]) -> Any:
    if not shape:
        return numba.njit(lambda y: complex(y[0], y[1]))
    return numba.njit(lambda y: y.ravel().view(np.complex128).reshape(shape))


_unchanged = numba.njit(lambda y: y)
_flat = numba.njit(lambda value: np.asarray(value).ravel())
_real_parts = numba.njit(lambda value: _flat(value).astype(np.complex128).view(np.float64))
