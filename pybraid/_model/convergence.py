"""How a solve has ended, in the form that all solvers share."""

import warnings
from typing import NamedTuple, Protocol


class ConvergenceWarning(RuntimeWarning):
    """A solve has ended without a solution, or an analysis with a doubtful one.

    It is a `RuntimeWarning`. Its text is the `message` of the result, which says what to change.

    Examples
    --------
    To get an exception instead:

    >>> import warnings
    >>> import pybraid
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", pybraid.ConvergenceWarning)
    ...     try:
    ...         pybraid.solve(lambda t, y: y**2, (0, 2), 1.0, steps=1000)  # infinite at t = 1
    ...     except pybraid.ConvergenceWarning as warning:
    ...         print("blew up" in str(warning))
    True
    """


class Convergence(NamedTuple):
    converged: bool
    message: str
    diverged: bool = False


class HasConvergence(Protocol):
    @property
    def converged(self) -> bool: ...
    @property
    def message(self) -> str: ...


def warn_unless_converged(result: HasConvergence, stacklevel: int) -> None:
    """`stacklevel` counts from the caller, as if it called `warnings.warn` itself."""
    if not result.converged:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=stacklevel + 1)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
