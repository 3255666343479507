"""Runge-Kutta methods as data, and the θ methods that imitate them on coarse levels."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pybraid._types import Array


class Tableau:
    """The Butcher tableau of Y = u + h a f(Y), u⁺ = u + h b·f(Y)."""

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a: Array = np.array(a, dtype=float)
        self.b: Array = np.array(b, dtype=float)
        if self.b.ndim != 1 or self.a.shape != 2 * self.b.shape:
            raise ValueError("a must be square, with a row for each weight in b")
        if not math.isclose(self.b.sum(), 1):
            raise ValueError("the weights b must sum to 1")

    @property
    def explicit(self) -> bool:
        return not np.triu(self.a).any()

    def stage_weights(self) -> Array:
        """The d for which u⁺ = u + d·(Y − u). Unlike b, it needs no f, which stiffness spoils."""
        if np.array_equal(self.b, self.a[-1]):
            return np.array([0.0] * (len(self.b) - 1) + [1.0])
        return np.linalg.solve(self.a.T, self.b).astype(float)


def theta_euler(theta: float) -> Tableau:
    """u⁺ = u + h [θ f(u) + (1 − θ) f(u⁺)]: forward Euler at θ = 1, backward Euler at 0."""
    weights = [theta, 1 - theta]
    return Tableau([[0.0, 0.0], weights], weights)


LOBATTO_IIIA = Tableau([[0.0, 0.0], [1 / 2, 1 / 2]], [1 / 2, 1 / 2])
LOBATTO_IIIB = Tableau([[1 / 2, 0], [1 / 2, 0]], [1 / 2, 1 / 2])
LOBATTO_IIIC = Tableau([[1 / 2, -1 / 2], [1 / 2, 1 / 2]], [1 / 2, 1 / 2])
LOBATTO_IIIC_STAR = Tableau([[0, 0], [1, 0]], [1 / 2, 1 / 2])


def theta_lobatto(m: int) -> Tableau:
    """The L-stable blend whose stability function is that of m Lobatto IIIC steps, to O(z⁴)."""
    theta = 1 - math.sqrt(3 * m**2 + 6) / (3 * m)
    theta_c = 2 / 3 + 1 / (3 * m**2) - theta
    a = theta * (LOBATTO_IIIA.a + LOBATTO_IIIB.a) + theta_c * LOBATTO_IIIC.a
    return Tableau(a + (1 - 2 * theta - theta_c) * LOBATTO_IIIC_STAR.a, LOBATTO_IIIC.b)


@dataclass(frozen=True)
class Method:
    fine: Tableau
    imitation: Callable[[int], Tableau]  # one step that stands for m fine ones

    def tableau(self, stride: int, theta: bool) -> Tableau:
        """The method for a level whose steps are `stride` fine steps long."""
        return self.imitation(stride) if theta and stride > 1 else self.fine


METHODS = {
    "euler": Method(theta_euler(1), lambda m: theta_euler((m + 1) / (2 * m))),
    "backward_euler": Method(theta_euler(0), lambda m: theta_euler((m - 1) / (2 * m))),
    "lobatto3c": Method(LOBATTO_IIIC, theta_lobatto),
}
