"""An HDF5 file that grows by transactions, and survives a kill, a power cut or a full disk."""

from __future__ import annotations

import errno
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from pathlib import Path

import h5py

from . import journal, locks
from .claim import Claim
from .journal import Draft, Patch
from .lease import Lease
from .paths import errors_naming, open_regular, publish
from .reader import Snapshot
from .stream import as_hdf5
from .superblock import committed_state


class GrowingFile:
    """The writer of a file, from `create` or `reopen` until `close`.

    Where locks work, a second writer is refused. Elsewhere the two take turns, transaction by
    transaction: each must check there that the file holds what it expects.
    """

    _file: FileIO

    def __init__(self, path: Path) -> None:
        self.path, self._target = path, Path(os.path.realpath(path))
        self._busy = False
        self._waits_for_readers = True
        with errors_naming(path):
            self._claim = Claim(self._target)

    @classmethod
    def create(
        cls,
        path: Path,
        fill: Callable[[h5py.File], None],
        overwrite: bool,
        libver: str | None = None,
    ) -> GrowingFile:
        """A new file with what `fill` puts in it, which appears whole or not at all.

        `libver` is the HDF5 release whose format it has, as h5py names it; by default the oldest.
        """
        if not overwrite and os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
        with ExitStack() as on_failure:
            new = on_failure.enter_context(cls(path))
            new._create(fill, libver, replace=overwrite and os.path.exists(path))
            on_failure.pop_all()
        return new

    @classmethod
    def reopen(cls, path: Path) -> GrowingFile:
        """Go on with a file, after finishing or dropping what a crash left half done."""
        with ExitStack() as on_failure:
            old = on_failure.enter_context(cls(path))
            old._open()
            with Lease(old._target):
                old._recover()
            on_failure.pop_all()
        return old

    @contextmanager
    def transaction(self) -> Iterator[h5py.File]:
        """Keep all that the block changes or, if it or the disk fails, nothing."""
        if self._busy:
            raise RuntimeError(f"a transaction on {self.path} is already under way")
        with Lease(self._target) as lease:
            size, signature = self._recover()
            draft = Draft(self._file.fileno(), size, lease.require)
            self._busy = True
            try:
                with as_hdf5(draft, "r+", self.path) as file:
                    yield file
                with errors_naming(self.path):
                    changes = draft.changes()
                    journal.sync(draft.fd)  # a trailer must not reach the disk before its data
            except BaseException:
                with suppress(OSError):
                    journal.abandon(draft)
                raise
            finally:
                self._busy = False
            if changes:
                self._commit(draft, changes, signature)

    def close(self) -> None:
        self._claim.release()

    def __enter__(self) -> GrowingFile:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self) -> None:
        with errors_naming(self.path):
            self._file = self._claim.adopt(open_regular(self.path, os.O_RDWR))

    def _create(self, fill: Callable[[h5py.File], None], libver: str | None, replace: bool) -> None:
        if replace:
            self._open()  # to be refused if another program is writing it
        scratch = self._target.with_name(f".hdf5-{secrets.token_hex(8)}.tmp")
        with errors_naming(self.path):
            fd = os.open(scratch, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        try:
            replaced, self._file = self._file if replace else None, self._claim.adopt(fd)
            with as_hdf5(Draft(fd, 0), "w", self.path, libver) as file:
                fill(file)
            with errors_naming(self.path):
                journal.sync(fd)
                publish(scratch, self._target, replace)
            if replaced:
                replaced.close()  # which frees its space
        finally:
            scratch.unlink(missing_ok=True)

    def _recover(self) -> tuple[int, Patch]:
        """Make the file its last committed state. Returns its size and HDF5's signature."""
        with errors_naming(self.path):
            self._require_same_file()
            view, signature = committed_state(self._file.fileno(), self.path)
            if os.fstat(view.fd).st_size > view.size:
                with as_hdf5(view, "r", self.path):
                    pass  # cut nothing from a file that HDF5 cannot open without it
                journal.recover(view, signature)
        return view.size, signature

    def _require_same_file(self) -> None:
        """Opening it also makes NFS drop what it has cached, if another node has written to it."""
        try:
            with open(self._target, "rb", buffering=0) as named:
                is_same = os.path.sameopenfile(named.fileno(), self._file.fileno())
        except FileNotFoundError:
            is_same = os.fstat(self._file.fileno()).st_nlink > 0  # only renamed
        if not is_same:
            raise OSError(errno.EBUSY, "Another run or program has replaced or deleted the file")

    def _commit(self, draft: Draft, changes: list[Patch], signature: Patch) -> None:
        def has_no_reader() -> bool:
            for snapshot in Snapshot.of_this_process(draft.fd):
                snapshot.preserve([*changes, signature], draft.size)
            return not locks.is_set_elsewhere(draft.fd, locks.READING)

        with errors_naming(self.path), locks.flagged(draft.fd, locks.COMMITTING):
            # A reader that is stuck delays one commit, not every one.
            seconds = locks.PATIENCE if self._waits_for_readers else 0
            self._waits_for_readers = locks.wait_until(has_no_reader, seconds)
            journal.commit(draft, changes, signature)
