"""What the planner expects of a solve."""

from dataclasses import dataclass

from pybraid._model.settings import Settings


@dataclass(frozen=True)
class Forecast:
    """The settings that `solve` would use, and the speed-up to expect. `plan` returns it.

    Attributes
    ----------
    settings : Settings
        The keywords of `solve` as attributes, as in `Result.settings`.
    ranks : int
        The number of MPI ranks that the plan is for.
    speedup : float
        The expected time of `levels=1` with the same f, over that of the solve. It comes from
        counts and stated costs, not from a clock, and may well be off by half.
    break_even : int or None
        About the fewest ranks on which MGRIT is expected to beat `levels=1`. None
        if it is not expected to on any number, or if `levels=1` was asked for.

    Examples
    --------
    >>> import pybraid
    >>> ks = pybraid.problems.KuramotoSivashinsky(nx=512)
    >>> forecast = pybraid.plan(ks, (0, 90), ks.initial_state(), steps=32768, ranks=1)
    >>> forecast.speedup < 1 < forecast.break_even
    True
    """

    settings: Settings
    ranks: int
    speedup: float
    break_even: int | None


def describe_loss(forecast: Forecast) -> str:
    """For a solve that is expected to be slower than sequential stepping."""
    wins = "on no number of ranks"
    if forecast.break_even is not None:
        wins = f"from about {forecast.break_even} ranks"
    return (
        f"Here, sequential stepping is expected to be faster: MGRIT would win {wins}. "
        'Use levels="fastest" to get whichever is quicker.'
    )
