"""Locks that keep commits and readers apart.

A flag is a shared lock on one byte, which others can see. It belongs to the open file, so unlike
a classic POSIX lock it outlives the closing of other descriptors. None is exclusive, because on
macOS and NFS that would collide with the flock that HDF5 takes to read.
"""

import errno
import fcntl
import os
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

COMMITTING, READING, UNUSED = 4, 6, 8  # not adjacent, or the kernel would merge them
PATIENCE = 3.0  # seconds for which a commit waits for readers, and a reader for a commit
DARWIN = sys.platform == "darwin"
SET_LOCK, GET_LOCK = (90, 92) if DARWIN else (37, 36)  # F_OFD_*, which not every Python names


def _lock(fd: int, command: int, kind: int, byte: int) -> int | None:
    """One request with a `struct flock`. A query gives the start of a lock in the way, if any."""
    layout = struct.Struct("qqihh" if DARWIN else "hhqqi0q")
    fields = (byte, 1, 0, kind, os.SEEK_SET) if DARWIN else (kind, os.SEEK_SET, byte, 1, 0)
    answer = layout.unpack(fcntl.fcntl(fd, command, layout.pack(*fields)))
    kind, start = (answer[3], answer[0]) if DARWIN else (answer[0], answer[2])
    return None if kind == fcntl.F_UNLCK else int(start)


def set_flag(fd: int, flag: int, on: bool) -> None:
    with suppress(OSError):
        _lock(fd, SET_LOCK, fcntl.F_RDLCK if on else fcntl.F_UNLCK, flag)


def is_set_elsewhere(fd: int, flag: int) -> bool:
    with suppress(OSError):
        return _lock(fd, GET_LOCK, fcntl.F_WRLCK, flag) == flag
    return False


@contextmanager
def flagged(fd: int, flag: int) -> Iterator[None]:
    set_flag(fd, flag, True)
    try:
        yield
    finally:
        set_flag(fd, flag, False)


def wait_until(ready: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not ready():
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.001)
    return True


def exclude_hdf5_writers(fd: int) -> bool:
    """Take the shared lock of HDF5's own readers. False if one of its writers has the file."""
    if not flock(fd, fcntl.LOCK_SH):
        return False
    with suppress(OSError):
        if _lock(fd, fcntl.F_GETLK, fcntl.F_WRLCK, UNUSED) is not None:
            flock(fd, fcntl.LOCK_UN)  # here it covers every byte, and would hide the flags
    return True


def flock(fd: int, kind: int) -> bool:
    """False only if someone else is in the way."""
    try:
        fcntl.flock(fd, kind | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno != errno.EWOULDBLOCK
    return True
