"""The layout of the file of a Lyapunov analysis. docs/files.md describes it."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py

from pybraid._io.format import create_file, store_array
from pybraid._io.keywords import store_keywords, stored_keywords
from pybraid._io.run_identity import RunIdentity
from pybraid._model.spectrum import DISTRIBUTED, VECTORS, Spectrum, SpectrumSettings
from pybraid._parallel.communicator import Communicator

CONTENT = "spectrum"
NUMBERS = ("kaplan_yorke", "kaplan_yorke_error", "overlap")
ARRAYS = ("exponents", "standard_error", "finite_edges", "finite_exponents", "mismatch")


def write_spectrum(path: Path, spectrum: Spectrum, overwrite: bool) -> None:
    """The file of a gathered spectrum appears whole, or not at all."""
    create_file(path, CONTENT, partial(_fill, spectrum), overwrite).close()


def _fill(spectrum: Spectrum, file: h5py.File) -> None:
    file.attrs.update(
        {name: getattr(spectrum, name) for name in ("converged", "message", *NUMBERS)}
    )
    spectrum._identity.write(file)
    store_keywords(file.create_group("settings"), vars(spectrum.settings))
    for name in (*ARRAYS, *DISTRIBUTED):
        if (values := getattr(spectrum, name)) is not None:
            store_array(file, name, values)


def holds_spectrum(file: h5py.File) -> bool:
    return bool(file.attrs["content"] == CONTENT)


def read_spectrum(file: h5py.File, with_vectors: bool = True) -> Spectrum:
    figures: dict[str, Any] = {name: float(file.attrs[name]) for name in NUMBERS}
    figures |= {name: file[name][()] for name in (*ARRAYS, "t", "y")}
    figures |= {name: file[name][()] if with_vectors and name in file else None for name in VECTORS}
    return Spectrum(
        converged=bool(file.attrs["converged"]),
        message=file.attrs["message"],
        settings=SpectrumSettings(**stored_keywords(file["settings"])),
        **figures,
        _identity=RunIdentity.read(file),
        _communicator=Communicator(),
    )
