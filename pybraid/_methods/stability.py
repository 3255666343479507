"""How a method treats y' = λ y: a step multiplies y by R(h λ)."""

from functools import lru_cache

import numpy as np

from pybraid._methods.tableau import Tableau

FAR = 1e7  # stands for infinity, and leaves R a few digits
FREQUENCIES = np.geomspace(1e-2, FAR, 91)


def _growth(method: Tableau, z: complex) -> float:
    """|R(z)|, by Cramer's rule."""
    matrix = np.eye(len(method.b)) - z * method.a
    with np.errstate(all="ignore"):
        return float(abs(np.linalg.det(matrix + z * method.b) / np.linalg.det(matrix)))


@lru_cache(maxsize=256)
def is_a_stable(method: Tableau) -> bool:
    no_pole_on_the_left = np.linalg.eigvals(method.a).real.min() > -1e-7
    return no_pole_on_the_left and all(_growth(method, 1j * y) < 1 + 1e-6 for y in FREQUENCIES)


def is_l_stable(method: Tableau) -> bool:
    return _growth(method, -FAR) < 1e-4 and is_a_stable(method)
