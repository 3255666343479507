"""Methods from the textbooks that have no name in pybraid, and the order of every method."""

import numpy as np
from scipy.integrate import RK45

from pybraid import Tableau
from pybraid._methods.catalogue import radau

R = np.sqrt(3) / 6
OTHERS = {
    "one_stage_euler": Tableau([[0]], [1]),
    "midpoint": Tableau([[0, 0], [1 / 2, 0]], [0, 1]),
    "implicit_midpoint": Tableau([[1 / 2]], [1]),
    "lobatto3b": Tableau([[1 / 2, 0], [1 / 2, 0]], [1 / 2, 1 / 2]),
    "kutta3": Tableau([[0, 0, 0], [1 / 2, 0, 0], [-1, 2, 0]], [1 / 6, 2 / 3, 1 / 6]),
    "radau3": Tableau([[5 / 12, -1 / 12], [3 / 4, 1 / 4]], [3 / 4, 1 / 4]),
    "gauss4": Tableau([[1 / 4, 1 / 4 - R], [1 / 4 + R, 1 / 4]], [1 / 2, 1 / 2]),
    "lobatto3a4": Tableau(
        [[0, 0, 0], [5 / 24, 1 / 3, -1 / 24], [1 / 6, 2 / 3, 1 / 6]], [1 / 6, 2 / 3, 1 / 6]
    ),
    # The explicit stage comes last, so that all three make one singular block.
    "shuffled": Tableau(
        [[1 / 3, -1 / 24, 5 / 24], [2 / 3, 1 / 6, 1 / 6], [0, 0, 0]], [2 / 3, 1 / 6, 1 / 6]
    ),
    "dormand_prince": Tableau(np.pad(RK45.A, [(0, 0), (0, 1)]), RK45.B),
    "radau5": radau(3),
}
ORDERS = {
    **dict.fromkeys(["euler", "backward_euler", "one_stage_euler"], 1),
    **dict.fromkeys(["trapezoid", "heun", "lobatto3c", "sdirk2"], 2),
    **dict.fromkeys(["midpoint", "implicit_midpoint", "lobatto3b"], 2),
    **dict.fromkeys(["sdirk3", "kutta3", "radau3"], 3),
    **dict.fromkeys(["rk4", "gauss4", "lobatto3a4", "shuffled"], 4),
    **dict.fromkeys(["dormand_prince", "radau5"], 5),
}
