"""The front end of Lyapunov analysis: from a problem and keywords to a spectrum."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybraid._api.arguments import shared_task
from pybraid._api.launch import Destination
from pybraid._lyapunov.driver import analyse
from pybraid._lyapunov.options import checked_request
from pybraid._lyapunov.summary import doubts
from pybraid._model import checks
from pybraid._model.grid import time_grid
from pybraid._model.result import ConvergenceWarning
from pybraid._model.settings import CHECKS, Given, checked_keywords
from pybraid._model.spectrum import Spectrum
from pybraid._parallel import signals
from pybraid._parallel.communicator import communicator_for
from pybraid.problems._problem import Problem

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm
    from numpy.typing import ArrayLike
    from scipy import LowLevelCallable

    from pybraid._methods.tableau import Tableau
    from pybraid._propagators.stepper import Stepper


def lyapunov(
    f: Callable[..., Any] | LowLevelCallable | Stepper | Problem,
    t_span: ArrayLike,
    y0: ArrayLike | None = None,
    *,
    steps: int | None = None,
    args: Sequence[Any] | None = None,
    jac: Any = None,
    jac_sparsity: Any = None,
    jvp: Callable[..., Any] | LowLevelCallable | None = None,
    method: str | Tableau | Sequence[ArrayLike] | None = None,
    rank: int | None = None,
    transient: float | None = None,
    finite_time: float | None = None,
    vectors: str | None = None,
    times: ArrayLike | None = None,
    orthonormalize_every: int | None = None,
    join_tol: float | None = None,
    levels: int | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
    comm: Intracomm | None = None,
    **solver: Any,
) -> Spectrum:
    """Find the leading Lyapunov exponents and vectors along one trajectory, parallel in time.

    Call it on every rank of `comm`, with the same arguments. Each rank carries orthonormal vectors
    over a slice of time, as in Benettin et al. (1980), and then goes over the start of it again,
    from its neighbour's vectors, until both span the same space. Covariant vectors are by the
    method of Ginelli et al. (2007). The exponents are those of the steps: check them with more.

    Args:
        f, t_span, steps, args, jac, jac_sparsity, jvp, method, progress, comm: As for `solve`.
            A built-in problem needs no `steps`, and Lorenz has "rk4" for its default method.
        y0: The start. A built-in problem has a generic one.
        rank: The number of exponents; by default all, up to a dimension of 64.
        transient: The time at the start that is discarded; by default a tenth of the span.
        finite_time: The length of the intervals of the finite-time exponents; by default a
            thousandth of the rest.
        vectors: "backward", or "covariant" for both kinds.
        times: Where to keep the vectors, each moved to the nearest time point; by default 101.
        orthonormalize_every: So many steps; by default as often as the vectors' growth needs.
        join_tol: The mismatch that a join of two slices may keep. By default, what the standard
            errors hide; with `vectors`, 1e-8.
        levels: 1 finds the trajectory by stepping, and more by MGRIT; by default the cheaper.
        output: An HDF5 file for the spectrum; see `load`.
        overwrite: Replace `output` if it exists.
        **solver: Keywords of `solve`, from `coarsening` to `window`, in case MGRIT is used.

    Returns:
        The exponents, on every rank, and this rank's share of the vectors.

    Raises:
        TypeError, ValueError, MemoryError, OSError: On every rank, as `solve` does.
        Exception: What a function of yours raises, on its rank; the others raise too.

    Warns:
        ConvergenceWarning: If a step has failed, or if some figures cannot be trusted.
        RuntimeWarning: If `output` cannot be written at the end. `Spectrum.save` can try again.
    """
    extras = {"args": args, "jac": jac, "jac_sparsity": jac_sparsity, "jvp": jvp}
    wanted = rank, transient, finite_time, vectors, times, orthonormalize_every, join_tol
    communicator = communicator_for(comm)
    with signals.held(communicator.size > 1):
        with communicator.failing_together():
            given = _solver_keywords(f, {"method": method, "levels": levels, **solver})
            to = Destination.checked(output, None, overwrite, False, None)
            if communicator.rank == 0 and to.output is not None:
                checks.destination(to.output, to.overwrite)
            y0, steps = _start_and_steps(f, t_span, y0, steps)
        task = shared_task(communicator, f, t_span, y0, steps, extras, progress)
        with communicator.failing_together():
            request = checked_request(task.problem, task.grid, *wanted)
        communicator.require_agreement(
            dict.fromkeys(CHECKS) | dict(given) | to.shared | request.shared
        )
        survey, spectrum = analyse(task, request, given, gathers=to.output is not None)
        complaints = doubts(survey, spectrum)
    if to.output is not None:
        _save_or_warn(spectrum, to.output, to.overwrite)
    for complaint in complaints:
        warnings.warn(complaint, ConvergenceWarning, stacklevel=2)
    return spectrum


def _solver_keywords(f: object, keywords: dict[str, Any]) -> Given:
    for name in keywords.keys() - CHECKS.keys():
        raise TypeError(f"lyapunov() got an unexpected keyword argument {name!r}")
    if keywords["method"] is None and isinstance(f, Problem):
        keywords["method"] = f._spectrum_method
    return checked_keywords(keywords)


def _start_and_steps(f: object, t_span: Any, y0: Any, steps: Any) -> tuple[Any, Any]:
    if not isinstance(f, Problem):
        if y0 is None:
            raise TypeError("y0 is needed, unless f is a built-in problem")
        return y0, steps
    if steps is None and checks.real_array("t_span", t_span).shape == (2,):
        count = time_grid(t_span, 1).longest_step / f._spectrum_step
        steps = math.ceil(round(min(count, 1e18), 6)) or 1
    return f._generic_state() if y0 is None else y0, steps


def _save_or_warn(spectrum: Spectrum, path: Path, overwrite: bool) -> None:
    """To raise would throw the whole analysis away."""
    try:
        spectrum.save(path, overwrite)
    except OSError as error:
        remedy = "The spectrum is returned all the same, and its save method can try again."
        warnings.warn(f"{path} is not written: {error}. {remedy}", RuntimeWarning, stacklevel=3)
