"""The front end of Lyapunov analysis: from a problem and keywords to a spectrum."""

from __future__ import annotations

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybraid._api.arguments import KEYWORDS_OF_F, shared_task
from pybraid._api.launch import Destination
from pybraid._api.lyapunov_arguments import checked_options
from pybraid._io.run_identity import RunIdentity
from pybraid._lyapunov.driver import analyse, analyse_solve, keywords_for_spectrum
from pybraid._lyapunov.summary import spectrum_for_user, unreliable_differences, warnings_about
from pybraid._mgrit.driver import Run
from pybraid._mgrit.window import Task
from pybraid._model import checks
from pybraid._model.convergence import ConvergenceWarning
from pybraid._model.grid import time_grid
from pybraid._model.result import Result
from pybraid._model.settings import OPTIONS, Given, Settings, checked_keywords
from pybraid._model.spectrum import Spectrum
from pybraid._parallel import signals
from pybraid._parallel.communicator import communicator_for
from pybraid.problems._problem import Problem
from pybraid.problems._registry import registration_of

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm
    from numpy.typing import ArrayLike
    from scipy import LowLevelCallable

    from pybraid._methods.tableau import Tableau
    from pybraid._propagators.stepper import Stepper

SOLVE_JOIN_TOL = 1e-2  # about the accuracy of MGRIT's own vectors, where Δ is deferred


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
    vectorized: bool = False,
    preconditioner: Callable[..., Any] | None = None,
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

    Call it on every rank of `comm`, with the same arguments. The exponents are those of the
    discrete time steps: repeat the call with more steps to see how much they depend on them.

    Parameters
    ----------
    f : callable, scipy.LowLevelCallable, Stepper or built-in problem
        The problem, as for `solve`. For a map, give a `Stepper` and steps of length 1.
    t_span : array_like
        `(start, stop)`, or all the time points. If the times decrease, the exponents are rates of
        growth backwards in time.
    y0 : array_like, optional
        The state at the start. A complex entry counts as two real ones, and so has two exponents.
        Only a built-in problem has a default: `initial_state()`, or for
        Kuramoto-Sivashinsky the unstable waves out of phase, since a sine would stay odd.
    steps : int, optional
        The number of equal steps. Only a built-in problem has a default: steps of 0.005 for
        Lorenz, 0.01 for Lorenz-96 and 0.05 for Kuramoto-Sivashinsky.
    args : tuple, optional
        Further arguments for `f`, `jac` and `jvp`.
    jac : callable, array_like, sparse matrix or LinearOperator, optional
        The Jacobian, as for `solve`. Default: finite differences.
    jac_sparsity : array_like or sparse matrix, optional
        The pattern of the Jacobian, as for `solve`.
    jvp : callable or scipy.LowLevelCallable, optional
        The Jacobian times a vector, as for `solve`.
    vectorized : bool, default False
        `f` takes many states at once, as for `solve`. The finite differences of many steps then
        share each call, and MGRIT finds the trajectory if that is expected to be faster.
    preconditioner : callable, optional
        A preconditioner for GMRES in implicit steps, as for `solve`.
    method : str, Tableau or tuple, optional
        The Runge-Kutta method, as for `solve`. Default: `"rk4"`, but `"lobatto3c"` for
        Kuramoto-Sivashinsky.
    rank : int, optional
        The number of exponents. Default: all, up to a dimension of 64, and 8 above that. Above
        64, Lorenz-96 has 0.8 n; Kuramoto-Sivashinsky always has 0.28 length + 4.
    transient : float, optional
        The time at the start that is discarded. Default: a tenth of the span.
    finite_time : float, optional
        The length of the intervals of the finite-time exponents. Default: a thousandth of the
        span that follows the transient.
    vectors : {"backward", "covariant"}, optional
        The Lyapunov vectors to keep; `"covariant"` keeps both kinds. Default: none.
    times : array_like, optional
        The times at which the vectors are kept; each is moved to the nearest time point. Default:
        101, evenly spread after the transient. For covariant vectors, which converge backwards in
        time, they stop one transient's length before the end.
    orthonormalize_every : int, optional
        The number of steps between orthonormalisations. There is a warning if the last vectors
        lose more than 8 digits in that time. Default: adapted to the growth of the vectors.
    join_tol : float, optional
        The largest mismatch, about the sine of an angle, between the vectors on the two sides of
        the boundary between two ranks' time slices. Default: small enough to change no exponent by
        more than its standard error; with `vectors`, 1e-8.
    levels : int, optional
        1 finds the trajectory by sequential stepping, and more by MGRIT. Default: whichever is
        estimated to be faster.
    output : str or path-like, optional
        An HDF5 file for the spectrum, written at the end; see `load`.
    overwrite : bool, default False
        Replace `output` if it exists.
    progress : bool, default False
        Show progress on the standard error of MPI rank 0.
    comm : mpi4py.MPI.Intracomm, optional
        The communicator. Default: `MPI.COMM_WORLD`.
    **solver
        The keywords of `solve` from `coarsening` to `window`, in case MGRIT is used.

    Returns
    -------
    Spectrum
        The exponents, on every MPI rank, and this rank's share of the vectors.

    Raises
    ------
    TypeError, ValueError, MemoryError, OSError
        On every MPI rank, as for `solve`. Also `ValueError` if finite differences are needed, and
        `f` gives two values for the same arguments.
    Exception
        Whatever one of your functions raises, on its MPI rank. The other ranks raise too.

    Warns
    -----
    ConvergenceWarning
        If a step has failed, or if some figures cannot be trusted.
    RuntimeWarning
        If `output` cannot be written at the end. `Spectrum.save` can try again.

    Notes
    -----
    Each MPI rank advances orthonormal vectors over a slice of time by Benettin's method, from a
    guess. It then repeats the start of its slice from the previous rank's last vectors, until both
    sets span the same space. Covariant vectors are found by Ginelli's method.

    References
    ----------
    Benettin, Galgani, Giorgilli and Strelcyn (1980), "Lyapunov characteristic exponents for smooth
    dynamical systems and for Hamiltonian systems; a method for computing all of them".

    Ginelli et al. (2007), "Characterizing dynamics with covariant Lyapunov vectors".

    Examples
    --------
    >>> import pybraid
    >>> def lorenz(t, y):
    ...     return [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]
    >>> spectrum = pybraid.lyapunov(lorenz, (0, 100), [1, 1, 20], steps=10000)
    >>> bool(spectrum.exponents[0] > 0.5)  # chaos
    True
    >>> print(f"{spectrum.exponents.sum():.2f}")  # the divergence of f
    -13.67
    """
    arguments = locals()
    extras = {name: arguments[name] for name in KEYWORDS_OF_F}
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
            options = checked_options(task.system, task.grid, *wanted, task.coordinates)
        communicator.require_agreement(
            dict.fromkeys(OPTIONS) | dict(given) | to.shared | options.shared
        )
        with contextlib.closing(task.report):
            analysis, spectrum = analyse(task, options, given, gathers=to.output is not None)
        messages = list(map(task.coordinates.user_text, warnings_about(analysis, spectrum)))
        spectrum = _for_user(spectrum, task, analysis.settings)
    if to.output is not None:
        _save_or_warn(spectrum, to.output, to.overwrite)
    for message in messages:
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return spectrum


def keywords_with_spectrum(given: Given, resume: bool) -> Given:
    """The keywords for `solve(..., lyapunov=True)`."""
    if resume:
        raise ValueError("lyapunov needs the whole span in one run, and so cannot go with resume")
    return keywords_for_spectrum(given)


def solve_with_spectrum(run: Run) -> Result:
    """Collective. Finish the run of `solve(..., lyapunov=True)`."""
    task, settings = run.task, run.plan.settings
    options = checked_options(
        task.system, task.grid, settings.rank or None, vectors="backward", join_tol=SOLVE_JOIN_TOL
    )
    analysis, result = analyse_solve(run, options)
    assert result.spectrum is not None
    if result.spectrum.converged and (message := unreliable_differences(analysis)):
        warnings.warn(task.coordinates.user_text(message), ConvergenceWarning, stacklevel=4)
    return replace(result, spectrum=_for_user(result.spectrum, task, settings))


def _for_user(spectrum: Spectrum, task: Task, settings: Settings) -> Spectrum:
    """Collective. In the user's coordinates, and with what a file records of the problem."""
    spectrum = spectrum_for_user(spectrum, task.coordinates)
    with task.communicator.failing_together():
        return replace(spectrum, _identity=RunIdentity.of(task, settings))


