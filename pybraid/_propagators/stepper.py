"""The way to hand `solve` an existing simulation code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Stepper:
    """A time step that `solve` takes as a black box, in place of a right-hand side.

    Steps are taken out of order, many times over, and from states that are not yet right. Both
    functions must depend on their arguments alone. Each gets its own copies of the arrays.

    Attributes:
        step: `step(y, t0, t1, level, *args)` returns the state at t1 from the state y at t0.
            Level 0 defines the solution. Higher levels take longer steps, and need only imitate it.
        tangent: `tangent(y, v, t0, t1, level, *args)` returns the derivative of that step at y,
            along v. Without it, the Δ correction takes finite differences of `step`.
    """

    step: Callable[..., Any]
    tangent: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if not callable(function) and (name == "step" or function is not None):
                raise TypeError(f"{name} must be a function, not {function!r}")
