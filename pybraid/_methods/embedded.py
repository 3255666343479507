"""SciPy's methods, and the methods of lower order by which it estimates their errors."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from pybraid._methods.catalogue import scipy_solver, tableau_of
from pybraid._methods.order_conditions import Array
from pybraid._methods.tableau import Tableau


@dataclass(frozen=True)
class ErrorEstimator:
    embedded: tuple[Tableau, ...]
    power: int  # the estimate is proportional to this power of the step

    def combine(self, norms: list[Array]) -> Array:
        """From the distances of the embedded methods' results to the method's own."""
        if len(norms) == 1:
            return norms[0]
        fifth, third = norms  # as in DOP853
        return np.asarray(fifth**2 / np.maximum(np.hypot(fifth, third / 10), np.finfo(float).tiny))


@cache
def error_estimator(method: str) -> ErrorEstimator:
    if method == "Radau":
        return ErrorEstimator((_embedded_in_radau(tableau_of(method)),), 4)
    solver: Any = scipy_solver(method)
    differences = (solver.E5, solver.E3) if method == "DOP853" else (solver.E,)
    embedded = tuple(_with_other_weights(tableau_of(method), each) for each in differences)
    return ErrorEstimator(embedded, solver.error_estimator_order + 1)


def _with_other_weights(method: Tableau, differences: Array) -> Tableau:
    """The last of the `differences` is for a further stage, at the method's result."""
    a = np.pad(np.vstack([method.a, method.b]), ((0, 0), (0, 1)))
    return Tableau(a, a[-1] + differences, [*method.c, 1])


def _embedded_in_radau(method: Tableau) -> Tableau:
    """A method of order 3 that adds a stage at each end of the step.

    The last stage is implicit. To first order, that multiplies the difference of the two methods by
    (1 − gamma h J)⁻¹, which is how SciPy keeps stiff components from spoiling the estimate.
    """
    gamma = min(np.linalg.eigvals(method.a), key=lambda value: abs(value.imag)).real
    moments = np.array([1 - 2 * gamma, 1 / 2 - gamma, 1 / 3 - gamma])
    weights = np.linalg.solve(np.vander(method.c, increasing=True).T, moments)
    a = np.pad(method.a, 1)
    a[-1] = [gamma, *weights, gamma]
    return Tableau(a, a[-1], [0, *method.c, 1])
