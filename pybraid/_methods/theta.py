"""θ methods: one coarse step that agrees with m fine steps to a higher order than either has.

If the fine method has the order p, then m of its steps, seen as one, have the exact weight on every
tree of up to p nodes, and 1 / m^p of its error on those of p + 1. Each family below takes on all
these weights, and so gains an order on nonlinear problems too. docs/methods.md has the formulas.
"""

import math
from functools import lru_cache

import numpy as np

from pybraid._methods.catalogue import DORMAND_PRINCE, METHODS, radau, theta_euler
from pybraid._methods.order_conditions import LEAF, Tree, exact_weight
from pybraid._methods.stability import is_a_stable, is_l_stable
from pybraid._methods.tableau import HIGHEST_ORDER, Tableau

# Rooted trees, with their numbers of nodes.
CHAIN_2: Tree = (LEAF,)
BUSHY_3: Tree = (LEAF, LEAF)
CHAIN_3: Tree = (CHAIN_2,)  # the unbranched trees are the terms of the stability function
CHAIN_4: Tree = (CHAIN_3,)

EXPLICIT_PARTNERS = {2: METHODS["rk4"], 3: METHODS["rk4"], 4: DORMAND_PRINCE}

NO_MATCH = (
    f"no theta method matches a method of order {HIGHEST_ORDER} or more, so coarse levels take "
    "longer steps of the method itself; theta=False silences this"
)


def has_theta_method(fine: Tableau) -> bool:
    return fine.order < HIGHEST_ORDER


def can_stay_explicit(fine: Tableau) -> bool:
    return fine._explicit and fine.order in EXPLICIT_PARTNERS


@lru_cache(maxsize=256)
def theta_method(fine: Tableau, m: int, explicit: bool = False) -> Tableau:
    """The θ method for m steps of `fine`. An explicit one is far cheaper, and less stable."""
    if m == 1:
        return fine
    if fine.order == 1:
        return theta_euler(1 - _target(fine, m, CHAIN_2))
    if explicit:
        return _blend(fine, m, EXPLICIT_PARTNERS[fine.order])
    two_stages = _lobatto_family(fine, m) if fine.order == 2 else None
    return two_stages or _blend(fine, m, radau((fine.order + 3) // 2))


def _target(fine: Tableau, m: int, tree: Tree) -> float:
    """The weight that m fine steps give a tree of order + 1 nodes."""
    return exact_weight(tree) + fine._error(tree) / float(m) ** fine.order


def _lobatto_family(fine: Tableau, m: int) -> Tableau | None:
    """The blends of Lobatto IIIA, IIIB, IIIC and IIIC*: b = (½, ½) and c = ½ ∓ spread.

    None if no member matches, or if it would lose the fine method's A-stability."""
    spread_squared = _target(fine, m, BUSHY_3) - 1 / 4
    if not 1e-3 < spread_squared <= 1 / 4 or _target(fine, m, CHAIN_3) > 1 / 4 - 1e-3:
        return None
    first, second = 1 / 2 - math.sqrt(spread_squared), 1 / 2 + math.sqrt(spread_squared)
    trace, determinant = _trace_and_determinant(fine, m)
    x = (determinant + first * second - first * trace) / (second - first)
    y = trace - x
    coarse = Tableau([[x, first - x], [second - y, y]], [1 / 2, 1 / 2])
    return coarse if is_a_stable(coarse) or not is_a_stable(fine) else None


def _trace_and_determinant(fine: Tableau, m: int) -> tuple[float, float]:
    """T and D fix the stability function, (1 + (1 − T) z + (½ − T + D) z²) / (1 − T z + D z²)."""
    cubic = _target(fine, m, CHAIN_3)  # = T / 2 − D
    if is_l_stable(fine):
        trace = 1 - 2 * cubic  # ½ − T + D = 0
    else:
        trace = (_quartic_target(fine, m) - cubic / 2) / (cubic - 1 / 4)
    return trace, trace / 2 - cubic


def _quartic_target(fine: Tableau, m: int) -> float:
    """The coefficient of z⁴ in R(z / m)^m, from the series of log R, for a method of order 2."""
    cubic, quartic = fine._error(CHAIN_3), fine._error(CHAIN_4) - fine._error(CHAIN_3)
    return exact_weight(CHAIN_4) + cubic / float(m) ** 2 + quartic / float(m) ** 3


def _blend(fine: Tableau, m: int, partner: Tableau) -> Tableau:
    """θ Φ_fine + (1 − θ) Φ_partner, for a partner of a higher order. Weights blend as the steps do,
    so one θ meets the conditions of all trees. The blend is A- or L-stable if both methods are."""
    theta, second = float(m) ** -fine.order, len(fine.b)
    apart = np.zeros((second, len(partner.b)))
    a = np.block([[fine.a, apart], [apart.T, partner.a]])
    b = np.concatenate([theta * fine.b, (1 - theta) * partner.b])
    if partner._explicit and fine.c[0] == 0:  # the two begin with the same stage
        a[:, 0], b[0] = a[:, 0] + a[:, second], b[0] + b[second]
        a[:, second] = b[second] = 0
    return Tableau(a, b, np.concatenate([fine.c, partner.c]))
