"""From the growth in each batch of time steps to exponents, dimensions and their errors."""

import math
from dataclasses import dataclass

import numpy as np

from pybraid._model.types import Array


@dataclass(frozen=True, eq=False)
class Batches:
    """The logarithm of each vector's growth in consecutive batches, taken as independent."""

    growth: Array
    durations: Array

    @property
    def exponents(self) -> Array:
        means: Array = self.growth.sum(axis=0) / self.durations.sum()
        return means

    @property
    def standard_error(self) -> Array:
        return _jackknife_error(self._leaving_one_out())

    @property
    def kaplan_yorke(self) -> float:
        return kaplan_yorke(self._with_true_zeros(self.exponents))

    @property
    def kaplan_yorke_error(self) -> float:
        dimensions = [kaplan_yorke(self._with_true_zeros(row)) for row in self._leaving_one_out()]
        return float(_jackknife_error(np.array(dimensions)))

    def _leaving_one_out(self) -> Array:
        with np.errstate(invalid="ignore"):  # a lone batch, or a vector that has vanished
            rest = self.durations.sum() - self.durations
            means: Array = (self.growth.sum(axis=0) - self.growth) / rest[:, np.newaxis]
        return means

    def _with_true_zeros(self, exponents: Array) -> Array:
        """Without chaos, the sign of a neutral exponent's error would decide the dimension."""
        noise = 2 * self.standard_error
        if (self.exponents > noise).any():
            return exponents
        return np.where(np.abs(self.exponents) <= noise, 0, exponents)


def _jackknife_error(estimates: Array) -> Array:
    with np.errstate(invalid="ignore"):
        error: Array = math.sqrt(len(estimates) - 1) * estimates.std(axis=0)
    return error


def kaplan_yorke(exponents: Array) -> float:
    """j + (λ₁ + ... + λⱼ) / |λⱼ₊₁|, for the last j whose sum is not negative; NaN if no sum is."""
    ordered = np.sort(exponents)[::-1]
    sums = np.cumsum(ordered)
    j = int(np.count_nonzero(sums >= 0))
    if j == len(ordered) or np.isnan(sums).any():
        return math.nan
    return j + float(sums[j - 1] / -ordered[j]) if j else 0.0
