"""Whether MGRIT on a laid-out grid is quicker than stepping under SciPy's step control."""

from pybraid._methods.embedded import error_estimator
from pybraid._mgrit.adaptive.layout import looseness
from pybraid._model.tolerances import Tolerances
from pybraid._model.types import Array

# The sweep and the coarsest level are both sequential, so each must take far fewer steps.
LEAST_SAVING = 3
# The fine level is swept several times, which only batches or many ranks make up for.
FEWEST_RANKS, LARGEST_BATCHED_STATE = 16, 64
SMALL_STATE = 8  # above it, the columns of a batch are no longer cheap beside the call
FEWEST_STEPS = 256  # that repay the planning of a window


def mgrit_may_win(
    method: str, tolerances: Tolerances, state: Array, has_batches: bool, ranks: int
) -> bool:
    saving = looseness(tolerances, state) ** (1 / error_estimator(method).power)
    if ranks >= FEWEST_RANKS:
        return bool(saving >= LEAST_SAVING)
    is_batched = has_batches and state.size <= LARGEST_BATCHED_STATE
    return is_batched and bool(saving >= LEAST_SAVING * max(state.size / SMALL_STATE, 1))
