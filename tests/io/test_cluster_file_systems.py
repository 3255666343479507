"""Second writers, readers and forked workers, with the locks of NFS and Lustre imitated."""

import errno
import fcntl
import multiprocessing
import os
import struct
import sys
import threading
import time
from contextlib import suppress

import h5py
import numpy as np
import pytest

import pybraid
from pybraid._io.atomic_hdf5 import GrowingFile, lease, locks
from pybraid._io.atomic_hdf5.paths import companion
from pybraid.problems import Lorenz

from launch import run

RUN = Lorenz(), (0, 1), Lorenz().initial_state()
KEYWORDS = {"steps": 400, "window": 100, "levels": 1}


def failing(*arguments):
    raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))


def whole_file_flock(fd, how):
    kinds = {fcntl.LOCK_SH: fcntl.F_RDLCK, fcntl.LOCK_EX: fcntl.F_WRLCK}
    kind = kinds.get(how & ~fcntl.LOCK_NB, fcntl.F_UNLCK)
    fcntl.fcntl(fd, locks.SET_LOCK, struct.pack("hhqqi0q", kind, 0, 0, 0, 0))


FILE_SYSTEMS = {
    "local": {},
    "nfs": {"flock": whole_file_flock},
    "no byte locks": {"fcntl": failing},
    "no locks": {"flock": failing, "fcntl": failing},
    "locks of another node": {"flock": lambda fd, how: None, "fcntl": failing},
}


@pytest.fixture(params=FILE_SYSTEMS)
def path(request, tmp_path, monkeypatch):
    if request.param == "nfs" and sys.platform != "linux":
        pytest.skip("the imitation is for Linux")
    for name, function in FILE_SYSTEMS[request.param].items():
        monkeypatch.setattr(fcntl, name, function)
    return tmp_path / "run.h5"


def solve(path, **more):
    return pybraid.solve(
        *RUN, output=path, **KEYWORDS | (more if "overwrite" in more else {"resume": True, **more})
    )


def assert_is_one_run(path):
    np.testing.assert_array_equal(pybraid.load(path).y, pybraid.solve(*RUN, **KEYWORDS).y)
    assert os.listdir(path.parent) == [path.name]


def attempt(errors, path, **more):
    try:
        solve(path, **more)
    except OSError as error:
        errors.append(str(error))


@pytest.mark.parametrize("how", [{}, {"overwrite": True}])
def test_one_of_two_writers_stops(path, how):
    errors = []
    attempt(errors, path, callback=lambda t, y: t[-1] == 0.5 and attempt(errors, path, **how))
    assert ["Another run" in error for error in errors] == [True]
    assert_is_one_run(path)


def test_writers_that_commit_at_the_same_moment(path):
    with pytest.raises(ZeroDivisionError):
        solve(path, callback=lambda t, y: 1 / 0)
    errors, barrier = [], threading.Barrier(2)

    def job():
        attempt(errors, path, callback=lambda t, y: t[0] or meet())
        barrier.abort()

    def meet():
        with suppress(threading.BrokenBarrierError):
            barrier.wait(30)

    threads = [threading.Thread(target=job) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert ["Another run" in error for error in errors] == [True]
    assert_is_one_run(path)


def test_reader_does_not_keep_a_run_out(path):
    with pytest.raises(ZeroDivisionError):
        solve(path, callback=lambda t, y: 1 / 0)
    with open(path, "rb") as reader:
        locks.flock(reader.fileno(), fcntl.LOCK_SH)  # as HDF5 does
        solve(path)
    assert_is_one_run(path)


def test_forked_worker_holds_no_lock(tmp_path):
    path, context = tmp_path / "run.h5", multiprocessing.get_context("fork")
    started, done = context.Event(), context.Event()
    worker = context.Process(target=lambda: (started.set(), done.wait(60)))

    def fork(t, y):
        if t[0] == 0:
            worker.start()
            assert started.wait(60)
            with pytest.raises(OSError, match="Another run"):  # the parent has kept its lock
                solve(path)

    try:
        solve(path, callback=fork)
        solve(path, overwrite=True)
        h5py.File(path, "r+").close()
    finally:
        done.set()
        worker.join()
    assert_is_one_run(path)


KILLED_IN_A_COMMIT = f"""
import os, sys, pybraid
from pybraid._io.atomic_hdf5 import journal
journal._apply = lambda *arguments: os.kill(os.getpid(), 9)
lorenz = pybraid.problems.Lorenz()
pybraid.solve(lorenz, (0, 1), lorenz.initial_state(), output=sys.argv[1], **{KEYWORDS})
"""


@pytest.mark.parametrize("same_node", [True, False])
def test_killed_job_is_resumed(tmp_path, monkeypatch, same_node):
    path = tmp_path / "run.h5"
    assert run([sys.executable, "-c", KILLED_IN_A_COMMIT, path], check=False).returncode == -9
    assert companion(path, "lease").exists()
    monkeypatch.setattr(lease, "EXPIRY", 10**6 if same_node else 0.3)
    if not same_node:
        monkeypatch.setattr(lease, "_node", lambda: "another")
    solve(path)
    assert_is_one_run(path)


def test_suspended_writer_that_has_lost_its_lease_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY", 0.1)
    monkeypatch.setattr(lease, "RENEWAL", 1000)
    monkeypatch.setattr(fcntl, "flock", failing)
    path = tmp_path / "run.h5"
    first = GrowingFile.create(path, lambda file: None, False)
    with pytest.raises(OSError, match="taken over"), first, first.transaction() as file:
        with GrowingFile.reopen(path) as second, second.transaction() as theirs:
            theirs["y"] = np.ones(1000)
        time.sleep(0.1)
        file["y"] = np.zeros(1000)
    with h5py.File(path) as file:
        assert file["y"][()].all()
