"""Reading a result from its file."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pybraid._mgrit.adaptive.run import has_fallen_back
from pybraid._model.convergence import ConvergenceWarning
from pybraid._model.findings import Findings
from pybraid._model.result import UNFINISHED, Result
from pybraid._model.spectrum import Spectrum
from pybraid._parallel.communicator import Communicator

if TYPE_CHECKING:
    import h5py

    from pybraid._io.trajectory_file import StoredRun


def load(path: str | os.PathLike[str]) -> Result | Spectrum:
    """Read the file of a solve or of a Lyapunov analysis.

    It needs no MPI, and can read a file that a run is still writing.

    Parameters
    ----------
    path : str or path-like
        An HDF5 file from `solve(..., output=path)`, `lyapunov(..., output=path)`,
        `Spectrum.save` or the command's `--output`, of this release or an earlier one.

    Returns
    -------
    Result or Spectrum
        The whole result, with all its time points, however many ranks have written it.

    Raises
    ------
    OSError
        If the file is missing or cannot be read.
    ValueError
        If it is damaged, was not written by pybraid, or has a later format version.

    Warns
    -----
    ConvergenceWarning
        If the run has failed or not finished. The result then has the windows that did converge.

    Examples
    --------
    >>> import pybraid
    >>> lorenz = pybraid.problems.Lorenz()
    >>> _ = pybraid.solve(lorenz, (0, 1), lorenz.initial_state(), steps=400, output="run.h5")
    >>> result = pybraid.load("run.h5")
    >>> result.converged, result.y.shape
    (True, (401, 3))
    """
    stored = read_summary(Path(path))
    result = stored if isinstance(stored, Spectrum) else read_result(Path(path), stored)
    if not result.converged:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
    return result


def read_summary(path: Path, with_vectors: bool = True) -> Spectrum | StoredRun:
    """A spectrum, or all of a run but its states."""
    from pybraid._io.format import read_file  # h5py is slow to load
    from pybraid._io.spectrum_file import holds_spectrum, read_spectrum
    from pybraid._io.trajectory_file import read_run

    def read(file: h5py.File) -> Spectrum | StoredRun:
        return read_spectrum(file, with_vectors) if holds_spectrum(file) else read_run(file)

    return read_file(path, read)


def read_result(path: Path, run: StoredRun, every: int = 1) -> Result:
    from pybraid._io.trajectory_file import read_states

    message = run.message
    if message == UNFINISHED:
        reached, stop = run.time_reached, run.identity.span["stop"]
        message += f" It has reached t = {reached:.6g} of {stop:.6g}; resume continues it."
    last = run.position.state if run.converged else np.full_like(run.position.state, np.nan)
    identity, plan = run.identity, run.plan
    return Result(
        converged=run.converged,
        message=message,
        iterations=run.history.iterations,
        residuals=run.history.residuals,
        settings=run.plan.settings,
        windows=run.history.table_for_user(identity.coordinates),
        fell_back=has_fallen_back(plan, run.history) if run.has_chosen_steps else plan.fell_back,
        last=last.view(identity.y0.dtype).reshape(identity.y0.shape),
        _states=read_states(path, range(0, run.rows, every)),
        _communicator=Communicator(),
        **Findings(run.findings).result_fields(identity.span.get("events"), identity.y0),
    )
