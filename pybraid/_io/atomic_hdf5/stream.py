"""A view of a file, opened by h5py. An exception that passes through HDF5 can crash the process."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

from . import heap
from .journal import Patch, View
from .paths import errors_naming


class _Stream:
    """A view as the file object that h5py wants. It keeps its first error instead of raising."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._position = 0
        self.error: Exception | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._view.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: bytearray) -> int:
        target = memoryview(buffer).cast("B")
        try:
            self._view.read_into(target, self._position)
            if target[:8] == heap.SIGNATURE and not heap.is_intact(self._view, self._position):
                target[:] = bytes(len(target))  # which HDF5 reports as damage
        except Exception as error:
            self.error = self.error or error
            target[:] = bytes(len(target))
        self._position += len(target)
        return len(target)

    def read(self, length: int) -> bytes:
        """h5py knows a file object by this method, and then uses `readinto`."""
        data = bytearray(length)
        self.readinto(data)
        return bytes(data)

    def write(self, buffer: bytes) -> int:
        data = memoryview(buffer).cast("B")
        if self.error is None:
            try:
                self._view.write(self._position, data)
            except Exception as error:
                self.error = error
        if self.error is not None:
            with suppress(MemoryError):  # HDF5 may read back what it wrote
                self._view.patches.append(Patch(self._position, bytes(data)))
        self._position += len(data)
        return len(data)

    def truncate(self, size: int) -> int:
        self._view.size = size
        return size

    def flush(self) -> None:
        """Only a commit has to reach the disk."""


@contextmanager
def as_hdf5(view: View, mode: str, path: Path, libver: str | None = None) -> Iterator[h5py.File]:
    stream = _Stream(view)
    try:
        try:
            file = h5py.File(stream, mode, libver=libver and (libver, libver))
        except (OSError, KeyError, RuntimeError, OverflowError) as error:
            raise ValueError(f"{path} is a damaged HDF5 file: {error}") from None
        with file:
            yield file
    finally:
        # Its traceback leads to HDF5 objects that hold the stream. The collector cannot see that
        # cycle, and HDF5 would crash on it at exit.
        cause, stream.error = stream.error, None
        if cause is not None:  # of whatever else went wrong
            with errors_naming(path):
                raise cause
