"""Running callbacks so that an exception or Ctrl-C on one rank ends the solve on all."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from time import monotonic
from typing import Any

from pybraid._braid.callbacks import Callbacks
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.failure_notice import FailureNotice
from pybraid._parallel.signals import handled_by
from pybraid._parallel.stop_vote import StopVote

COLLECTIVE_IN_TIME = ("sync", "time_grid")
SECONDS_BETWEEN_POLLS = 0.02


class CallbackRunner:
    """Runs the callbacks during one call of the core, and keeps the first exception.

    Ranks that may wait for each other inside a callback must stop at the same one, so they vote:
    those that share a vector after each callback that may be collective, and all ranks around
    the callbacks that may be collective in time.

    Attributes:
        error: What a callback has raised on this rank.
        halted: This rank has stopped calling the app.
        finished: So have the ranks that share its vectors, so no further vote is needed.
    """

    def __init__(
        self,
        callbacks: Callbacks,
        failure_notice: FailureNotice,
        space: StopVote,
        all_ranks: StopVote,
    ) -> None:
        self._callbacks, self._failure_notice, self._space, self._all_ranks = (
            callbacks,
            failure_notice,
            space,
            all_ranks,
        )
        self._alone = space.comm is None
        self.error: BaseException | None = None
        self.halted = self.finished = False
        self._in_callback = self._interruptible = self._interrupted = False
        self._next_poll = 0.0

    def relay(self, name: str, arguments: tuple[Any, ...]) -> Any:
        """The callback's answer, or None once the solve has failed."""
        if name in COLLECTIVE_IN_TIME:
            return self._relay_on_all_ranks(name, arguments)
        started = monotonic()
        answer = self._attempt(name, arguments, self._alone)
        if self._alone:
            if self.halted or started >= self._next_poll:
                self._vote(self._space, started)
        elif name not in self._callbacks.local:
            self._vote(self._space, started)
        return None if self.halted else answer

    def _relay_on_all_ranks(self, name: str, arguments: tuple[Any, ...]) -> Any:
        if self._all_ranks.any(self.halted, monotonic()):
            self.halted = self.finished = True
            return None
        started = monotonic()
        answer = self._attempt(name, arguments, self._all_ranks.comm is None)
        self._vote(self._all_ranks, started)
        return None if self.halted else answer

    def _attempt(self, name: str, arguments: tuple[Any, ...], interruptible: bool) -> Any:
        self.halted |= name == "halt"  # a neighbour that has failed sends this in place of a vector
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

    def _vote(self, stop_vote: StopVote, started: float) -> None:
        cut_short = None
        if self.halted:
            cut_short = self.error or RuntimeError("another rank has failed")
        self.accept_interrupt()
        if self.error is not None:
            self._failure_notice.send()
        if stop_vote.any(self.halted or self._other_rank_has_failed(), started, cut_short):
            self.halted = self.finished = True

    def _other_rank_has_failed(self) -> bool:
        now = monotonic()
        if now < self._next_poll:
            return False
        self._next_poll = now + SECONDS_BETWEEN_POLLS
        return self._failure_notice.received()

    def on_ctrl_c(self, *signal_and_frame: object) -> None:
        """Raise at once if no other rank would be left waiting, or if pressed twice.

        Otherwise the interrupt takes effect at the next vote.
        """
        if self._in_callback and (self._interruptible or self._interrupted):
            self._in_callback = False
            raise KeyboardInterrupt
        self._interrupted, self._next_poll = True, 0.0

    def accept_interrupt(self) -> None:
        if self._interrupted and self.error is None:
            self.error, self.halted = KeyboardInterrupt(), True

    def raise_error(self) -> None:
        self.accept_interrupt()
        try:
            if self.error is not None:
                raise self.error
        finally:
            self.error, self._interrupted = None, False  # its traceback refers to this runner


@contextmanager
def running_callbacks(
    callbacks: Callbacks, all_ranks: Communicator, time: Communicator, grace_period: float
) -> Iterator[CallbackRunner]:
    """Collective. On the way out, it raises on every rank if a callback has raised on any."""
    comm = all_ranks.comm
    in_space = comm.Split(time.rank) if comm and all_ranks.size > time.size else None
    with (
        StopVote(in_space, grace_period) as space_vote,  # type: ignore[arg-type]
        StopVote(comm and comm.Dup(), grace_period) as global_vote,
        FailureNotice(all_ranks) as failure_notice,
    ):
        runner = CallbackRunner(callbacks, failure_notice, space_vote, global_vote)
        with _handling_ctrl_c(runner), all_ranks.failing_together():
            yield runner
            runner.raise_error()
    runner.raise_error()  # Ctrl-C may have come during the last exchange


def _handling_ctrl_c(runner: CallbackRunner) -> AbstractContextManager[None]:
    """A handler of the user's own stays in place."""
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return handled_by(signal.SIGINT, runner.on_ctrl_c) if is_default else nullcontext()
