"""What the user's problems have in common: little is known of them but the initial state."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pybraid._model.defaults import Defaults, exponent_count
from pybraid._model.types import Array
from pybraid._propagators.system import Dynamics, PropagatorFactory, System

DEFAULT_RANK = 8
RELATIVE_TOL = 1e-8
WRONG_DERIVATIVE = 1e-3  # a relative difference that finite differences do not explain

# From y and v: the name of the user's derivative, its product with v at y, and that by differences.
DerivativeComparison = Callable[[Array, Array], tuple[str, Array, Array] | None]


def user_system(propagators: PropagatorFactory, start: Array, method: str | None) -> System:
    delta_rank = min(start.size, DEFAULT_RANK)
    defaults = Defaults(
        method=method,
        relaxation="FCF",
        tol=RELATIVE_TOL,
        tol_is_relative=True,
        coarsening=(4,),
        rank=delta_rank,
        rank_without_growth=0,
        spectrum_rank=exponent_count(start.size, delta_rank),
    )
    return System(Dynamics(start.size, partial(_bound, start)), propagators, defaults)


def initial_sizes(start: Array, change: Array) -> Array:
    """The size of each entry, given how a first step might change it; 0 if that is not known."""
    reach = np.nan_to_num(np.abs(change), posinf=0)
    sizes: Array = np.maximum(np.abs(start).ravel(), 1e-3 * reach)
    return sizes


def _bound(start: Array, last_sizes: list[float]) -> float:
    """Nothing bounds the solution. But growth that is steep, and steeper from step to step, is a
    blow-up that the span has cut short."""
    if len(last_sizes) < 3 or min(last_sizes) == 0:
        return math.inf
    first, second, third = last_sizes
    explosive = second > 2 * first and third / second > max(10, 2 * second / first)
    return 100 * (float(np.abs(start).max()) or first) if explosive else math.inf


def check_repeatable(name: str, evaluate: Callable[[], Array]) -> str:
    """A sentence that says so if the function gives two values for one argument."""
    try:
        first, second = evaluate(), evaluate()
    except Exception:
        return ""  # a diagnosis must not lose the result
    if np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True):
        return ""
    return f"Check {name}: it gives two values for the same arguments, as if it were random."


def check_derivative(compare: DerivativeComparison, start: Array) -> str:
    """A sentence that says so if the user's derivative is wrong near the start."""
    nudge, v = np.random.default_rng(0).uniform(0, 1, (2, start.size))
    y = start.ravel()
    y = y + 0.01 * (np.abs(y).max() or 1) * nudge  # off any symmetry that hides a fault
    try:
        compared = compare(y, v)
    except Exception:
        return ""  # this state is not on the solution, so its error must not lose the result
    if compared is None:
        return ""
    name, given, wanted = compared
    gap = np.linalg.norm(given - wanted) / (np.linalg.norm(wanted) or 1)
    if not gap > WRONG_DERIVATIVE:
        return ""
    return f"Check {name}: near y0, it differs from finite differences by {gap:.1%}."
