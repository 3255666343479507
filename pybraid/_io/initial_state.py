"""Reading an initial state from a file, whose content and not its name tells its kind."""

import io
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pybraid._io.text_state import parse_state
from pybraid._mgrit.tuning.memory import byte_size
from pybraid._model.result import UNFINISHED
from pybraid._model.types import Array

HDF5, NPY = b"\x89HDF", b"\x93NUMPY"
OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive, such as .npz or .xlsx",
    b"\x1f\x8b": "compressed with gzip",
    b"MATLAB 5.0 MAT-file": "a MATLAB file",
    b"MATLAB 7.3 MAT-file": "a MATLAB file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}
# A file that is larger than this cannot be one state, and is not read to its end.
SPARE_BYTES, TEXT_BYTES, BINARY_BYTES = 2**22, 256, 16  # the last two for each number
HEAD_BYTES = 2**20


def read_state(path: str | Path, size: int, names: Sequence[str] = ()) -> Array:
    """Exactly `size` finite numbers from .npy, text, or the last state of a saved run.

    A header may put the entries in another order, if it numbers them or uses their `names`.
    """
    with open(path, "rb") as file:  # only once, since it may be a pipe
        head = file.read(HEAD_BYTES)
        saved = _last_state(Path(path)) if head.startswith(HDF5) else None
        try:
            return _checked(_parse(file, head, size, names) if saved is None else saved, size)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        except MemoryError:
            length = byte_size(os.fstat(file.fileno()).st_size)
            raise MemoryError(f"{path}: out of memory in reading its {length}") from None


def _last_state(path: Path) -> Array:
    from pybraid._io.trajectory_file import stored_run  # h5py is slow to import

    run = stored_run(path)
    if not run.converged:
        warnings.warn(
            f"the run in {path} has {'not finished' if run.message == UNFINISHED else 'failed'}; "
            f"starting from its last stored state, at t = {run.time_reached:.6g} of "
            f"{run.identity.span['stop']:.6g}",
            stacklevel=2,
        )
    return run.position.state


def _parse(file: BinaryIO, head: bytes, size: int, names: Sequence[str]) -> Array:
    for signature, kind in OTHER_KINDS.items():
        if head.startswith(signature):
            raise ValueError(f"the file is {kind}; save the state alone, as .npy or as text")
    _require_length(os.fstat(file.fileno()).st_size, head, size)
    stream = io.BytesIO()
    stream.write(head)
    while block := file.read(HEAD_BYTES):
        stream.write(block)
        _require_length(stream.tell(), head, size, "at least ")  # a pipe has no length
    stream.seek(0)
    if head.startswith(NPY):
        return _parse_npy(stream)
    return np.array(parse_state(stream.getvalue(), size, names))


def _require_length(length: int, head: bytes, size: int, prefix: str = "") -> None:
    if length > SPARE_BYTES + size * (BINARY_BYTES if head.startswith(NPY) else TEXT_BYTES):
        raise ValueError(
            f"the file has {prefix}{byte_size(length)}, and is far too large for one state of "
            f"{size} numbers; of a trajectory, save only the last state, y[-1]"
        )


def _parse_npy(stream: io.BytesIO) -> Array:
    try:
        array = np.load(stream, allow_pickle=False)
    except Exception as error:  # NumPy lets through whatever Python's parser raises
        if "allow_pickle" in str(error):
            raise ValueError("the array holds Python objects, not real numbers") from None
        raise ValueError(f"the .npy file is truncated or damaged: {error}") from None
    if array.dtype.kind not in "iuf":
        kind = {"c": "complex numbers", "V": "structured records"}.get(array.dtype.kind)
        raise ValueError(f"the array holds {kind or array.dtype}, not real numbers")
    if array.squeeze().ndim > 1:
        raise ValueError(
            f"the array has shape {array.shape}, not one row or column; of a trajectory, save y[-1]"
        )
    if stream.read(1):
        raise ValueError("the .npy file goes on after its array; save only one in it")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(array, np.float64)


def _checked(state: Array, size: int) -> Array:
    state = np.asarray(state, np.float64).ravel()
    if state.size != size:
        raise ValueError(f"the state has size {state.size}, but the problem needs {size}")
    for index in np.flatnonzero(~np.isfinite(state)):
        raise ValueError(f"the entry at index {index} is {state[index]}, which is not finite")
    return state
