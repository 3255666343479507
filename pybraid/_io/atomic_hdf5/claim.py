"""Keeping a second writer out from the start, where the file system's locks work.

The lock is on a file of its own. On the HDF5 file, NFS could not tell it from a reader's.
"""

from __future__ import annotations

import errno
import fcntl
import os
import weakref
from contextlib import suppress
from io import FileIO
from pathlib import Path

from . import locks
from .paths import companion

IN_USE = "Another run or program is using the file"


class Claim:
    """The right to write `target`, until `release` or the death of this process."""

    def __init__(self, target: Path) -> None:
        self._path = companion(target, "lock")
        self._files: list[FileIO] = []
        self._is_locked = False
        _claims.add(self)
        try:
            fd = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:
            return  # the folder is read-only or full, but the file may still be writable
        self._files.append(FileIO(fd, "r+"))
        self._is_locked = locks.flock(fd, fcntl.LOCK_EX) and _is_at(fd, self._path)
        if not self._is_locked:
            self.release()
            raise OSError(errno.EBUSY, IN_USE)

    def adopt(self, fd: int) -> FileIO:
        """Keep HDF5's own writers out of an open file, and close it on release."""
        self._files.append(FileIO(fd, "r+"))
        if not locks.exclude_hdf5_writers(fd):
            raise OSError(errno.EBUSY, IN_USE)
        return self._files[-1]

    def release(self) -> None:
        if self._is_locked:
            with suppress(OSError):
                self._path.unlink()
        for file in self._files:
            if not file.closed:
                locks.flock(file.fileno(), fcntl.LOCK_UN)  # also for copies that C code has forked
        self._forget()

    def _forget(self) -> None:
        self._is_locked = False
        while self._files:
            self._files.pop().close()


def _is_at(fd: int, path: Path) -> bool:
    """The last holder may have removed the file between its opening and its locking."""
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(fd), os.stat(path))
    return False


def _forget_in_child() -> None:
    """A forked worker would otherwise hold the locks for as long as it lives."""
    for claim in list(_claims):
        claim._forget()


_claims: weakref.WeakSet[Claim] = weakref.WeakSet()
os.register_at_fork(after_in_child=_forget_in_child)
