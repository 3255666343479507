"""A damaged file gives true numbers or an error, never wrong ones."""

import random
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

import pybraid
from pybraid._cli.main import main
from pybraid._io import trajectory_file
from pybraid._io.output import Output
from pybraid.problems import Lorenz, Lorenz96

from ranks import on_ranks

RUN = Lorenz(), (0, 2), Lorenz().initial_state()


@pytest.fixture
def path(tmp_path):
    pybraid.solve(*RUN, steps=6000, window=3000, output=tmp_path / "run.h5")
    return tmp_path / "run.h5"


def overwrite(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def numbers(result):
    parts = ("t", "y", "last", "residuals", "windows", "exponents", "backward", "finite_exponents")
    return [getattr(result, part).tobytes() for part in parts if hasattr(result, part)]


@pytest.mark.parametrize("whole_chunk", [False, True])
@pytest.mark.parametrize("name", ["t", "y", "windows", "restart/state", "problem/y0"])
def test_damaged_numbers_get_a_message_and_status_2(path, capfd, name, whole_chunk):
    with h5py.File(path) as file:
        chunk = file[name].id.get_chunk_info(0)
    start = chunk.byte_offset
    overwrite(path, *((start, bytes(chunk.size)) if whole_chunk else (start + 9, b"\x55")))
    for line in (["lorenz", "--resume"], ["plot"]):
        assert main([*line, str(path)]) == 2
        assert f"{path} is damaged" in capfd.readouterr().err
    with pytest.raises(OSError), h5py.File(path) as file:
        file[name][()]


@pytest.mark.timeout(60, method="thread")
@pytest.mark.parametrize("version", [1, 2])
def test_damaged_texts_do_not_hang_hdf5(path, version):
    content = (Path(__file__).parents[1] / "stored" / f"own_unfinished_v{version}.h5").read_bytes()
    path.write_bytes(content)
    overwrite(path, content.index(b"GCOL") + 16, bytes(16))
    with pytest.raises(ValueError, match="damaged"):
        pybraid.load(path)


@pytest.mark.parametrize("content", ["trajectory", "spectrum"])
def test_damage_anywhere(path, content):
    if content == "spectrum":
        pybraid.lyapunov(*RUN, steps=400, vectors="backward").save(path, overwrite=True)
    intact, right, chance, noticed = (
        path.read_bytes(),
        numbers(pybraid.load(path)),
        random.Random(0),
        0,
    )
    for _ in range(60):
        offset = int(len(intact) * chance.random() ** 3)  # the headers are mostly at the start
        length = chance.choice([1, 16, 4096, len(intact)])
        path.write_bytes(intact)
        overwrite(
            path,
            offset,
            chance.choice([bytes, chance.randbytes])(min(length, len(intact) - offset)),
        )
        try:
            assert numbers(pybraid.load(path)) == right
        except ValueError as error:
            assert str(path) in str(error)
            noticed += 1
    assert noticed > 30


RING = Lorenz96(500), (0, 1), Lorenz96(500).initial_state()
RING_KEYWORDS = {"steps": 1500, "window": 1400, "levels": 1}


def peak_memory_in_writing(world, path, every):
    add, peaks = Output.add, []

    def traced(*arguments):
        tracemalloc.start()
        add(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trajectory_file, "BLOCK_BYTES", 2**17)
        patch.setattr(Output, "add", traced)
        pybraid.solve(*RING, output=path, save_every=every, **RING_KEYWORDS)
    return max(peaks)


@pytest.mark.parametrize("every", [1, 3])
def test_window_is_written_and_read_in_blocks(tmp_path, monkeypatch, every):
    peaks = on_ranks(3, peak_memory_in_writing, tmp_path / "ring.h5", every)
    assert max(peaks) < 1400 // every * 500 * 8 / 2
    monkeypatch.setattr(trajectory_file, "BLOCK_BYTES", 2**20)
    in_memory = pybraid.solve(*RING, save_every=every, **RING_KEYWORDS)
    np.testing.assert_array_equal(pybraid.load(tmp_path / "ring.h5").y, in_memory.y)
