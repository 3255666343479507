"""Reading the last committed state of a file, while another process may be writing it."""

from __future__ import annotations

import errno
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import h5py

from . import journal, locks
from .journal import Patch, View
from .locks import COMMITTING, READING
from .paths import errors_naming, open_regular
from .stream import as_hdf5
from .superblock import committed_state

COARSEST_CLOCK = 2.0  # seconds between two modification times, on FAT


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """The last committed state of a file, which is never written to.

    A run in another process waits for the block, but not for ever. If it went on and changed what
    was read, leaving the block raises an OSError: trust nothing that was read until then.
    """
    with ExitStack() as stack:
        fd = open_regular(path, os.O_RDONLY)
        stack.callback(os.close, fd)
        stack.callback(locks.set_flag, fd, READING, False)  # a forked process may share `fd`
        locks.wait_until(lambda: _start_reading(fd), locks.PATIENCE)
        with errors_naming(path):
            snapshot = Snapshot(fd, path)
        stack.enter_context(snapshot.registered())
        try:
            with as_hdf5(snapshot, "r", path) as file:
                yield file
        except Exception:
            snapshot.verify()
            raise
        snapshot.verify()


def _start_reading(fd: int) -> bool:
    """Each side sets its flag before it looks for the other's, and the reader gives way."""
    locks.set_flag(fd, READING, True)
    if committing := locks.is_set_elsewhere(fd, COMMITTING):
        locks.set_flag(fd, READING, False)
    return not committing


_snapshots: dict[Snapshot, os.stat_result] = {}


class Snapshot(View):
    """A committed state that notices, even without locks, if it changed while being read."""

    def __init__(self, fd: int, path: Path) -> None:
        self._path = path
        self._status = os.fstat(fd)
        self._recent = time.time() - self._status.st_mtime < COARSEST_CLOCK
        self._seen: set[tuple[int, int, int]] = set()
        self._preserved: dict[tuple[int, int], Patch] = {}
        view, _ = committed_state(fd, path)
        super().__init__(fd, view.size, view.patches)

    @staticmethod
    def of_this_process(fd: int) -> list[Snapshot]:
        status = os.fstat(fd)
        return [s for s, other in _snapshots.copy().items() if os.path.samestat(status, other)]

    @contextmanager
    def registered(self) -> Iterator[None]:
        _snapshots[self] = self._status
        try:
            yield
        finally:
            del _snapshots[self]

    def read_into(self, target: memoryview, offset: int) -> None:
        super().read_into(target, offset)
        self._seen.add((offset, len(target), zlib.crc32(target)))

    def preserve(self, changes: list[Patch], size: int) -> None:
        """Copy what a commit is about to destroy: a writer cannot wait for its own thread."""
        for start, end in [*((p.offset, p.end) for p in changes), (size, self.size)]:
            end = min(end, self.size)
            if start < end and (start, end) not in self._preserved:
                self._preserved[start, end] = patch = Patch(start, self.read(start, end - start))
                self.patches.append(patch)
        locks.set_flag(self.fd, READING, False)

    def verify(self) -> None:
        with errors_naming(self._path):
            if not self._recent and os.fstat(self.fd).st_mtime_ns == self._status.st_mtime_ns:
                return
            now = journal.committed_view(self.fd)
            for offset, length, checksum in self._seen.copy():
                data = memoryview(bytearray(length))
                now.read_into(data, offset)
                journal.overlay(data, offset, list(self._preserved.values()))
                if zlib.crc32(data) != checksum:
                    raise OSError(errno.EBUSY, "A run changed the file while it was read; retry")
