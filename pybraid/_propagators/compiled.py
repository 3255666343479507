"""Functions that the kernels call by their address."""

import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from pybraid._native.propagators import claim_unraisable, open_capsule
from pybraid._propagators.roles import Role


class Native(NamedTuple):
    address: int
    data: int  # its last argument
    returns_code: bool
    raise_cause: Callable[..., None]  # of a code other than 0, given that and (t, y) or (t, y, v)
    keeps_alive: object
    may_hide_exceptions: bool = False  # as UnraisableHook describes


class UnraisableHook:
    """A C function made by Numba, Cython or ctypes returns normally after an exception, which only
    `sys.unraisablehook` gets to see. This hook hands it to the solve, and passes all else on."""

    def __init__(self) -> None:
        self._previous = sys.unraisablehook

    def __call__(self, report: Any) -> None:
        if not claim_unraisable(report.exc_value or report.exc_type()):
            self._previous(report)


def low_level(role: Role, function: tuple[object, ...]) -> Native:
    """From a scipy.LowLevelCallable, whose first item is the capsule of SciPy's own C code."""
    signature, address, data = open_capsule(tuple.__getitem__(function, 0))
    arrays = 3 if role.has_direction else 2
    wanted = rf"(void|int)\(double(,double\*){{{arrays}}},(void|double)\*\)"
    if not re.fullmatch(wanted, re.sub(r"const|\s", "", signature)):
        raise TypeError(
            f"{role.name} must have the signature void (double, {'double *, ' * arrays}void *), "
            f"or the same returning int, not {signature}"
        )

    def raise_cause(code: int, t: float, *vectors: object) -> None:
        raise RuntimeError(f"{role.name} returned the error code {code} at t = {t:g}")

    if not isinstance(sys.unraisablehook, UnraisableHook):
        sys.unraisablehook = UnraisableHook()
    returns_code = signature.startswith("int")
    return Native(address, data, returns_code, raise_cause, function, may_hide_exceptions=True)
