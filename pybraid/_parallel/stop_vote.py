"""Deciding together whether to go on, among ranks whose callbacks may wait for each other."""

from __future__ import annotations

import os
import sys
import time
import traceback
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

GRACE_PERIOD = 5.0
SLOWNESS = 10  # a callback may take so many times longer than any before it


class StopVote:
    """A context that owns `comm`, on which its ranks vote. None stands for a lone rank."""

    def __init__(self, comm: Intracomm | None, grace_period: float) -> None:
        self.comm = comm
        self._grace_period = grace_period
        self._longest = 0.0
        self._mine, self._count = np.zeros(1, np.intc), np.zeros(1, np.intc)

    def __enter__(self) -> StopVote:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.comm is not None:
            self.comm.Free()

    def any(self, stop: bool, started: float, cut_short: BaseException | None = None) -> bool:
        """Whether any rank votes to stop, after a callback that this one `started` at that time.

        If an exception has cut the callback short here, the others may wait inside it for ever.
        Nothing can release them, so the job is aborted unless they vote within the time limit.
        """
        if self.comm is None:
            return stop
        from mpi4py.MPI import SUM

        self._mine[0] = stop
        request = self.comm.Iallreduce(self._mine, self._count, SUM)
        time_limit = self._grace_period + SLOWNESS * self._longest
        deadline = time.monotonic() + time_limit
        while not request.Test():
            if cut_short is not None and time.monotonic() > deadline:
                _abort(cut_short, time_limit)
            os.sched_yield()
        self._longest = max(self._longest, time.monotonic() - started)
        return bool(self._count[0])


def _abort(error: BaseException, time_limit: float) -> None:
    from mpi4py.MPI import COMM_WORLD

    try:
        print(
            *traceback.format_exception(error),
            f"pybraid: rank {COMM_WORLD.rank} has waited {time_limit:.1f} s for ranks that seem to "
            "be waiting for it inside a callback; aborting the job",
            sep="",
            file=sys.stderr,
            flush=True,
        )
        time.sleep(0.2)  # a launcher drops the output that it has not passed on yet
    finally:
        COMM_WORLD.Abort(1)
