"""Going on after a collective call has raised."""

from collections.abc import Callable
from typing import TypeVar

from pybraid._parallel.communicator import Communicator

T = TypeVar("T")


def attempt(communicator: Communicator, call: Callable[[], T]) -> T | Exception:
    """Collective. `call` must raise on all ranks or none. An interrupt or an exit still ends it."""
    try:
        return call()
    except BaseException as error:
        if all(communicator.all_gather(isinstance(error, Exception))):
            assert isinstance(error, Exception)
            return error
        raise
