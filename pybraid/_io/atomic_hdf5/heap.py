"""HDF5 keeps texts in a "global heap" without a checksum, and damage there can make it hang."""

import struct

from .journal import View

SIGNATURE = b"GCOL\x01\x00\x00\x00"
ENTRY = struct.Struct("<H6xQ")  # index, length (HDF5 File Format Specification, section III.E)


def is_intact(view: View, start: int) -> bool:
    """Whether the entries of the heap that begins here lead to its end."""
    _, size = ENTRY.unpack(view.read(start, ENTRY.size))
    if start + size > view.size:
        return False
    heap, position = view.read(start, size), ENTRY.size
    while position + ENTRY.size <= size:
        index, length = ENTRY.unpack_from(heap, position)
        if index == 0 and length < ENTRY.size:  # the free space, whose length includes its entry
            return False
        position += ENTRY.size + -(-length // 8) * 8 if index else length
    return bool(position <= size)
