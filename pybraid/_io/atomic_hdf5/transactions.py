"""An HDF5 file that grows by transactions, and survives a kill, a power cut or a full disk."""

from __future__ import annotations

import errno
import os
import secrets
import signal
import stat
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import h5py

from pybraid._io.atomic_hdf5 import journal
from pybraid._io.atomic_hdf5.journal import COMMITTING, READING, Draft, Patch, View

SIGNATURE = b"\x89HDF\r\n\x1a\n"
COARSEST_CLOCK = 2.0  # seconds between two modification times, on FAT
# Ctrl-C, and what batch systems send before the time is up.
DEFERRED_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2)


class GrowingFile:
    """The one writer of a file, from `create` or `reopen` until `close`."""

    def __init__(self, path: Path, fd: int) -> None:
        self.path = path
        self._file = open(fd, "r+b", buffering=0)  # noqa: SIM115
        self._busy = False
        self._patient = True

    @classmethod
    def create(cls, path: Path, fill: Callable[[h5py.File], None], overwrite: bool) -> GrowingFile:
        """A new file with what `fill` puts in it, which appears whole or not at all."""
        if not overwrite and os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".pybraid-{secrets.token_hex(8)}.tmp")
        with ExitStack() as on_failure:
            with _signals_deferred(), ExitStack() as always:
                if replace := overwrite and os.path.exists(target):
                    always.callback(os.close, _open_claimed(path))
                with _naming(path):
                    fd = os.open(scratch, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
                always.callback(scratch.unlink, missing_ok=True)
                new = on_failure.enter_context(cls(path, fd))
                journal.claim(fd)
                with _hdf5(Draft(fd, 0), "w", path) as file:
                    fill(file)
                with _naming(path):
                    journal.sync(fd)
                    _publish(scratch, target, replace)
            on_failure.pop_all()
        return new

    @classmethod
    def reopen(cls, path: Path) -> GrowingFile:
        """Go on with a file, after finishing or dropping what a crash left half done."""
        with ExitStack() as on_failure:
            old = on_failure.enter_context(cls(path, _open_claimed(path)))
            old._recover()
            on_failure.pop_all()
        return old

    @contextmanager
    def transaction(self) -> Iterator[h5py.File]:
        """Keep all that the block changes or, if it or the disk fails, nothing.

        Signals wait until the end, so a KeyboardInterrupt comes after the commit.
        """
        if self._busy:
            raise RuntimeError(f"a transaction on {self.path} is already under way")
        with _signals_deferred():
            draft = Draft(self._file.fileno(), self._recover())
            self._busy = True
            try:
                with _hdf5(draft, "r+", self.path) as file:
                    yield file
                with _naming(self.path):
                    changes = draft.changes()
                    journal.sync(draft.fd)  # a trailer must not reach the disk before its data
            except BaseException:
                with suppress(OSError):
                    journal.abandon(draft)
                raise
            finally:
                self._busy = False
            self._commit(draft, changes)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> GrowingFile:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _recover(self) -> int:
        with _naming(self.path):
            view = _committed(self._file.fileno(), self.path)
            if os.fstat(view.fd).st_size > view.size:
                with _signals_deferred(), _hdf5(view, "r", self.path):
                    pass  # cut nothing from a file that HDF5 cannot open without it
                journal.settle(view)
        return view.size

    def _commit(self, draft: Draft, changes: list[Patch]) -> None:
        def unread() -> bool:
            for snapshot in _Snapshot.of_this_process(draft.fd):
                snapshot.preserve(changes, draft.size)
            return not journal.raised_elsewhere(draft.fd, READING)

        if not changes:
            return
        with _naming(self.path), journal.flagged(draft.fd, COMMITTING):
            # A reader that is stuck holds up one commit, not every one.
            self._patient = journal.wait_until(unread, journal.PATIENCE if self._patient else 0)
            journal.commit(draft, changes)


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """The last committed state of a file, which is never written to.

    A run in another process waits for the block, but not for ever. If it went on and changed what
    was read, leaving the block raises an OSError: trust nothing that was read until then.
    """
    with _signals_deferred(), ExitStack() as stack:
        fd = _open_regular(path, os.O_RDONLY)
        stack.callback(os.close, fd)
        journal.wait_until(lambda: _start_reading(fd), journal.PATIENCE)
        with _naming(path):
            snapshot = _Snapshot(fd, path)
        stack.enter_context(snapshot.registered())
        try:
            with _hdf5(snapshot, "r", path) as file:
                yield file
        except Exception:
            snapshot.verify()
            raise
        snapshot.verify()


def _start_reading(fd: int) -> bool:
    """Each side raises its flag before it looks for the other's, and the reader gives way."""
    journal.set_flag(fd, READING, True)
    if committing := journal.raised_elsewhere(fd, COMMITTING):
        journal.set_flag(fd, READING, False)
    return not committing


_snapshots: dict[_Snapshot, os.stat_result] = {}


class _Snapshot(View):
    """A committed state that notices, even without locks, if it changed while being read."""

    def __init__(self, fd: int, path: Path) -> None:
        self._path = path
        self._status = os.fstat(fd)
        self._recent = time.time() - self._status.st_mtime < COARSEST_CLOCK
        self._seen: set[tuple[int, int, int]] = set()
        self._preserved: dict[tuple[int, int], Patch] = {}
        view = _committed(fd, path)
        super().__init__(fd, view.size, view.patches)

    @staticmethod
    def of_this_process(fd: int) -> list[_Snapshot]:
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
        journal.set_flag(self.fd, READING, False)

    def verify(self) -> None:
        with _naming(self._path):
            if not self._recent and os.fstat(self.fd).st_mtime_ns == self._status.st_mtime_ns:
                return
            now = journal.committed_view(self.fd)
            for offset, length, checksum in self._seen.copy():
                data = memoryview(bytearray(length))
                now.read_into(data, offset)
                journal.lay_over(data, offset, list(self._preserved.values()))
                if zlib.crc32(data) != checksum:
                    raise OSError(errno.EBUSY, "A run changed the file while it was read; retry")


# Inside h5py, where an exception can crash the process or leave handles open for ever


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
def _hdf5(view: View, mode: str, path: Path) -> Iterator[h5py.File]:
    stream = _Stream(view)
    try:
        try:
            file = h5py.File(stream, mode)
        except OSError as error:
            raise ValueError(f"{path} is a damaged HDF5 file: {error}") from None
        with file:
            yield file
    finally:
        # Its traceback leads to HDF5 objects that hold the stream. The collector cannot see that
        # cycle, and HDF5 would crash on it at exit.
        cause, stream.error = stream.error, None
        if cause is not None:  # of whatever else went wrong
            with _naming(path):
                raise cause


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Python's handlers would run, and raise, in the methods of `_Stream`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with ExitStack() as stack:
        arrived = stack.enter_context(ExitStack())  # unwinds last, with the old handlers back
        for number in DEFERRED_SIGNALS:
            if callable(handler := signal.getsignal(number)):
                stack.callback(signal.signal, number, handler)
                signal.signal(number, lambda got, _: arrived.callback(signal.raise_signal, got))
        yield


# Opening and naming files


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Errors from descriptors name no file, and those from a scratch file the wrong one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _open_regular(path: Path, flags: int) -> int:
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if not stat.S_ISREG(mode):
        raise OSError(errno.EINVAL, "Not a regular file", str(path))
    return os.open(path, flags)


def _open_claimed(path: Path) -> int:
    with ExitStack() as on_failure:
        fd = _open_regular(path, os.O_RDWR)
        on_failure.callback(os.close, fd)
        # Another run may have replaced the file between the opening and the claim.
        if not journal.claim(fd) or not os.path.samestat(os.fstat(fd), os.stat(path)):
            raise OSError(errno.EBUSY, "Another run or program is using the file", str(path))
        on_failure.pop_all()
    return fd


def _publish(scratch: Path, target: Path, replace: bool) -> None:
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


def _committed(fd: int, path: Path) -> View:
    """The committed bytes, which end where HDF5's superblock says."""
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
    return view


def _recorded_end(superblock: bytes) -> int:
    """The third address in a superblock (HDF5 File Format Specification, section II.A)."""
    version = superblock[8]
    width, first = (superblock[13], 24 + 4 * version) if version < 2 else (superblock[9], 12)
    return int.from_bytes(superblock[first + 2 * width : first + 3 * width], "little")
