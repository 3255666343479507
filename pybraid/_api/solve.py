"""The front end: from a problem and keywords to a result."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from pybraid._api.arguments import shared_task
from pybraid._api.launch import Destination, launch
from pybraid._api.lyapunov import keywords_with_spectrum, solve_with_spectrum
from pybraid._methods.theta import NO_MATCH
from pybraid._mgrit.driver import Run
from pybraid._model import checks
from pybraid._model.result import ConvergenceWarning, Result
from pybraid._model.settings import checked_keywords
from pybraid._parallel import signals
from pybraid._parallel.communicator import communicator_for

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm
    from numpy.typing import ArrayLike
    from scipy import LowLevelCallable

    from pybraid._methods.tableau import Tableau
    from pybraid._model.types import Array
    from pybraid._propagators.stepper import Stepper
    from pybraid.problems._problem import Problem


def solve(
    f: Callable[..., Any] | LowLevelCallable | Stepper | Problem,
    t_span: ArrayLike,
    y0: ArrayLike,
    *,
    steps: int | None = None,
    args: Sequence[Any] | None = None,
    jac: Any = None,
    jac_sparsity: Any = None,
    jvp: Callable[..., Any] | LowLevelCallable | None = None,
    method: str | Tableau | Sequence[ArrayLike] | None = None,
    levels: int | None = None,
    coarsening: int | Sequence[int] | None = None,
    relaxation: str | None = None,
    cycle: str | None = None,
    theta: bool | None = None,
    rank: int | None = None,
    defer_level: int | None = None,
    coarse_vectors: bool | None = None,
    relax_vectors: bool | None = None,
    tol: float | None = None,
    max_iterations: int | None = None,
    lock: bool | None = None,
    window: int | None = None,
    lyapunov: bool = False,
    output: str | os.PathLike[str] | None = None,
    save_every: int | None = None,
    overwrite: bool = False,
    resume: bool = False,
    callback: Callable[[Array, Array], object] | None = None,
    progress: bool = False,
    comm: Intracomm | None = None,
) -> Result:
    """Integrate a problem, parallel in time, by multigrid reduction in time (MGRIT).

    Call it on every rank of `comm`, with the same arguments. A keyword left at None is chosen by a
    short probe, and changed if a window stalls; `Result.settings` shows what was used. The method
    is that of Vargas, Falgout, Günther and Schroder, "Multigrid Reduction in Time for Chaotic
    Dynamical Systems".

    Args:
        f: The right-hand side `f(t, y, *args)`, in Python, by Numba or as a
            `scipy.LowLevelCallable`; a `Stepper`; or a problem from `pybraid.problems`.
        t_span: (start, stop), or all the time points in increasing order.
        y0: The state at the start, real and of any shape. Rank 0's is used.
        steps: The number of equal steps from start to stop.
        args: Further arguments for f, jac and jvp.
        jac: `jac(t, y, *args)` returns df/dy for the flattened state: dense, sparse or a linear
            operator. Or such a matrix, if it is constant.
        jac_sparsity: Without jac, a matrix that is not zero wherever df/dy may not be.
        jvp: In place of jac, `jvp(t, y, v, *args)` returns df/dy times v. With neither, finite
            differences are used.
        method: "euler", "backward_euler", "trapezoid", "heun", "rk4", "lobatto3c", "sdirk2",
            "sdirk3", a `Tableau`, or the arguments for one.
        levels: The number of time grids, or fewer if the steps run out. 1 steps in sequence.
        coarsening: The factor between grids, or one for each level with the last repeated.
        relaxation: "F" or "FCF".
        cycle: "V" or "F".
        theta: Take coarse steps by θ methods, which imitate many fine steps.
        rank: The number of Lyapunov vectors for the Δ correction; 0 turns it off.
        defer_level: The finest level that computes a Δ correction for the next.
        coarse_vectors: Evolve the Lyapunov vectors in sequence on the coarsest level.
        relax_vectors: Evolve them in parallel, during relaxation.
        tol: The absolute tolerance on the residual, a Euclidean norm over the whole span.
        max_iterations: The most iterations for each window, the start-up pass included.
        lock: Freeze the points that have converged. False gives the paper's iteration.
        window: The number of steps that are solved at a time.
        lyapunov: Also return the exponents and vectors of the Δ correction, as `Result.spectrum`.
        output: An HDF5 file that takes the states, window by window; see `load`.
        save_every: Keep only every so many states, counted from the first.
        overwrite: Replace `output` if it exists.
        resume: Continue the run in `output`, if it exists.
        callback: `callback(t, y)` gets this rank's states after each window, in place of the
            result.
        progress: Report on rank 0's standard error.
        comm: The mpi4py communicator to solve on; by default the world.

    Returns:
        This rank's slice of the trajectory, and how the solve went.

    Raises:
        TypeError, ValueError: On every rank, if the input is bad on any.
        MemoryError, OSError: On every rank, if the solve cannot fit or `output` cannot be written.
        Exception: What a function of yours raises, on its rank; the others raise too.

    Warns:
        ConvergenceWarning: If the result is not a solution.
    """
    keywords = {
        "method": method,
        "levels": levels,
        "coarsening": coarsening,
        "relaxation": relaxation,
        "cycle": cycle,
        "theta": theta,
        "rank": rank,
        "defer_level": defer_level,
        "coarse_vectors": coarse_vectors,
        "relax_vectors": relax_vectors,
        "tol": tol,
        "max_iterations": max_iterations,
        "lock": lock,
        "window": window,
    }
    extras = {"args": args, "jac": jac, "jac_sparsity": jac_sparsity, "jvp": jvp}
    communicator = communicator_for(comm)
    with signals.held(communicator.size > 1):
        with communicator.failing_together():
            given = checked_keywords(keywords)
            destination = Destination.checked(output, save_every, overwrite, resume, callback)
            if lyapunov := checks.switch("lyapunov", lyapunov):
                given = keywords_with_spectrum(given, destination.resume)
        task = shared_task(communicator, f, t_span, y0, steps, extras, progress)
        shared = {"lyapunov": lyapunov, **dict.fromkeys(keywords), **given, **destination.shared}
        communicator.require_agreement(shared)
        result = launch(
            task, given, destination, solve_with_spectrum if lyapunov else Run.to_the_end
        )
    _warn_of(result, wanted_theta=given.get("theta", True))
    return result


def _warn_of(result: Result, wanted_theta: bool) -> None:
    settings = result.settings
    if wanted_theta and not settings.theta and settings.method is not None:
        warnings.warn(NO_MATCH, stacklevel=3)
    if not result.converged:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=3)
    elif result.spectrum is not None and not result.spectrum.converged:
        warnings.warn(result.spectrum.message, ConvergenceWarning, stacklevel=3)
