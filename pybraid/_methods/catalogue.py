"""The methods that have a name."""

import math
from functools import cache
from typing import Any

import numpy as np

from pybraid._methods.tableau import Tableau


def _ending_on_last_stage(*rows: list[float]) -> Tableau:
    return Tableau(rows, rows[-1])


def theta_euler(theta: float) -> Tableau:
    """u⁺ = u + h [θ f(u) + (1 − θ) f(u⁺)]: forward Euler at θ = 1, backward Euler at 0."""
    return _ending_on_last_stage([0, 0], [theta, 1 - theta])


def radau(stages: int) -> Tableau:
    """Radau IIA, the L-stable collocation method of order 2 stages − 1."""
    roots = np.polynomial.Legendre([0] * (stages - 1) + [-1, 1]).roots()
    nodes = (1 + np.real(roots)) / 2
    nodes[-1] = 1
    powers = np.vander(nodes, increasing=True)
    integrals = powers * nodes[:, np.newaxis] / np.arange(1, stages + 1)
    a = np.linalg.solve(powers.T, integrals.T).T
    return Tableau(a, a[-1], nodes)


def _explicit(rows: list[list[float]], b: list[float]) -> Tableau:
    return Tableau([row + [0] * (len(b) - len(row)) for row in [[], *rows]], b)


# The fifth-order half of the pair of Dormand and Prince (1980).
DORMAND_PRINCE = _explicit(
    [
        [1 / 5],
        [3 / 40, 9 / 40],
        [44 / 45, -56 / 15, 32 / 9],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    ],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
)

# The L-stable singly diagonally implicit methods of Alexander (1977).
G2 = 1 - math.sqrt(1 / 2)
G3 = 0.43586652150845899942  # a root of 6 x³ − 18 x² + 9 x − 1

METHODS = {
    "euler": theta_euler(1),
    "backward_euler": theta_euler(0),
    "trapezoid": theta_euler(1 / 2),
    "heun": _explicit([[1]], [1 / 2, 1 / 2]),
    "rk4": _explicit([[1 / 2], [0, 1 / 2], [0, 0, 1]], [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
    "lobatto3c": _ending_on_last_stage([1 / 2, -1 / 2], [1 / 2, 1 / 2]),
    "sdirk2": _ending_on_last_stage([G2, 0], [1 - G2, G2]),
    "sdirk3": _ending_on_last_stage(
        [G3, 0, 0],
        [(1 - G3) / 2, G3, 0],
        [(-6 * G3**2 + 16 * G3 - 1) / 4, (6 * G3**2 - 20 * G3 + 5) / 4, G3],
    ),
}
SCIPY_METHODS = "RK23", "RK45", "DOP853", "Radau"  # these can also estimate their errors
METHOD_NAMES = *METHODS, *SCIPY_METHODS


def tableau_of(method: str | Tableau) -> Tableau:
    if isinstance(method, Tableau):
        return method
    return METHODS[method] if method in METHODS else _scipy_tableau(method)


def scipy_solver(method: str) -> Any:
    import scipy.integrate  # slow to load

    return getattr(scipy.integrate, method)


@cache
def _scipy_tableau(method: str) -> Tableau:
    if method == "Radau":
        return radau(3)
    solver = scipy_solver(method)
    a = np.pad(solver.A, ((0, 0), (0, solver.n_stages - solver.A.shape[1])))
    return Tableau(a, solver.B, solver.C)
