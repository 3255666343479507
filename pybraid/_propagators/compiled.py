"""Functions that the kernels call by their address."""

import re
from collections.abc import Callable
from typing import NamedTuple

from pybraid._native.propagators import open_capsule
from pybraid._propagators.roles import Role


class Native(NamedTuple):
    address: int
    data: int  # its last argument
    returns_code: bool
    raise_cause: Callable[..., None]  # of a code other than 0, given that and (t, y) or (t, y, v)
    keeps_alive: object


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

    return Native(address, data, signature.startswith("int"), raise_cause, function)
