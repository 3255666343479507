"""The HDF5 file that grows by transactions: crashes, full disks, readers and rival writers."""

import errno
import fcntl
import itertools
import os
import random
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest

from pybraid._io.atomic_hdf5 import GrowingFile, journal, reading

ROWS, WIDTH = 7, 16  # a window ends inside a chunk


def rows(first, last):
    return np.arange(first * ROWS * WIDTH, last * ROWS * WIDTH, dtype=float).reshape(-1, WIDTH) + 1


def fill(file):
    file.create_dataset("y", (0, WIDTH), float, maxshape=(None, WIDTH), chunks=(5, WIDTH))
    file["last"] = np.zeros(WIDTH)
    file.attrs["windows"] = 0


def add_window(file):
    count = int(file.attrs["windows"])
    file["y"].resize((count + 1) * ROWS, axis=0)
    file["y"][count * ROWS :] = rows(count, count + 1)
    file["last"][:] = count + 1
    file.attrs["windows"] = count + 1


def grow(growing, windows=1):
    for _ in range(windows):
        with growing.transaction() as file:
            add_window(file)


def windows_in(file):
    """The number of windows, on which every part of the file must agree."""
    count = int(file.attrs["windows"])
    assert np.array_equal(file["y"][:], rows(0, count))
    assert (file["last"][:] == count).all()
    return count


def windows(path, opener=reading):
    with opener(path) as file:
        return windows_in(file)


def has_trailer(path):
    return path.read_bytes().endswith(journal.MAGIC)