def _solver_keywords(f: object, keywords: dict[str, Any]) -> Given:
    for name in keywords.keys() - OPTIONS.keys():
        raise TypeError(f"lyapunov() got an unexpected keyword argument {name!r}")
    if keywords["method"] is None and isinstance(f, Problem):
        keywords["method"] = registration_of(f).spectrum_method
    return checked_keywords(keywords)


def _start_and_steps(f: object, t_span: Any, y0: Any, steps: Any) -> tuple[Any, Any]:
    if not isinstance(f, Problem):
        if y0 is None:
            raise TypeError("y0 is needed, unless f is a built-in problem")
        return y0, steps
    if steps is None and checks.real_array("t_span", t_span).shape == (2,):
        count = time_grid(t_span, 1).longest_step / registration_of(f).spectrum_step
        steps = math.ceil(round(min(count, 1e18), 6)) or 1
    return registration_of(f).generic_state(f) if y0 is None else y0, steps


def _save_or_warn(spectrum: Spectrum, path: Path, overwrite: bool) -> None:
    """An exception would lose the whole analysis."""
    try:
        spectrum.save(path, overwrite)
    except OSError as error:
        remedy = "The spectrum is returned all the same, and its save method can try again."
        warnings.warn(f"{path} is not written: {error}. {remedy}", RuntimeWarning, stacklevel=3)


def _save(spectrum: Spectrum, path: str | os.PathLike[str], overwrite: bool) -> None:
    """Collective."""
    with signals.held(spectrum._communicator.size > 1):
        whole = spectrum.gather()
        with spectrum._communicator.failing_together():
            if whole is not None:
                from pybraid._io.spectrum_file import write_spectrum  # h5py is slow to load

                checks.destination(Path(path), checks.switch("overwrite", overwrite))
                write_spectrum(Path(path), whole, overwrite)


Spectrum._save = _save
