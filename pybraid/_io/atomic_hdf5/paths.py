"""Opening a file by its name, and giving a finished file its name."""

from __future__ import annotations

import errno
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from . import journal


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Errors from descriptors name no file, and those from a scratch file the wrong one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def companion(target: Path, suffix: str) -> Path:
    """The name of a hidden file beside `target`."""
    return (
        target.parent / f".{target.name[:60]}.{zlib.crc32(os.fsencode(target.name)):08x}.{suffix}"
    )


def open_regular(path: Path, flags: int) -> int:
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "Not a regular file", str(path))
    return os.open(path, flags)


def publish(scratch: Path, target: Path, replace: bool) -> None:
    if replace:
        os.replace(scratch, target)
    else:
        _link(scratch, target)
    with suppress(OSError):  # not every folder can be opened or synced
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            journal.sync(folder)
        finally:
            os.close(folder)


def _link(scratch: Path, target: Path) -> None:
    with suppress(OSError):
        os.link(scratch, target)
        return
    # The name is taken, which this reports, or there are no hard links: then reserve it.
    os.close(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666))
    try:
        os.replace(scratch, target)
    except OSError:
        target.unlink()
        raise