def failure(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.fixture
def path(tmp_path):
    """A closed file with two windows."""
    with GrowingFile.create(tmp_path / "run.h5", fill, False) as growing:
        grow(growing, 2)
    return growing.path


@pytest.fixture
def no_sync(monkeypatch):
    """For tests that would spend their time waiting for the disk."""
    monkeypatch.setattr(os, "fsync", lambda fd: None)


@contextmanager
def child(code, path):
    start = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
    start += "from test_journal import *\npath = Path(sys.argv[1])\n"
    command = [sys.executable, "-c", start + code, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


ENDLESS = """
growing = GrowingFile.reopen(path)
while True:
    grow(growing)
    os.write(1, b".")
"""


# Crashes


@contextmanager
def recording():
    """The calls that change a file: (offset, data), (size, None), or None for a sync."""
    calls, pwrite, ftruncate = [], os.pwrite, os.ftruncate

    def write(fd, data, offset):
        calls.append((offset, bytes(data)))
        return pwrite(fd, data, offset)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "pwrite", write)
        patch.setattr(os, "ftruncate", lambda fd, n: calls.append((n, None)) or ftruncate(fd, n))
        patch.setattr(journal, "sync", lambda fd: calls.append(None))
        yield calls


def after(content, calls):
    content = bytearray(content)
    for offset, data in filter(None, calls):
        content.extend(bytes(max(0, offset - len(content))))
        content[offset : None if data is None else offset + len(data)] = data or b""
    return bytes(content)


def kills(content, calls):
    """The file before each call, within each write, and at the end."""
    for done, call in enumerate(calls):
        yield after(content, calls[:done])
        if call and call[1]:
            for cut in sorted({1, len(call[1]) // 2, len(call[1]) - 1}):
                yield after(content, [*calls[:done], (call[0], call[1][:cut])])
    yield after(content, calls)


def survivors(path, content, in_order=True):
    """The windows in what a crash left, which must also be fit to continue."""
    path.write_bytes(content)
    count = windows(path)
    assert path.read_bytes() == content
    if not has_trailer(path):
        assert windows(path, h5py.File) == count
    elif in_order and h5py.is_hdf5(path):  # plain HDF5 refuses the file, or sees one state
        assert windows(path, h5py.File) in (count - 1, count)
    with GrowingFile.reopen(path) as growing:
        assert windows(path, h5py.File) == count
        grow(growing)
    assert windows(path, h5py.File) == count + 1
    return count


@pytest.mark.parametrize("old", [2, 45])  # the 46th window splits the index of the chunks
def test_a_kill_at_any_call_leaves_the_old_or_the_new_state(path, no_sync, old):
    with GrowingFile.reopen(path) as growing:
        grow(growing, old - 2)
        before = path.read_bytes()
        with recording() as calls:
            grow(growing)
    assert after(before, calls) == path.read_bytes()
    counts = [survivors(path, content) for content in kills(before, calls)]
    assert counts == sorted(counts)
    assert set(counts) == {old, old + 1}


def test_a_kill_during_recovery_loses_nothing(path, no_sync):
    before = path.read_bytes()
    with GrowingFile.reopen(path) as growing, recording() as calls:
        grow(growing)
    crashed = next(c for c in kills(before, calls) if c.endswith(journal.MAGIC))
    path.write_bytes(crashed)
    with recording() as calls:
        GrowingFile.reopen(path).close()
    assert not has_trailer(path)
    assert {survivors(path, content) for content in kills(crashed, calls)} == {3}


def test_a_power_cut_may_lose_any_writes_since_the_last_sync(path, no_sync):
    before, chance = path.read_bytes(), random.Random(1)
    with GrowingFile.reopen(path) as growing, recording() as calls:
        grow(growing)
        first = len(calls)
        grow(growing)
    syncs = [-1, *(i for i, call in enumerate(calls) if call is None), len(calls)]
    for synced, cut in itertools.pairwise(syncs):
        for _ in range(12):
            lucky = [call for call in calls[synced + 1 : cut] if chance.random() < 0.6]
            count = survivors(path, after(before, calls[: synced + 1] + lucky), in_order=False)
            assert count in ((2, 3) if cut < first else (3, 4))


def test_a_trailer_with_a_wrong_byte_is_ignored(path, no_sync):
    before = path.read_bytes()
    with GrowingFile.reopen(path) as growing, recording() as calls:
        grow(growing)
    crashed = next(c for c in kills(before, calls) if c.endswith(journal.MAGIC))
    for back in range(1, journal.FOOTER_SIZE + 30, 3):
        damaged = bytearray(crashed)
        damaged[-back] ^= 0x10
        assert survivors(path, damaged) == 2


def test_real_kills(path):
    chance, count = random.Random(2), 2
    for _ in range(5):
        with child(ENDLESS, path) as process:
            assert process.stdout.read(1)
            time.sleep(chance.uniform(0, 0.05))
            process.kill()
            reported = count + 1 + len(process.stdout.read())
        count = windows(path)
        assert count in (reported, reported + 1)
        assert has_trailer(path) or windows(path, h5py.File) == count


# Failures


@pytest.mark.parametrize("call", ["pwrite", "fsync", "preadv"])
@pytest.mark.parametrize("lasting", [False, True])
def test_a_disk_that_fails_at_any_call(path, no_sync, call, lasting):
    before, real = path.read_bytes(), getattr(os, call)
    if sys.platform == "darwin" and call == "fsync":
        pytest.skip("macOS syncs with fcntl")
    code = errno.EIO if call == "preadv" else errno.ENOSPC
    for failing in itertools.count():
        made = itertools.count()

        def flaky(*arguments, made=made, failing=failing):
            late = next(made) - failing
            return failure(code)() if late == 0 or (late > 0 and lasting) else real(*arguments)

        path.write_bytes(before)
        with GrowingFile.reopen(path) as growing:
            try:
                with pytest.MonkeyPatch.context() as patch:
                    patch.setattr(os, call, flaky)
                    grow(growing)
            except OSError as error:
                assert (error.errno, error.filename) == (code, str(path))
            else:
                break
            stranded = lasting and has_trailer(path)  # not even the old bytes could be written
            assert stranded or path.read_bytes() == before
            grow(growing)
        assert windows(path, h5py.File) == 3 + stranded
    assert next(made) == failing >= 3  # no failure went unreported


def test_the_process_ends_cleanly_after_errors_inside_h5py(path):
    code = """
for failing in range(20):
    for call in ("preadv", "pwrite"):
        made, real = itertools.count(), getattr(os, call)
        setattr(os, call, lambda *a: (failure(errno.EIO) if next(made) == failing else real)(*a))
        with suppress(OSError), GrowingFile.reopen(path) as growing:
            grow(growing)
        setattr(os, call, real)
"""
    with child("from contextlib import suppress" + code, path) as process:
        assert process.wait() == 0


def test_short_writes_are_completed(path, monkeypatch):
    pwrite = os.pwrite
    monkeypatch.setattr(os, "pwrite", lambda fd, data, offset: pwrite(fd, data[:50], offset))
    with GrowingFile.reopen(path) as growing:
        grow(growing)
    assert windows(path, h5py.File) == 3


def test_a_real_limit_on_the_size(path):
    code = """
import resource
with GrowingFile.reopen(path) as growing:
    for limit in range(12_000, 30_000, 450):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, 30_000))
        with pytest.raises(OSError, match="File too large.*run.h5"):
            while True:
                before = path.read_bytes()
                grow(growing)
        assert path.read_bytes() == before
"""
    with child(code, path) as process:
        assert process.wait() == 0
    assert windows(path, h5py.File) > 10


def test_an_exception_in_the_block_changes_nothing(path):
    before, handles = path.read_bytes(), h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE)
    with GrowingFile.reopen(path) as growing:
        with pytest.raises(RuntimeError, match="under way"), growing.transaction() as file:
            add_window(file)
            file.flush()
            grow(growing)
        assert path.read_bytes() == before
        grow(growing)
    assert windows(path) == 3
    assert h5py.h5f.get_obj_count(types=h5py.h5f.OBJ_FILE) <= handles


# Readers


def test_reading_beside_a_run_in_another_process(path):
    with child(ENDLESS, path) as process:
        assert process.stdout.read(1)
        counts = []
        while len(set(counts)) < 20:
            assert process.poll() is None
            with reading(path) as file:
                time.sleep(0.005)
                counts.append(windows_in(file))
    assert counts == sorted(counts)


def test_a_reader_keeps_its_state_beside_a_run_in_the_same_process(path, no_sync):
    with GrowingFile.reopen(path) as growing, reading(path) as old:
        with growing.transaction() as file:
            add_window(file)
            file.flush()
            assert windows(path) == 2
        grow(growing, 50)
        assert windows(path) == 53
        with growing.transaction() as file:
            file["y"].resize(0, axis=0)
        assert windows_in(old) == 2


def test_reading_beside_a_run_in_another_thread(path):
    with GrowingFile.reopen(path) as growing:
        writer = threading.Thread(target=grow, args=(growing, 30))
        writer.start()
        while writer.is_alive():
            assert 2 <= windows(path) <= 32
    assert windows(path) == 32


def test_a_stuck_reader_delays_one_commit_and_is_told(path):
    code = """
from pybraid._io.atomic_hdf5 import locks
locks.PATIENCE = 0.3
with GrowingFile.reopen(path) as growing:
    start = time.monotonic()
    grow(growing)
    assert time.monotonic() - start > 0.3
    locks.PATIENCE = 1000
    grow(growing, 3)
"""
    with pytest.raises(OSError, match=r"changed the file.*run\.h5"), reading(path) as file:
        with child(code, path) as process:
            status = process.wait(30)
        windows_in(file)
    assert status == 0
    assert windows(path) == 6


def test_reading_opens_nothing_for_writing(path, monkeypatch):
    flags, real = [], os.open
    monkeypatch.setattr(os, "open", lambda name, flag: flags.append(flag) or real(name, flag))
    path.chmod(0o444)
    assert windows(path) == 2
    assert flags == [os.O_RDONLY]


@pytest.mark.parametrize("opener", [reading, GrowingFile.reopen])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: b"", "is empty"),
        (lambda content: b"1 2 3\n" * 500, "not an HDF5 file"),
        (lambda content: content[:20], "truncated"),
        (lambda content: content[:-1], "truncated"),
        (lambda content: content[:40] + bytes(8) + content[48:], "damaged"),
        (lambda content: content[:40] + (100).to_bytes(8, "little") + content[48:], "damaged"),
    ],
)
def test_bad_files_are_named_and_left_alone(path, opener, spoil, cause):
    content = spoil(path.read_bytes())
    path.write_bytes(content)
    with pytest.raises(ValueError, match=rf"run\.h5 .*{cause}"), opener(path):
        pass
    assert path.read_bytes() == content


