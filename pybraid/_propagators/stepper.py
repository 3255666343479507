"""The way to hand `solve` an existing simulation code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pybraid._model import checks


@dataclass(frozen=True)
class Stepper:
    """A time step that `solve` takes as a black box, in place of a right-hand side.

    Steps are taken out of order, many times over, and from states that are not yet right. Both
    functions must depend on their arguments alone. Each gets its own copies of the arrays.

    Parameters
    ----------
    step : callable
        `step(y, t0, t1, level, *args)` returns the state at t1 from the state y at t0. Level 0
        defines the solution. Higher levels take longer steps, and need only approximate it.
    tangent : callable, optional
        `tangent(y, v, t0, t1, level, *args)` returns the derivative of that step at y, along v.
        Default: finite differences of `step`, where the Δ correction needs them.
    vectorized : bool, default False
        `step` advances k states at once: y has the shape `y0.shape + (k,)`, and t0 and t1 have the
        shape `(k,)`. `tangent` still gets one state at a time. See `solve`.

    Examples
    --------
    Backward Euler for y' = −y:

    >>> import pybraid
    >>> stepper = pybraid.Stepper(lambda y, t0, t1, level: y / (1 + t1 - t0))
    >>> print(f"{pybraid.solve(stepper, (0, 1), 1.0, steps=1000).last:.3f}")
    0.368
    """

    step: Callable[..., Any]
    tangent: Callable[..., Any] | None = None
    vectorized: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "vectorized", checks.switch("vectorized", self.vectorized))
        for name, function in ("step", self.step), ("tangent", self.tangent):
            if not callable(function) and (name == "step" or function is not None):
                raise TypeError(f"{name} must be a function, not {function!r}")
