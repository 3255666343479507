"""What a function of the user's must return, and the check that it has."""

import math
from dataclasses import dataclass, field

import numpy as np

from pybraid._model.checks import COMPLEX_HINT
from pybraid._model.types import Array
from pybraid._native.propagators import CallLog


@dataclass(frozen=True)
class Role:
    name: str
    shape: tuple[int, ...]  # of a state
    errors: list[BaseException]  # shared by all functions of a problem
    is_matrix: bool = False
    is_step: bool = False  # the times then follow the vectors
    has_direction: bool = False
    log: CallLog = field(default_factory=CallLog)  # shared, like `errors`

    @property
    def result_shape(self) -> tuple[int, ...]:
        return 2 * (math.prod(self.shape),) if self.is_matrix else self.shape

    def checked(self, value: object) -> Array:
        """The value as contiguous doubles."""
        array = self.real_array(value)
        self.require_shape(array.shape)
        return np.ascontiguousarray(array, dtype=float)

    def real_array(self, value: object) -> Array:
        if value is None:
            raise TypeError(f"{self.name} returned None; it must return its result")
        try:
            array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        except ValueError as error:
            raise ValueError(f"{self.name} must return an array of numbers: {error}") from None
        self.require_real(array.dtype)
        return array

    def require_real(self, dtype: np.dtype[np.generic]) -> None:
        if dtype.kind == "c":
            raise TypeError(f"{self.name} returned complex values; {COMPLEX_HINT}")
        if dtype.kind not in "biuf":
            raise TypeError(f"{self.name} must return real numbers, not {dtype} values")

    def require_shape(self, shape: tuple[int, ...]) -> None:
        """Axes of length 1 may come and go, and the axes of a state may be flattened."""
        if shape == self.result_shape:
            return
        other_form = 2 * self.shape if self.is_matrix else (math.prod(self.shape),)
        if _long_axes(shape) not in (_long_axes(self.result_shape), _long_axes(other_form)):
            raise ValueError(
                f"{self.name} returned the shape {shape}, but must return {self.result_shape} "
                f"for a state of shape {self.shape}"
            )


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]
