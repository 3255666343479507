"""Deferring signals, until the MPI ranks can leave together or a file is consistent."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType
from typing import Any

DEFERRED = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2


class _State(threading.local):
    is_allowed = False
    pending: Callable[[], object] | None = None


_state = _State()


@contextmanager
def handled_by(number: int, handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Replace a signal's handler within the block, if that is Python's and this thread can."""
    before = signal.getsignal(number)
    if not callable(before) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def deferred() -> Iterator[None]:
    """The usual signals wait for the end of the block."""
    with ExitStack() as arrived, ExitStack() as handlers:
        for number in DEFERRED:
            handlers.enter_context(
                handled_by(number, lambda got, _: arrived.callback(signal.raise_signal, got))
            )
        yield


@contextmanager
def held(needed: bool) -> Iterator[None]:
    """Within this, SIGINT's handler runs only within `allowed`, or at the end.

    A rank that left between two collective calls would leave the others waiting in the second.
    """
    handler = signal.getsignal(signal.SIGINT)
    if not (needed and callable(handler)):
        yield
        return
    try:
        with handled_by(signal.SIGINT, partial(_handle_or_hold, handler)):
            yield
    finally:
        _deliver()


@contextmanager
def allowed() -> Iterator[None]:
    """What has been held arrives after the block, which other ranks may be waiting in."""
    before, _state.is_allowed = _state.is_allowed, True
    try:
        yield
    finally:
        _state.is_allowed = before
    _deliver()


def _handle_or_hold(handler: Callable[..., Any], number: int, frame: FrameType | None) -> None:
    _state.pending = partial(handler, number, frame)
    if _state.is_allowed:
        _deliver()


def _deliver() -> None:
    pending, _state.pending = _state.pending, None
    if pending is not None:
        pending()
