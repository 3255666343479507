"""The front end: from a problem and keywords to a result."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from pybraid._api.arguments import KEYWORDS_OF_F, shared_task
from pybraid._api.launch import Destination, launch
from pybraid._api.lyapunov import keywords_with_spectrum, solve_with_spectrum
from pybraid._methods.catalogue import SCIPY_METHODS, tableau_of
from pybraid._methods.theta import NO_MATCH
from pybraid._mgrit.driver import Run
from pybraid._mgrit.sampling.request import SAMPLING_KEYS, Sampling
from pybraid._mgrit.window import Task
from pybraid._model import checks
from pybraid._model.convergence import warn_unless_converged
from pybraid._model.result import Result
from pybraid._model.settings import FASTEST, OPTIONS, Given, Settings, checked_keywords
from pybraid._model.tolerances import TOLERANCE_KEYWORDS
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
    rtol: ArrayLike | None = None,
    atol: ArrayLike | None = None,
    max_step: float | None = None,
    first_step: float | None = None,
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Callable[..., Any] | Sequence[Callable[..., Any]] | None = None,
    args: Sequence[Any] | None = None,
    jac: Any = None,
    jac_sparsity: Any = None,
    jvp: Callable[..., Any] | LowLevelCallable | None = None,
    vectorized: bool = False,
    preconditioner: Callable[..., Any] | None = None,
    method: str | Tableau | Sequence[ArrayLike] | None = None,
    levels: int | str | None = None,
    coarsening: int | Sequence[int] | None = None,
    relaxation: str | None = None,
    cycle: str | None = None,
    theta: bool | None = None,
    rank: int | None = None,
    defer_level: int | None = None,
    coarse_vectors: bool | None = None,
    relax_vectors: bool | None = None,
    tol: float | None = None,
    tol_is_relative: bool | None = None,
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

    Call it on every MPI rank of `comm`, with the same arguments. The keywords from `method` to
    `window` are optional. One that you give is never overridden, except that no level has fewer
    than two steps. A planner chooses `levels`, `coarsening`, `cycle`, `rank` and `window` if you
    leave them out, from a short sequential probe and the number of ranks; the others have fixed
    defaults, or those of the problem. If a window stalls, the solver retries it with safer values
    for what you left out. `Result.settings` shows what was used, and `plan` what would be.

    Parameters
    ----------
    f : callable, scipy.LowLevelCallable, Stepper or built-in problem
        The right-hand side `f(t, y, *args)`, in Python, by Numba or in C; a `Stepper`; or a
        problem from `pybraid.problems`.
    t_span : array_like
        `(start, stop)`, or all the time points. The times may increase or decrease.
    y0 : array_like
        The initial state: real or complex, of any shape. Rank 0's is used.
    steps : int, optional
        The number of equal steps from start to stop. Without it, and unless `t_span` lists all the
        points, the next four keywords choose the steps.
    rtol, atol : float or array_like, default 1e-3 and 1e-6
        As in SciPy: the estimated error of each step stays below `atol + rtol * abs(y)`, in the
        root mean square over the entries. Each is a number, or has the shape of `y0`.
    max_step : float, optional
        The longest step. Default: no limit.
    first_step : float, optional
        The length of the first step, if that meets the tolerances. Default: chosen as in SciPy.
    t_eval : array_like, optional
        Keep the states at these times only, which are in the order of `t_span`. They are
        interpolated to the accuracy of the steps, and do not change the steps.
    dense_output : bool, default False
        Also return the solution as a function of time, `Result.sol`, whole on every rank.
    events : callable or sequence of callables, optional
        Functions `event(t, y, *args)` of one state, whose zeros go into `Result.t_events`. A zero
        is found if the sign changes from one time point to the next. The attribute `direction`
        keeps only rising (1) or falling (-1) zeros, in the order of integration. `terminal=True`
        ends the solve at the first zero, and `terminal=n` at the n-th.
    args : tuple, optional
        Further arguments for `f`, `jac` and `jvp`, or for the functions of a `Stepper`.
    jac : callable or matrix, optional
        `jac(t, y, *args)` returns df/dy for the flattened state: dense, sparse or a linear
        operator. Or such a matrix, if it is constant. Default: finite differences. A complex
        matrix is right only for an analytic f; for any other, give the real matrix of twice the
        order that acts on `y.view(float)`.
    jac_sparsity : array_like or sparse matrix, optional
        Without `jac`, a matrix that is nonzero wherever df/dy may be.
    jvp : callable or scipy.LowLevelCallable, optional
        In place of `jac`: `jvp(t, y, v, *args)` returns df/dy times v.
    vectorized : bool, default False
        `f` takes k states at once: y has the shape `y0.shape + (k,)` and t the shape `(k,)`, also
        for k = 1. It returns an array of y's shape, or a sequence of rows, which may be scalars.
        Many time intervals then share each call. `jac` and `jvp` still get one state. Batched and
        single calls are compared during the solve, and a `ValueError` says why if they differ.
    preconditioner : callable, optional
        `preconditioner(t, y, gamma, *args)` returns an approximate inverse of I - gamma df/dy: a
        linear function of a flat vector, a matrix or a `LinearOperator`. Implicit steps then use
        GMRES, and keep that inverse from step to step while it serves. If the times decrease,
        gamma is negative. Default: none.
    method : str or Tableau, optional
        "RK23", "RK45", "DOP853" or "Radau", as in SciPy. With `steps` or listed times also "euler",
        "backward_euler", "trapezoid", "heun", "rk4", "lobatto3c", "sdirk2", "sdirk3", a `Tableau`,
        or a tuple of the arguments for one. Default: "rk4", or the built-in problem's. With
        tolerances it is "RK45", but "Radau" for Kuramoto-Sivashinsky.
    levels : int or "fastest", optional
        The number of time grids; 1 steps in sequence. Default: the planner's choice of two or more.
        With "fastest", it may choose 1 too.
    coarsening : int or sequence of int, optional
        The factor between grids, or one for each level with the last repeated. Default: the
        planner's choice.
    relaxation : {"F", "FCF"}, optional
        The sweeps before each restriction. Default: "F" in the nested cycle; in the others "FCF",
        or the built-in problem's.
    cycle : {"nested", "V", "F"}, optional
        The multigrid cycle. Default: "nested", which takes least work and steps in batches. But
        "V" (or "F", for KS on many levels) if no coarse step is accurate, or if you give
        `lock=False`, `relaxation="FCF"`, a `rank` between 0 and the dimension, `defer_level`,
        `coarse_vectors`, `relax_vectors`, `lyapunov`, `max_iterations` below 100, or
        `coarsening` for a `Stepper`.
    theta : bool, optional
        Take coarse steps by θ methods, which match many fine steps to a higher order. Default: on,
        except where the nested cycle does better with an explicit method of high order itself.
    rank : int, optional
        The number of directions for the Δ correction; 0 turns it off. Default: the planner's
        choice, which in the nested cycle is 0 or the dimension.
    defer_level : int, optional
        The finest level that computes a Δ correction for the next; from the coarsest on, there is
        none. Default: 0, or the built-in problem's.
    coarse_vectors : bool, optional
        Evolve the Lyapunov vectors in sequence on the coarsest level. Default: on if `rank` is
        between 0 and the dimension, unless `relax_vectors` does the job.
    relax_vectors : bool, optional
        Evolve them in parallel, during relaxation. Default: on if such a `rank` needs it because
        `coarse_vectors` is off, and for KS in short windows.
    tol : float, optional
        The tolerance on the residual of the whole span; absolute, if you give it. Default: a
        relative 1e-8, or the built-in problem's absolute one.
    tol_is_relative : bool, optional
        Divide each entry of a residual by that entry's size at that time, so that units do not
        matter. Default: on if you give no `tol` for a problem of your own.
    max_iterations : int, default 100
        The most iterations for each window, or for each of its segments in the nested cycle. The
        start-up pass counts as one.
    lock : bool, optional
        Freeze the points that have converged. False gives the paper's iteration, in one window and
        with no fallback. Default: on, except with a prebuilt XBraid.
    window : int, optional
        The number of steps that are solved at a time. Default: the planner's choice.
    lyapunov : bool, default False
        Also return the exponents and vectors of the Δ correction, as `Result.spectrum`.
    output : str or path, optional
        An HDF5 file that takes the states, window by window; see `load`.
    save_every : int, default 1
        Keep only every so many states, counted from the first.
    overwrite : bool, default False
        Replace `output` if it exists.
    resume : bool, default False
        Continue the run in `output`, if it exists.
    callback : callable, optional
        `callback(t, y)` gets this rank's states after each window. The result then keeps none in
        memory.
    progress : bool, default False
        Report on rank 0's standard error: as a bar with the time left on a terminal or in a
        notebook, and otherwise as plain lines.
    comm : mpi4py.MPI.Intracomm, optional
        The ranks that share the solve. Default: `MPI.COMM_WORLD`.

    Returns
    -------
    Result
        This rank's slice of the trajectory, and how the solve went.

    Raises
    ------
    TypeError, ValueError
        On every rank, if the input is bad on any.
    MemoryError, OSError
        On every rank, if the solve cannot fit or `output` cannot be written.
    Exception
        What a function of yours raises, on its rank; the other ranks raise too.

    Warns
    -----
    ConvergenceWarning
        If the result is not a solution.

    Notes
    -----
    The residual is the Euclidean norm, over all steps, of the distance between `y[i + 1]` and one
    step from `y[i]`. On a chaotic problem, a small residual does not mean a small distance from
    the sequential trajectory: that grows tenfold in each Lyapunov time, as it does between any two
    runs that round differently. With the same settings, the number of ranks does not change the
    trajectory. But the planner's choice depends on it: to get one result on any number, always
    pass the same full settings, such as `**vars(plan(..., ranks=16).settings)`.

    References
    ----------
    Vargas, Falgout, Günther and Schroder, "Multigrid Reduction in Time for Chaotic Dynamical
    Systems".

    Examples
    --------
    A pendulum. Run under `mpiexec`, the same program shares the steps among the ranks.

    >>> import numpy as np
    >>> import pybraid
    >>> def pendulum(t, y):
    ...     return [y[1], -np.sin(y[0])]
    >>> result = pybraid.solve(pendulum, (0, 10), [1.0, 0.0], steps=1000)
    >>> result.converged
    True
    >>> result.last.round(3)
    array([-0.999, -0.042])
    """
    arguments = locals()
    keywords = {name: arguments[name] for name in OPTIONS}
    extras = {name: arguments[name] for name in KEYWORDS_OF_F}
    tolerances = {name: arguments[name] for name in TOLERANCE_KEYWORDS}
    communicator = communicator_for(comm)
    with signals.held(communicator.size > 1):
        with communicator.failing_together():
            given = checked_keywords(keywords)
            destination = Destination.checked(output, save_every, overwrite, resume, callback)
            if lyapunov := checks.switch("lyapunov", lyapunov):
                given = keywords_with_spectrum(given, destination.resume)
        task = shared_task(communicator, f, t_span, y0, steps, extras, progress, tolerances)
        with communicator.failing_together():
            sampling = Sampling.checked(task, t_eval, dense_output, events)
            _require_compatible(task, given, destination, sampling, lyapunov)
        shared = dict.fromkeys([*keywords, FASTEST, *SAMPLING_KEYS]) | {"lyapunov": lyapunov}
        communicator.require_agreement(
            {**shared, **given, **destination.shared, **sampling.summary}
        )
        with contextlib.closing(task.report):
            result = launch(
                task,
                given,
                destination,
                sampling,
                solve_with_spectrum if lyapunov else Run.to_the_end,
            )
    _warn_of(result, theta=given.get("theta"))
    return result


