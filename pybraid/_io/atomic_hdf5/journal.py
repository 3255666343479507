"""A write-ahead journal, which changes the bytes of a file all at once or not at all.

New bytes go straight to the disk, past the committed end, where nothing refers to them yet.
Changes to committed bytes wait in memory. A commit appends those as a trailer, writes them in
place and cuts the trailer off. After a crash, a complete trailer gives the new state.

While the changes are made in place, the file's signature is wiped, so that a program that knows
nothing of trailers refuses the file and never reads a mixture of two states.

    trailer = (offset, length, bytes)* (own offset, new size) CRC-32 MAGIC
"""

from __future__ import annotations

import errno
import fcntl
import os
import struct
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

MAGIC = b"\x89pybraid journal 1\n"  # part of the format: files hold it
PAIR = struct.Struct("<QQ")
CHECKSUM = struct.Struct("<I")
FOOTER_SIZE = PAIR.size + CHECKSUM.size + len(MAGIC)


class Patch(NamedTuple):
    offset: int
    data: bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.data)


class View:
    """The first `size` bytes of a file, seen through patches. Later patches win."""

    def __init__(self, fd: int, size: int, patches: Iterable[Patch] = ()) -> None:
        self.fd = fd
        self.size = size
        self.patches = list(patches)

    def read_into(self, target: memoryview, offset: int) -> None:
        _read_into(self.fd, target, offset)
        overlay(target, offset, self.patches)

    def read(self, offset: int, length: int) -> bytes:
        data = bytearray(length)
        self.read_into(memoryview(data), offset)
        return bytes(data)

    def write(self, offset: int, data: memoryview) -> None:
        raise OSError(errno.EBADF, "it is open for reading only")


class Draft(View):
    """The next state of a file, which leaves the `committed` bytes on the disk alone."""

    def __init__(
        self, fd: int, committed: int, require_access: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(fd, committed)
        self.committed, self.require_access = committed, require_access

    def write(self, offset: int, data: memoryview) -> None:
        self.size = max(self.size, offset + len(data))
        held = max(0, self.committed - offset)
        if held:
            self.patches.append(Patch(offset, bytes(data[:held])))
        self.require_access()
        _write(self.fd, offset + held, data[held:])

    def changes(self) -> list[Patch]:
        """Disjoint patches, less their unchanged ends: HDF5 writes a whole chunk to add a row."""
        disk, changes = View(self.fd, self.committed), []
        for start, end in _merged_spans(self.patches):
            old, new = disk.read(start, end - start), self.read(start, end - start)
            if old != new:
                differs = np.frombuffer(old, np.uint8) != np.frombuffer(new, np.uint8)
                first, last = int(differs.argmax()), len(new) - int(differs[::-1].argmax())
                changes.append(Patch(start + first, new[first:last]))
        return changes


def overlay(target: memoryview, offset: int, patches: Iterable[Patch]) -> None:
    for patch in patches:
        start, end = max(offset, patch.offset), min(offset + len(target), patch.end)
        if start < end:
            part = patch.data[start - patch.offset : end - patch.offset]
            target[start - offset : end - offset] = part


def _merged_spans(patches: list[Patch]) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for start, end in sorted((patch.offset, patch.end) for patch in patches):
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    return spans


# Committing and recovering


def committed_view(fd: int) -> View:
    """The last committed state, perhaps followed by the remains of a later attempt."""
    disk = View(fd, os.fstat(fd).st_size)
    return _through_trailer(disk) or disk


def commit(draft: Draft, changes: list[Patch], signature: Patch) -> None:
    """Make a draft the state of its file. Its new bytes must be synced already.

    After an OSError the file is as it was, unless the disk also refuses to take the old bytes
    back. Then the trailer stays, and with it the new state.
    """
    fd, start = draft.fd, max(draft.size, draft.committed)
    disk = View(fd, draft.committed)
    originals: list[Patch] = []
    draft.require_access()
    try:
        originals = [Patch(p.offset, disk.read(p.offset, len(p.data))) for p in changes]
        _write(fd, start, _trailer([*changes, signature], start, draft.size))
        sync(fd)
        draft.require_access()
        _apply(fd, changes, signature)
    except OSError:
        with suppress(OSError):
            draft.require_access()
            touched = [*originals, signature] if originals else []
            if any(disk.read(p.offset, len(p.data)) != p.data for p in touched):
                _apply(fd, originals, signature)
            abandon(draft)
        raise
    with suppress(OSError):  # a trailer that stays only repeats what is in place
        draft.require_access()
        os.ftruncate(fd, draft.size)


def abandon(draft: Draft) -> None:
    draft.require_access()
    os.ftruncate(draft.fd, draft.committed)
    sync(draft.fd)  # or a power cut could bring a trailer back, after other data


def recover(view: View, signature: Patch) -> None:
    """Make the file equal to a committed view of it."""
    if view.patches:
        sync(view.fd)  # the writer may have died before its trailer reached the disk
        _apply(view.fd, view.patches, signature)
    os.ftruncate(view.fd, view.size)
    sync(view.fd)


def _apply(fd: int, patches: list[Patch], signature: Patch) -> None:
    wiped = Patch(signature.offset, bytes(len(signature.data)))
    for offset, data in [wiped, *patches, signature]:
        _write(fd, offset, data)
    sync(fd)


def _trailer(patches: list[Patch], start: int, size: int) -> bytes:
    body = b"".join(PAIR.pack(offset, len(data)) + data for offset, data in patches)
    body += PAIR.pack(start, size)
    return body + CHECKSUM.pack(zlib.crc32(body)) + MAGIC


def _through_trailer(disk: View) -> View | None:
    end = disk.size - FOOTER_SIZE
    if end < 0 or not (footer := disk.read(end, FOOTER_SIZE)).endswith(MAGIC):
        return None
    start, size = PAIR.unpack_from(footer)
    if not 0 < size <= start <= end:
        return None
    body = disk.read(start, end - start)
    if CHECKSUM.unpack_from(footer, PAIR.size)[0] != zlib.crc32(body + footer[: PAIR.size]):
        return None
    return View(disk.fd, size, _patches_in(body))


def _patches_in(body: bytes) -> Iterator[Patch]:
    position = 0
    while position < len(body):
        offset, length = PAIR.unpack_from(body, position)
        position += PAIR.size + length
        yield Patch(offset, body[position - length : position])


# System calls that may do less than they are asked

LARGEST_CALL = 2**30  # macOS refuses 2 GiB and more


def _read_into(fd: int, target: memoryview, offset: int) -> None:
    """Zeros stand for what lies past the end."""
    done = 0
    while done < len(target) and (
        count := os.preadv(fd, [target[done : done + LARGEST_CALL]], offset + done)
    ):
        done += count
    target[done:] = bytes(len(target) - done)


def _write(fd: int, offset: int, data: bytes | memoryview) -> None:
    done = 0
    while done < len(data):
        done += os.pwrite(fd, memoryview(data)[done : done + LARGEST_CALL], offset + done)


def sync(fd: int) -> None:
    if sys.platform == "darwin":
        with suppress(OSError):  # there, fsync leaves the data in the drive's cache
            fcntl.fcntl(fd, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(fd)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # the file system has no such thing
            raise
