"""A Runge-Kutta method, and what can be read off its coefficients."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pybraid._methods.order_conditions import Array, Tree, exact_weight, trees, weight

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

HIGHEST_ORDER = 8  # that is looked for
TYPED_DIGITS = 1e-7  # the conditions allow for coefficients copied from a book


def _coefficients(name: str, values: ArrayLike) -> Array:
    try:
        array = np.array((np.asarray(values, dtype=object) * 1.0).tolist())  # also from fractions
        array = array.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a full array of real numbers, zeros included") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    array.flags.writeable = False
    return array


class Tableau:
    """The Butcher tableau of a Runge-Kutta method, explicit or implicit.

    Y[i] = y + h Σ a[i, j] f(t + c[j] h, Y[j]),    y⁺ = y + h Σ b[j] f(t + c[j] h, Y[j]).

    Parameters
    ----------
    a : array_like, shape (s, s)
        The coefficients of the s stages, zeros included. Fractions are accepted.
    b : array_like, shape (s,)
        The weights, which sum to 1.
    c : array_like, shape (s,), optional
        The nodes. Default: the row sums of `a`.

    References
    ----------
    Hairer, Nørsett and Wanner, "Solving Ordinary Differential Equations I", chapter II.

    Examples
    --------
    >>> import pybraid
    >>> midpoint = pybraid.Tableau([[0, 0], [1 / 2, 0]], [0, 1])
    >>> midpoint.order
    2
    >>> result = pybraid.solve(lambda t, y: -y, (0, 1), 1.0, steps=100, method=midpoint)
    >>> print(f"{result.last:.4f}")
    0.3679
    """

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike | None = None) -> None:
        self._a, self._b = _coefficients("a", a), _coefficients("b", b)
        if self.b.ndim != 1 or self.a.shape != 2 * self.b.shape:
            raise ValueError("a must be square, with a row for each weight in b")
        if abs(self.b.sum() - 1) > TYPED_DIGITS:
            raise ValueError(f"the weights b must sum to 1, not {self.b.sum():.10g}")
        sums = self.a.sum(axis=1)
        sums[np.abs(sums - 1) < 1e-14] = 1  # so that a stage at the end of a step is just there
        self._c = _coefficients("c", sums if c is None else c)
        if self.c.shape != self.b.shape:
            raise ValueError("c must have a node for each weight in b")

    @property
    def a(self) -> Array:
        """The coefficients of the stages; read-only."""
        return self._a

    @property
    def b(self) -> Array:
        """The weights; read-only."""
        return self._b

    @property
    def c(self) -> Array:
        """The nodes; read-only."""
        return self._c

    @cached_property
    def order(self) -> int:
        """The order of accuracy where f does not depend on t, or 8 if it is higher."""
        for nodes in range(2, HIGHEST_ORDER + 1):
            if any(abs(self._error(t)) > TYPED_DIGITS * exact_weight(t) for t in trees(nodes)):
                return nodes - 1
        return HIGHEST_ORDER

    @property
    def _explicit(self) -> bool:
        return not np.triu(self.a).any()

    def _error(self, tree: Tree) -> float:
        return weight(tree, self.a, self.b) - exact_weight(tree)

    def _key(self) -> tuple[float, ...]:
        return (*self.a.flat, *self.b, *self.c)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tableau) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"Tableau(a={self.a.tolist()}, b={self.b.tolist()}, c={self.c.tolist()})"