@pytest.mark.parametrize("opener", [reading, GrowingFile.reopen])
def test_things_that_are_not_files(tmp_path, opener):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("gone", "No such file"), ("", "directory"), ("pipe", "regular file")]:
        with pytest.raises(OSError, match=cause) as caught, opener(tmp_path / name):
            pass
        assert str(tmp_path / name) in str(caught.value)


@pytest.mark.parametrize("options", [{}, {"libver": "latest"}, {"userblock_size": 1024}])
def test_a_clean_file_keeps_its_bytes_until_it_grows(path, options):
    with h5py.File(path, "w", **options) as file:
        fill(file)
    before = path.read_bytes()
    with GrowingFile.reopen(path) as growing:
        with growing.transaction() as file:
            assert windows_in(file) == 0
        assert path.read_bytes() == before
        grow(growing, 2)
    assert windows(path) == windows(path, h5py.File) == 2


# Rival writers


@pytest.mark.parametrize("byte_locks", [True, False])
@pytest.mark.parametrize("start", [GrowingFile.reopen, lambda p: GrowingFile.create(p, fill, True)])
def test_a_second_writer_is_refused(path, monkeypatch, start, byte_locks):
    if not byte_locks:
        monkeypatch.setattr(fcntl, "fcntl", failure(errno.EINVAL))
    with start(path) as growing:
        count = windows(path)
        assert windows(path, h5py.File) == count  # neither reader takes the lock away
        with pytest.raises(OSError, match=r"Another run.*run\.h5"):
            GrowingFile.reopen(path)
        with pytest.raises(OSError, match=r"Another run.*run\.h5"):
            GrowingFile.create(path, fill, True)
        grow(growing)
    GrowingFile.reopen(path).close()
    assert windows(path) == count + 1
    assert os.listdir(path.parent) == [path.name]


