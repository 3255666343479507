"""An HDF5 file that grows by transactions, and survives a kill, a power cut or a full disk."""

from __future__ import annotations

import errno
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import h5py

from . import journal, locks
from .journal import Draft, Patch
from .locks import COMMITTING, READING
from .paths import errors_naming, open_regular, publish
from .reader import Snapshot
from .stream import as_hdf5
from .superblock import committed_state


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
        scratch = target.with_name(f".hdf5-{secrets.token_hex(8)}.tmp")
        with ExitStack() as on_failure:
            with ExitStack() as always:
                if replace := overwrite and os.path.exists(target):
                    always.callback(os.close, _open_claimed(path))
                with errors_naming(path):
                    fd = os.open(scratch, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
                always.callback(scratch.unlink, missing_ok=True)
                new = on_failure.enter_context(cls(path, fd))
                locks.claim(fd)
                with as_hdf5(Draft(fd, 0), "w", path) as file:
                    fill(file)
                with errors_naming(path):
                    journal.sync(fd)
                    publish(scratch, target, replace)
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
        """Keep all that the block changes or, if it or the disk fails, nothing."""
        if self._busy:
            raise RuntimeError(f"a transaction on {self.path} is already under way")
        draft = Draft(self._file.fileno(), self._recover())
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
        self._commit(draft, changes)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> GrowingFile:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _recover(self) -> int:
        with errors_naming(self.path):
            view = committed_state(self._file.fileno(), self.path)
            if os.fstat(view.fd).st_size > view.size:
                with as_hdf5(view, "r", self.path):
                    pass  # cut nothing from a file that HDF5 cannot open without it
                journal.recover(view)
        return view.size

    def _commit(self, draft: Draft, changes: list[Patch]) -> None:
        def unread() -> bool:
            for snapshot in Snapshot.of_this_process(draft.fd):
                snapshot.preserve(changes, draft.size)
            return not locks.is_set_elsewhere(draft.fd, READING)

        if not changes:
            return
        with errors_naming(self.path), locks.flagged(draft.fd, COMMITTING):
            # A reader that is stuck holds up one commit, not every one.
            self._patient = locks.wait_until(unread, locks.PATIENCE if self._patient else 0)
            journal.commit(draft, changes)


def _open_claimed(path: Path) -> int:
    with ExitStack() as on_failure:
        fd = open_regular(path, os.O_RDWR)
        on_failure.callback(os.close, fd)
        # Another run may have replaced the file between the opening and the claim.
        if not locks.claim(fd) or not os.path.samestat(os.fstat(fd), os.stat(path)):
            raise OSError(errno.EBUSY, "Another run or program is using the file", str(path))
        on_failure.pop_all()
    return fd
