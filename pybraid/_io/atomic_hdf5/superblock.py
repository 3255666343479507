"""The header of an HDF5 file, which tells where the file ends."""

from __future__ import annotations

import os
from pathlib import Path

from . import journal
from .journal import Patch, View

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def committed_state(fd: int, path: Path) -> tuple[View, Patch]:
    """The committed bytes, which end where HDF5's superblock says, and its signature."""
    view = journal.committed_view(fd)
    if view.size == 0:
        raise ValueError(f"{path} is empty")
    start = 0
    while not (block := view.read(start, 128)).startswith(SIGNATURE):
        start = max(512, 2 * start)  # after a user block
        if start >= view.size:
            raise ValueError(f"{path} is not an HDF5 file")
    end, size = _recorded_end(block), os.fstat(fd).st_size
    if size < max(end, start + len(block)):
        raise ValueError(f"{path} is truncated: it ends after {size} bytes")
    if end < start + len(SIGNATURE):
        raise ValueError(f"{path} is a damaged HDF5 file: its superblock gives no size")
    view.size = end
    return view, Patch(start, SIGNATURE)


def _recorded_end(superblock: bytes) -> int:
    """The third address in a superblock (HDF5 File Format Specification, section II.A)."""
    version = superblock[8]
    width, first = (superblock[13], 24 + 4 * version) if version < 2 else (superblock[9], 12)
    return int.from_bytes(superblock[first + 2 * width : first + 3 * width], "little")
