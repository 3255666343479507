"""How a method treats y' = λ y: a step multiplies y by R(h λ)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pybraid._methods.tableau import Tableau

FAR = 1e7  # stands for infinity, and leaves R a few digits
FREQUENCIES = np.geomspace(1e-2, FAR, 91)


def _largest_growth(method: Tableau, points: ArrayLike) -> float:
    """Of |R(z)| at these z, by Cramer's rule."""
    z = np.reshape(points, (-1, 1, 1))
    matrix = np.eye(len(method.b)) - z * method.a
    with np.errstate(all="ignore"):
        return float(abs(np.linalg.det(matrix + z * method.b) / np.linalg.det(matrix)).max())


@lru_cache(maxsize=256)
def is_a_stable(method: Tableau) -> bool:
    no_pole_on_the_left = np.linalg.eigvals(method.a).real.min() > -1e-7
    return no_pole_on_the_left and _largest_growth(method, 1j * FREQUENCIES) < 1 + 1e-6


def is_l_stable(method: Tableau) -> bool:
    return _largest_growth(method, -FAR) < 1e-4 and is_a_stable(method)
