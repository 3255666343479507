"""Reading an initial state from a file, whose content and not its name tells its kind."""

import io
from pathlib import Path

import numpy as np

from pybraid._io.text_state import parse_state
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
SPARE_BYTES, BYTES_PER_NUMBER = 2**22, 256


def read_state(path: str | Path, size: int) -> Array:
    """Exactly `size` finite numbers from .npy, text, or the last state of a saved run."""
    limit = SPARE_BYTES + BYTES_PER_NUMBER * size
    with open(path, "rb") as file:  # only once, since it may be a pipe
        content = file.read(limit + 1)
    saved = _last_state(Path(path)) if content.startswith(HDF5) else None
    try:
        return _checked(_parse(content, size, limit) if saved is None else saved, size)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _last_state(path: Path) -> Array:
    from pybraid._io.trajectory_file import last_state  # h5py is slow to import

    return last_state(path)


def _parse(content: bytes, size: int, limit: int) -> Array:
    for signature, kind in OTHER_KINDS.items():
        if content.startswith(signature):
            raise ValueError(f"the file is {kind}; save the state alone, as .npy or as text")
    if len(content) > limit:
        raise ValueError(f"the file is far too large for one state of {size} numbers")
    if content.startswith(NPY):
        return _parse_npy(io.BytesIO(content))
    return np.array(parse_state(content, size))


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
