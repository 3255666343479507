"""From whatever the user passes as a function to a callback for the kernels."""

import sys
import warnings
from typing import Any

from scipy import LowLevelCallable

from pybraid._model.types import Array
from pybraid._native.propagators import Callback, CompiledCallback, PythonCallback
from pybraid._propagators.compiled import low_level
from pybraid._propagators.roles import Role


def _is_numba(function: object, module: str, kind: str) -> bool:
    """Numba is optional, and slow to load; whoever has one of its functions has loaded it."""
    return isinstance(function, getattr(sys.modules.get(f"numba.core.{module}"), kind, ()))


def takes_pointers(function: object) -> bool:
    return isinstance(function, LowLevelCallable) or _is_numba(function, "ccallback", "CFunc")


def is_jitted(function: object) -> bool:
    return _is_numba(function, "dispatcher", "Dispatcher")


def as_low_level(function: Any) -> Any:
    """Of a function that takes pointers."""
    return function if isinstance(function, tuple) else LowLevelCallable(function.ctypes)


def callback(role: Role, function: Any, args: tuple[Any, ...], t: float, y: Array) -> Callback:
    """(t, y) is a point at which the function can be tried."""
    if takes_pointers(function):
        if args:
            raise TypeError(f"{role.name} is a C function, which takes user_data in place of args")
        return CompiledCallback(role, low_level(role, as_low_level(function)))
    require_callable(role.name, function)
    if is_jitted(function):
        from pybraid._propagators.numba_functions import NumbaError
        from pybraid._propagators.numba_steps import numba_callback

        try:
            return numba_callback(role, function, args, t, y)
        except NumbaError:
            cause = "Numba cannot compile a call to it with these args and this kind of result"
            warnings.warn(f"{role.name} is called through Python: {cause}", stacklevel=2)
    return PythonCallback(role, function, args)


def require_callable(name: str, function: object) -> None:
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {function!r}")
