"""What pybraid's HDF5 files share: a header with the format version, and checksums."""

import errno
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from pybraid._io.atomic_hdf5 import GrowingFile, reading
from pybraid._parallel import signals
from pybraid._version import __version__

T = TypeVar("T")

FORMAT_VERSION = 2
HDF5_VERSION = "v110"  # the first with checksums on all headers and indices
# A chunk of zeros passes Fletcher's checksum, but is no gzip stream. Level 0 compresses nothing.
CHECKSUMS = {"fletcher32": True, "compression": "gzip", "compression_opts": 0}
CHUNK, SMALL_CHUNK = 2**16, 2**12  # bytes
READ_ATTEMPTS = 20


def create_file(
    path: Path, content: str, fill: Callable[[h5py.File], None], overwrite: bool
) -> GrowingFile:
    def fill_with_header(file: h5py.File) -> None:
        file.attrs.update(format="pybraid", format_version=FORMAT_VERSION, content=content)
        file.attrs["written_by"] = f"pybraid {__version__}"
        fill(file)

    with signals.deferred():
        return GrowingFile.create(path, fill_with_header, overwrite, HDF5_VERSION)


def read_file(path: Path, read: Callable[[h5py.File], T], content: str | None = None) -> T:
    """Apply `read` to a file of pybraid's; again, if a run has changed the file meanwhile."""
    attempts_left = READ_ATTEMPTS
    while True:
        try:
            with signals.deferred(), reading(path) as file:
                with _reporting_damage(path):
                    refusal = _refusal(file.attrs, content)
                    if refusal is None:
                        return read(file)
                raise ValueError(f"{path} {refusal}")
        except OSError as error:
            attempts_left -= 1
            if error.errno != errno.EBUSY or not attempts_left:
                raise


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Damage can make h5py, or the code that takes its values, raise almost anything."""
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        cause = str(error.args[0] if error.args else type(error).__name__)
        if "filter returned failure" in cause:
            cause = "stored numbers do not match their checksum"
        raise ValueError(f"{path} is damaged: {cause}") from None


def _refusal(header: h5py.AttributeManager, content: str | None) -> str | None:
    if "format" not in header or str(header["format"]) != "pybraid":
        return "is an HDF5 file, but pybraid has not written it"
    if header["format_version"] > FORMAT_VERSION:
        return (
            f"has format version {header['format_version']}, and this pybraid reads up to "
            f"{FORMAT_VERSION}; upgrade pybraid"
        )
    if content not in (None, header["content"]):
        return f"holds a {header['content']}, not a {content}"
    return None


def create_table(
    group: h5py.Group, name: str, shape: tuple[int, ...], dtype: Any = "<f8", chunk: int = CHUNK
) -> None:
    """An empty dataset that grows along its first axis, in chunks of about so many bytes."""
    rows = max(chunk // (np.dtype(dtype).itemsize * math.prod(shape)), 1)
    layout = {"maxshape": (None, *shape), "chunks": (rows, *shape)}
    group.create_dataset(name, (0, *shape), dtype, **layout, **CHECKSUMS)


def store_array(group: h5py.Group, name: str, values: Any) -> None:
    array = np.asarray(values)
    if array.ndim and array.size:
        group.create_dataset(name, data=array, **CHECKSUMS)
    else:  # it can have no chunks; in the dataset's header, that header's checksum covers it
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_layout(h5py.h5d.COMPACT)
        space = h5py.h5s.create_simple(array.shape) if array.ndim else h5py.h5s.create(0)
        h5py.h5d.create(group.id, name.encode(), h5py.h5t.py_create(array.dtype), space, layout)
        group[name][...] = array


def append(table: h5py.Dataset, rows: Any) -> None:
    count = len(table)
    table.resize(count + len(rows), axis=0)
    if len(rows):
        table[count:] = rows
