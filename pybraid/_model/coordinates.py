"""The solver sees real states and increasing times. This maps the user's to them, and back."""

import re
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pybraid._model.types import Array

Times = TypeVar("Times", float, Array)

_NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"
_TIMES_IN_TEXT = re.compile(rf"(?<=\bt = ){_NUMBER}(?: to {_NUMBER})?")


@dataclass(frozen=True)
class Coordinates:
    """The solver's time is `direction` × t. A complex state gains a last axis of length 2."""

    direction: int = 1
    is_complex: bool = False

    @property
    def is_identity(self) -> bool:
        return self.direction > 0 and not self.is_complex

    def times(self, t: Times) -> Times:
        """From the user's to the solver's, and also back."""
        return t if self.direction > 0 else 0.0 - t

    def solver_states(self, y: NDArray[Any]) -> Array:
        if not self.is_complex:
            return y
        return np.array(y, dtype=complex, order="C")[..., np.newaxis].view(float)

    def user_states(self, y: Array) -> NDArray[Any]:
        """From states in the solver's shape, after any leading axes."""
        return np.ascontiguousarray(y).view(complex)[..., 0] if self.is_complex else y

    def user_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape[:-1] if self.is_complex else shape

    def user_text(self, message: str) -> str:
        """The solver's messages write each time as "t = a", or as "t = a to b"."""
        if self.direction > 0:
            return message
        return _TIMES_IN_TEXT.sub(lambda times: re.sub(_NUMBER, _negated, times[0]), message)


def _negated(number: re.Match[str]) -> str:
    return f"{0.0 - float(number[0]):.6g}"
