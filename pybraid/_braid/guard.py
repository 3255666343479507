"""Running callbacks so that an exception or Ctrl-C on one rank ends the solve on all."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import Any

from pybraid._braid.callbacks import Callbacks
from pybraid._braid.quorum import Quorum
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.failure_notice import FailureNotice

COLLECTIVE_IN_TIME = ("sync", "time_grid")
SECONDS_BETWEEN_LOOKS = 0.02


class Guard:
    """Stands between the core and the callbacks for one call of the core.

    Ranks that may wait for each other inside a callback must stop at the same one, so they vote:
    those that share a vector after each callback that may be collective, and all ranks around
    the callbacks that may be collective in time.

    Attributes:
        error: What a callback has raised on this rank.
        halted: This rank calls the app no more.
        finished: Nor do its partners in space, so that the core need not relay to it any more.
    """

    def __init__(
        self, callbacks: Callbacks, alarm: FailureNotice, space: Quorum, world: Quorum
    ) -> None:
        self._callbacks, self._alarm, self._space, self._world = callbacks, alarm, space, world
        self._alone = space.comm is None
        self.error: BaseException | None = None
        self.halted = self.finished = False
        self._in_callback = self._interruptible = self._interrupted = False
        self._next_look = 0.0

    def relay(self, name: str, arguments: tuple[Any, ...]) -> Any:
        """The callback's answer, or None once the solve has failed."""
        if name in COLLECTIVE_IN_TIME:
            return self._relay_on_all_ranks(name, arguments)
        started = monotonic()
        answer = self._attempt(name, arguments, self._alone)
        if self._alone:
            if self.halted or started >= self._next_look:
                self._vote(self._space, started)
        elif name not in self._callbacks.local:
            self._vote(self._space, started)
        return None if self.halted else answer

    def _relay_on_all_ranks(self, name: str, arguments: tuple[Any, ...]) -> Any:
        if self._world.any(self.halted, monotonic()):
            self.halted = self.finished = True
            return None
        started = monotonic()
        answer = self._attempt(name, arguments, self._world.comm is None)
        self._vote(self._world, started)
        return None if self.halted else answer

    def _attempt(self, name: str, arguments: tuple[Any, ...], interruptible: bool) -> Any:
        self.halted |= name == "halt"  # a neighbour that has failed sends this for a vector
        if self.halted:
            return None
        try:
            self._in_callback, self._interruptible = True, interruptible
            return getattr(self._callbacks, name)(*arguments)
        except BaseException as error:
            self._in_callback = False
            self.error, self.halted = error, True
        finally:
            self._in_callback = False

    def _vote(self, quorum: Quorum, started: float) -> None:
        cut_short = None
        if self.halted:
            cut_short = self.error or RuntimeError("another rank has failed")
        self.accept_interrupt()
        if self.error is not None:
            self._alarm.send()
        if quorum.any(self.halted or self._hears_alarm(), started, cut_short):
            self.halted = self.finished = True

    def _hears_alarm(self) -> bool:
        now = monotonic()
        if now < self._next_look:
            return False
        self._next_look = now + SECONDS_BETWEEN_LOOKS
        return self._alarm.received()

    def on_ctrl_c(self, *signal_and_frame: object) -> None:
        """Raise at once if that strands no other rank, or on the second time; else at a vote."""
        if self._in_callback and (self._interruptible or self._interrupted):
            self._in_callback = False
            raise KeyboardInterrupt
        self._interrupted, self._next_look = True, 0.0

    def accept_interrupt(self) -> None:
        if self._interrupted and self.error is None:
            self.error, self.halted = KeyboardInterrupt(), True

    def raise_error(self) -> None:
        self.accept_interrupt()
        try:
            if self.error is not None:
                raise self.error
        finally:
            self.error, self._interrupted = None, False  # its traceback refers to this guard


@contextmanager
def guarded(
    callbacks: Callbacks, world: Communicator, time: Communicator, grace_period: float
) -> Iterator[Guard]:
    """Collective. On the way out, it raises on every rank if a callback has raised on any."""
    with ExitStack() as stack:
        in_space = world.comm.Split(time.rank) if world.comm and world.size > time.size else None
        space = stack.enter_context(Quorum(in_space, grace_period))  # type: ignore[arg-type]
        everyone = stack.enter_context(Quorum(world.comm and world.comm.Dup(), grace_period))
        guard = Guard(callbacks, stack.enter_context(FailureNotice(world)), space, everyone)
        with _handling_ctrl_c(guard), world.failing_together():
            yield guard
            guard.raise_error()
    guard.raise_error()  # Ctrl-C may have come during the last exchange


@contextmanager
def _handling_ctrl_c(guard: Guard) -> Iterator[None]:
    """A handler of the user's own stays in place."""
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, guard.on_ctrl_c)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
