"""Telling the other ranks of an exception at once, and not at the end of their sweep."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pybraid._parallel.communicator import Communicator

if TYPE_CHECKING:
    from mpi4py.MPI import Request


class FailureNotice:
    """A context for one solve. Entering and leaving it are collective; nothing else waits."""

    def __init__(self, communicator: Communicator) -> None:
        self._communicator = communicator
        self._sent: list[Request] = []

    def __enter__(self) -> FailureNotice:
        self._comm = None if self._communicator.comm is None else self._communicator.comm.Dup()
        return self

    def send(self) -> None:
        if self._comm is not None and not self._sent and not self.received():
            others = [
                rank for rank in range(self._communicator.size) if rank != self._communicator.rank
            ]
            self._sent = [self._comm.Isend(b"", rank) for rank in others]

    def received(self) -> bool:
        """Whether another rank has sent one."""
        return self._comm is not None and self._comm.Iprobe()

    def __exit__(self, *exception: object) -> None:
        if self._comm is None:
            return
        for rank, has_sent in enumerate(self._comm.allgather(bool(self._sent))):
            if has_sent and rank != self._communicator.rank:
                self._comm.Recv(bytearray(), rank)
        for request in self._sent:
            request.Wait()
        self._comm.Free()