def _require_compatible(
    task: Task, given: Given, to: Destination, sampling: Sampling, lyapunov: bool
) -> None:
    if task.tolerances is not None and given.get("method", "RK45") not in SCIPY_METHODS:
        raise TypeError(
            "steps is needed for this method. For tolerances to choose the steps, use one that "
            f"estimates its error: {', '.join(map(repr, SCIPY_METHODS))}"
        )
    if lyapunov and (task.tolerances is not None or sampling.may_stop):
        raise TypeError(
            "lyapunov needs the whole grid at the start: give steps, and no terminal event"
        )
    if sampling.t_eval is not None and to.save_every is not None:
        raise TypeError("give t_eval or save_every, not both")


def _lacks_theta_method(settings: Settings, theta: bool | None) -> bool:
    """Unless told otherwise, the nested cycle may prefer an explicit method to its θ method."""
    method = settings.method
    if theta is False or settings.theta or settings.levels == 1:
        return False
    if method is None or method in SCIPY_METHODS:
        return False
    return bool(theta) or settings.cycle != "nested" or not tableau_of(method)._explicit


def _warn_of(result: Result, theta: bool | None) -> None:
    if _lacks_theta_method(result.settings, theta):
        warnings.warn(NO_MATCH, stacklevel=3)
    warn_unless_converged(result, stacklevel=3)
    if result.converged and result.spectrum is not None:
        warn_unless_converged(result.spectrum, stacklevel=3)
