"""Deferring signals while HDF5 runs."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def deferred() -> Iterator[None]:
    """Signals wait for the end of the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with ExitStack() as stack:
        arrived = stack.enter_context(ExitStack())  # unwinds last, with the old handlers back
        for number in (
            signal.SIGINT,
            signal.SIGTERM,
            signal.SIGHUP,
            signal.SIGUSR1,
            signal.SIGUSR2,
        ):
            if callable(handler := signal.getsignal(number)):
                stack.callback(signal.signal, number, handler)
                signal.signal(number, lambda got, _: arrived.callback(signal.raise_signal, got))
        yield
