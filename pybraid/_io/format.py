"""What pybraid's HDF5 files share: a header with the format version, and tables that grow."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pybraid._io.atomic_hdf5 import reading
from pybraid._parallel import signals
from pybraid._version import __version__

FORMAT_VERSION = 1
CHUNK_BYTES = 2**16


def write_header(file: h5py.File, content: str) -> None:
    file.attrs.update(format="pybraid", format_version=FORMAT_VERSION, content=content)
    file.attrs["written_by"] = f"pybraid {__version__}"


@contextmanager
def opened(path: Path, content: str | None = None) -> Iterator[h5py.File]:
    """Open for reading, and check that pybraid has written the file and can read it."""
    with signals.deferred(), reading(path) as file:
        _require_ours(file, path, content)
        try:
            yield file
        except KeyError as error:
            raise ValueError(f"{path} is damaged: {error.args[0]}") from None


def _require_ours(file: h5py.File, path: Path, content: str | None) -> None:
    attrs = file.attrs
    if str(attrs.get("format")) != "pybraid" or not {"format_version", "content"} <= set(attrs):
        raise ValueError(f"{path} is an HDF5 file, but pybraid has not written it")
    if attrs["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {attrs['format_version']}, and this pybraid reads up to "
            f"{FORMAT_VERSION}; upgrade pybraid"
        )
    if content not in (None, attrs["content"]):
        raise ValueError(f"{path} holds a {attrs['content']}, not a {content}")


def create_table(group: h5py.Group, name: str, shape: tuple[int, ...], dtype: Any = "<f8") -> None:
    """An empty dataset that grows along its first axis."""
    row_bytes = np.dtype(dtype).itemsize * int(np.prod(shape))
    chunk = (max(CHUNK_BYTES // row_bytes, 1), *shape)
    group.create_dataset(name, (0, *shape), dtype, maxshape=(None, *shape), chunks=chunk)


def append(table: h5py.Dataset, rows: Any) -> None:
    count = len(table)
    table.resize(count + len(rows), axis=0)
    if len(rows):
        table[count:] = rows
