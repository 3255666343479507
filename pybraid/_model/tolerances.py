"""The keywords that choose the time grid, in place of a number of steps."""

from __future__ import annotations

import math
import sys
import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pybraid._model import checks
from pybraid._model.types import Array

TOLERANCE_KEYWORDS = "rtol", "atol", "max_step", "first_step"
DEFAULT_RTOL, DEFAULT_ATOL = 1e-3, 1e-6  # as in SciPy
LEAST_RTOL = 100 * sys.float_info.epsilon
LEAST_ATOL = 1e-100  # stands for 0, by which an entry that stays 0 could not be divided


@dataclass(frozen=True, eq=False)
class Tolerances:
    rtol: Array  # like `atol`, for each entry of the solver's flat state
    atol: Array
    max_step: float
    first_step: float | None

    @classmethod
    def checked(cls, keywords: Mapping[str, Any], y0: Any, span: float) -> Tolerances:
        """From the keywords, where None stands for the default, and the user's initial state."""
        given = {name: value for name, value in keywords.items() if value is not None}
        rtol = _for_each_entry("rtol", given.get("rtol", DEFAULT_RTOL), y0)
        atol = _for_each_entry("atol", given.get("atol", DEFAULT_ATOL), y0)
        if rtol.min() < LEAST_RTOL:
            warnings.warn(f"rounding raises rtol to {LEAST_RTOL:.1e}", stacklevel=5)
        max_step, first_step = given.get("max_step", math.inf), given.get("first_step")
        if not (isinstance(max_step, float) and max_step == math.inf):
            max_step = checks.positive("max_step", max_step)
        if first_step is not None and checks.positive("first_step", first_step) > span:
            raise ValueError(f"first_step must be at most the span, {span:g}, not {first_step:g}")
        limits = max_step, None if first_step is None else float(first_step)
        return cls(np.maximum(rtol, LEAST_RTOL), np.maximum(atol, LEAST_ATOL), *limits)

    @property
    def summary(self) -> dict[str, Any]:
        """Plain values that identify them, among ranks and in a file."""
        tolerances = {"rtol": _summary(self.rtol), "atol": _summary(self.atol)}
        return tolerances | {"max_step": self.max_step, "first_step": self.first_step}

    def loosened(self, factor: float) -> Tolerances:
        return replace(self, rtol=factor * self.rtol, atol=factor * self.atol)

    def relative(self, state: Array) -> float:
        """The largest error that they allow, relative to the size of this state."""
        size = float(np.abs(state).max())
        return max(float(self.rtol.max()), float(self.atol.max()) / (size or 1))

    def norms(self, errors: Array, before: Array, after: Array) -> Array:
        """SciPy's measure of the error of each step, one in each row: 1 is the most allowed."""
        scaled = errors / (self.atol + self.rtol * np.maximum(np.abs(before), np.abs(after)))
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", scaled, scaled) / scaled.shape[1]))


def _for_each_entry(name: str, value: Any, y0: Any) -> Array:
    values = checks.real_array(name, value)
    if values.shape not in ((), y0.shape, (y0.size,)):
        raise ValueError(
            f"{name} must be a number or have the shape of y0, {y0.shape}, not {values.shape}"
        )
    if (values < 0).any():
        raise ValueError(f"{name} must not be negative")
    return np.repeat(np.broadcast_to(values.ravel(), y0.size), 1 + np.iscomplexobj(y0))


def _summary(values: Array) -> float | str:
    if (values == values[0]).all():
        return float(values[0])
    return f"an array with the checksum {zlib.crc32(values.data)}"
