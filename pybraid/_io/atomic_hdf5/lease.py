"""One transaction at a time, on file systems whose locks fail or hold on one node only.

The lease is a small file, created exclusively, which NFS and Lustre guarantee without locks. Its
holder rewrites it several times a second. A lease that a killed process has left is removed: at
once on the same node, and elsewhere when it has stopped changing.
"""

from __future__ import annotations

import errno
import functools
import os
import secrets
import threading
import time
from contextlib import suppress
from pathlib import Path

from .paths import companion

RENEWAL, EXPIRY = 0.25, 3.0  # seconds


class Lease:
    """A context. Where the folder cannot take the file, it excludes nobody."""

    def __init__(self, target: Path) -> None:
        self._path = companion(target, "lease")
        self._holder = f"{_node()} {os.getpid()} {secrets.token_hex(8)} ".encode()
        self._renewed: float | None = None
        self._ending = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, daemon=True)

    def __enter__(self) -> Lease:
        with suppress(OSError):
            while not self._create():
                self._wait_for_holder()
            self._renewed = time.monotonic()
            self._renewer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._renewed is not None:
            self._ending.set()
            self._renewer.join()
            if self._is_mine():
                with suppress(OSError):
                    self._path.unlink()

    def require(self) -> None:
        """Call before each write: a process that was suspended may have lost the lease."""
        is_late = self._renewed is not None and time.monotonic() - self._renewed > EXPIRY / 2
        if is_late and not self._renew():
            raise OSError(errno.EBUSY, "Another run has taken over the file")

    def _create(self) -> bool:
        try:
            fd = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            return False
        try:
            with open(fd, "wb") as file:
                file.write(self._holder)
        except OSError:
            self._path.unlink()
            raise
        return True

    def _wait_for_holder(self) -> None:
        """Return when the lease is gone or has changed, or after removing one that has expired."""
        with suppress(FileNotFoundError):
            seen, deadline = self._path.read_bytes(), time.monotonic() + EXPIRY
            while self._path.read_bytes() == seen:
                if _has_died(seen) or time.monotonic() > deadline:
                    self._path.unlink()
                    return
                time.sleep(0.01)

    def _is_mine(self) -> bool:
        with suppress(OSError):
            return self._path.read_bytes().startswith(self._holder)
        return False

    def _keep_renewing(self) -> None:
        while not self._ending.wait(RENEWAL):
            self._renew()

    def _renew(self) -> bool:
        now = time.monotonic()
        with suppress(OSError), open(self._path, "r+b") as file:
            if file.read(len(self._holder)) == self._holder:
                file.write(f"{now:20.6f}".encode())
                self._renewed = now
                return True
        return False


def _has_died(lease: bytes) -> bool:
    """Known only of a process on this node."""
    node, pid, *_ = [*lease.decode(errors="replace").split(), "", ""]
    if node == _node() and pid.isdecimal():
        try:
            os.kill(int(pid), 0)  # sends no signal
        except OSError as error:
            return error.errno == errno.ESRCH
    return False


@functools.cache
def _node() -> str:
    """The processes that share process numbers. Containers may have the same host name."""
    parts = [os.uname().nodename]
    with suppress(OSError):
        parts += [Path("/proc/sys/kernel/random/boot_id").read_text().strip()]
        parts += [os.readlink("/proc/self/ns/pid")]
    return "/".join(parts)
