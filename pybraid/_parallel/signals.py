"""Holding Ctrl-C back until the ranks can leave together.

A rank that left between two collective calls would leave the others waiting in the second.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any


class _State(threading.local):
    is_allowed = False
    pending: Callable[[], object] | None = None


_state = _State()


@contextmanager
def held(needed: bool) -> Iterator[None]:
    """Within this, SIGINT's handler runs only within `allowed`, or at the end."""
    handler = signal.getsignal(signal.SIGINT)
    if not (needed and callable(handler) and threading.current_thread() is threading.main_thread()):
        yield
        return
    signal.signal(signal.SIGINT, partial(_handle_or_hold, handler))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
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