def test_a_writer_in_another_process_admits_only_readers(path):
    code = "held = GrowingFile.reopen(path); windows(path); os.write(1, b'.'); input()"
    with child(code, path) as process:
        assert process.stdout.read(1)
        with pytest.raises(OSError, match="Another run"):
            GrowingFile.reopen(path)
        assert windows(path, h5py.File) == 2
    GrowingFile.reopen(path).close()


def test_a_file_system_without_locks(path, monkeypatch):
    monkeypatch.setattr(fcntl, "fcntl", failure(errno.ENOLCK))
    monkeypatch.setattr(fcntl, "flock", failure(errno.ENOSYS))
    with GrowingFile.create(path, fill, True) as growing:
        grow(growing)
        assert windows(path) == 1


# Creating


@pytest.mark.parametrize("hard_links", [True, False])
def test_creating_replaces_nothing_unasked(tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", failure(errno.EPERM))
    late, fresh = tmp_path / "late", tmp_path / "fresh"
    for rival in (lambda file: late.write_text("theirs"), fill):
        with pytest.raises(FileExistsError, match="late"):
            GrowingFile.create(late, rival, False)
        assert late.read_text() == "theirs"
    with GrowingFile.create(fresh, fill, False) as growing:
        grow(growing)
    assert windows(fresh) == 1
    assert sorted(tmp_path.iterdir()) == [fresh, late]


@pytest.mark.parametrize("call", ["pwrite", "replace", None])
def test_a_failed_creation_keeps_the_old_file(path, call):
    before = path.read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        if call:
            patch.setattr(os, call, failure(errno.ENOSPC))
        with pytest.raises(OSError, match=r"No space.*run\.h5" if call else "Input/output"):
            GrowingFile.create(path, fill if call else failure(errno.EIO), True)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]
    GrowingFile.reopen(path).close()


def test_creating_follows_links_and_the_umask(path):
    link = path.with_name("link")
    link.symlink_to(path.name)
    previous = os.umask(0o027)
    try:
        GrowingFile.create(link, fill, True).close()
    finally:
        os.umask(previous)
    assert link.is_symlink()
    assert windows(path) == 0
    assert path.stat().st_mode & 0o777 == 0o640


def test_creating_where_no_file_can_be(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("no/run.h5", r"No such.*run\.h5"), ("", "directory"), ("pipe", "regular")]:
        with pytest.raises(OSError, match=cause):
            GrowingFile.create(tmp_path / name, fill, True)
    assert os.listdir(tmp_path) == ["pipe"]
