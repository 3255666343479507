"""The life cycle of a low-level solver."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pybraid._braid.adjoint import AdjointMethods, require_derivatives
from pybraid._braid.app import App, optional, require_app
from pybraid._braid.callback_runner import CallbackRunner, running_callbacks
from pybraid._braid.callbacks import Callbacks
from pybraid._braid.convergence import NOT_YET_SOLVED, RankReport, SolutionNorms, assess_convergence
from pybraid._braid.prebuilt import RawCore
from pybraid._braid.setters import ArgumentCheck, Callback, Path, Setters, callback, file_name
from pybraid._braid.status import select
from pybraid._braid.wrapper_checks import WrapperChecks, require_callbacks, run_test
from pybraid._model import checks
from pybraid._model.convergence import warn_unless_converged
from pybraid._model.types import Array
from pybraid._native.core import NO_NORM, RAND_MAX, check_error, raw_rand, raw_split
from pybraid._parallel.communicator import Communicator, communicator_for
from pybraid._parallel.startup import comm_world
from pybraid._parallel.stop_vote import GRACE_PERIOD

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

DEFAULT_REL_TOL = 1e-9
# The methods that each setter installs together.
OPTIONAL_METHODS: dict[str, Callback] = {
    "sync": Setters.set_sync,
    "residual": Setters.set_residual,
    "full_residual": Setters.set_full_rnorm_res,
    "time_grid": Setters.set_time_grid,
    "spatial_coarsen": Setters.set_spatial_coarsen,
    "spatial_refine": Setters.set_spatial_refine,
    "buf_alloc buf_free": Setters.set_buf_alloc_free,
    "shell_init shell_clone shell_free": Setters.set_shell,
}
WRITE_FILES = ("SetPrintFile", "SetDefaultPrintFile", "PrintTimers", "WriteConvHistory")
# After a solve, the core would ignore these, or refuse the next solve.
FIXED_BY_FIRST_SOLVE = (
    "SetMaxLevels",
    "SetMinCoarse",
    "SetCFactor",
    "SetStorage",
    "SetRelaxOnlyCG",
    "SetTimeGrid",
    "SetDeltaCorrection",
    "SetPeriodic",
    "SetRevertedRanks",
    "SetShell",
    "InitAdjoint",
)


class Core(Setters, AdjointMethods, WrapperChecks):
    """XBraid's solver: `braid_SetMaxLevels(core, n)` is `core.set_max_levels(n)`, and so on.

    Making a core, every setter, every `test_` method and `drive` are collective: call them on all
    ranks of `comm`, with the same values. If they raise on one rank, they raise on all. A setter
    that raises has changed nothing. As a context manager, a core calls `destroy` at the end.

    Parameters
    ----------
    app : App
        The callbacks.
    tstart, tstop : float
        The ends of the time span, which may run backward.
    ntime : int
        The number of time steps.
    comm : mpi4py.MPI.Intracomm, optional
        All ranks of the solve; by default `COMM_WORLD`. One process needs no MPI library.
    comm_t : mpi4py.MPI.Intracomm, optional
        The ranks that hold the same part of space as this one; by default `comm`.

    Attributes
    ----------
    grace_period : float, default 5.0
        If a callback raises on one rank, the others may be blocked in an MPI call inside the same
        callback. The failed rank waits this many seconds for them, plus ten times the duration of
        its slowest callback so far, and then aborts the job. It may be `math.inf`.
    RAND_MAX : int
        The bound of `rand`.

    Examples
    --------
    >>> import pybraid
    >>> class Decay(pybraid.App):
    ...     def init(self, t):
    ...         return 1.0
    ...     def step(self, u, ustop, fstop, status):
    ...         tstart, tstop = status.get_tstart_tstop()
    ...         return u / (1 + tstop - tstart)
    >>> with pybraid.Core(Decay(), 0, 5, 100) as core:
    ...     core.set_print_level(0)
    ...     core.set_cfactor(-1, 4)
    ...     core.set_abs_tol(1e-10)
    ...     core.drive()
    ...     print(core.converged, core.get_nlevels())
    True 3
    """

    RAND_MAX = RAND_MAX
    grace_period = GRACE_PERIOD
    _raw: RawCore | None = None

    def __init__(
        self,
        app: App,
        tstart: float,
        tstop: float,
        ntime: int,
        *,
        comm: Intracomm | None = None,
        comm_t: Intracomm | None = None,
    ) -> None:
        self._all_ranks = communicator_for(comm)
        with self._all_ranks.failing_together():
            require_app(app)
            self._time = self._all_ranks if comm_t is None else communicator_for(comm_t)
            in_space = None if app.comm_x is None else communicator_for(app.comm_x)
            span = _span(tstart, tstop, ntime)
        self._callbacks = Callbacks(app, comm_t or comm or comm_world())
        methods = {n: m for n in " ".join(OPTIONAL_METHODS).split() if (m := optional(app, n))}
        own = [*self._callbacks.overridden, *methods]
        layout = f"{in_space and in_space.size} x {self._time.size} ranks"
        self._all_ranks.require_agreement({"the call": f"Core{span} on {layout}, with {own}"})
        with self._all_ranks.failing_together():
            _require_layout(self._all_ranks, in_space, self._time)
        self._app, self._tstart, self._ntime = app, span[0], span[2]
        self._space = in_space or Communicator()
        self._rel_tol: float | None = DEFAULT_REL_TOL
        self._driving = self._has_grids = self._relaxes_coarsest = False
        self._has_adjoint = self._differentiates = False
        self._convergence = NOT_YET_SOLVED
        self._raw = RawCore(self._all_ranks.comm, self._time.comm, *span)
        self._raw.call("SetFileIOLevel", 0)
        self._install(methods)

    def _install(self, methods: dict[str, Callback]) -> None:
        for names, setter in OPTIONAL_METHODS.items():
            if methods.keys() & names.split():
                setter(self, *map(methods.get, names.split()))

    # ---- Solving ----

    def drive(self) -> None:
        """Solve, starting from the last solution if there is one. Then read `converged`.

        Raises
        ------
        BaseException
            If a callback raises, or on Ctrl-C: that exception on its rank, and one that names the
            rank on the others. The settings remain, and the next solve starts from `init`.

        Warns
        -----
        ConvergenceWarning
            If the result is not known to be a solution.
        RuntimeWarning
            If a basis vector has become 0.
        """
        raw = self._idle()
        with self._all_ranks.failing_together():
            if self.grace_period != math.inf:
                checks.positive("grace_period", self.grace_period)
            if self._differentiates:
                require_derivatives(self._callbacks.installed)
        self._all_ranks.require_agreement(
            {"the call": "drive() again" if self._has_grids else "drive()"}
        )
        self._convergence = NOT_YET_SOLVED
        self._callbacks.norms = SolutionNorms(self._callbacks.norms.start)
        with self._discarding_on_failure(raw):
            reports = self._solve(raw)
        self._convergence = assess_convergence(reports, self._tolerance_limit())
        warn_unless_converged(self, stacklevel=2)
        if self.converged and (warning := max(rank.warning for rank in reports)):
            warnings.warn(warning, RuntimeWarning, stacklevel=2)

    def _solve(self, raw: RawCore) -> list[RankReport]:
        if self._time.size > 1 and not self._has_grids:
            self._agree_on_buffers(raw)
        is_first, self._has_grids = not self._has_grids, True
        with self._running_callbacks(self._all_ranks, self._time) as runner:
            if is_first and self._differentiates:  # the core does it for the later ones
                runner.relay("reset_gradient", ())
            code, reason = raw.call("Drive")
            reports = self._all_ranks.all_gather(self._report(raw, reason))
        check_error(code, reason)
        return reports

    @contextmanager
    def _discarding_on_failure(self, raw: RawCore) -> Iterator[None]:
        self._driving = True
        try:
            yield
        except BaseException:
            self._has_grids = False
            raw.call("DiscardSolution")
            self._callbacks.forget()
            raise
        finally:
            self._driving = False

    def _agree_on_buffers(self, raw: RawCore) -> None:
        with self._running_callbacks(self._all_ranks, self._time) as runner:
            buffer_size = runner.relay("measure_buffer_size", (self._tstart,))
        raw.buffer_size = self._callbacks.buffer_size = max(self._all_ranks.all_gather(buffer_size))

    def _report(self, raw: RawCore, warning: str) -> RankReport:
        met_tolerance, norm, tol = raw.ask("GetConvergence")
        # On a single level the core takes the norm for 0, also if it has only relaxed.
        measured = self._has_adjoint or not (self._relaxes_coarsest and self.get_nlevels() == 1)
        norms, blow_up = self._callbacks.norms, raw.ask("GetFront")[1]
        norms.blow_up = min(norms.blow_up, blow_up)
        outcome = met_tolerance, norm, tol, self.get_num_iter(), norms
        adjoint = (
            self.get_objective(),
            self.get_rnorm_adjoint() if self._differentiates else NO_NORM,
        )
        return RankReport(*outcome, blow_up < float("inf"), measured, warning, *adjoint)

    def _tolerance_limit(self) -> float | None:
        """The largest credible value of a relative tolerance, in units of the largest vector norm.

        With stable steps, the first residual is below ten such units at each point. None if there
        is no such bound: the tolerance is absolute, or the user's residual has its own units.
        """
        installed = self._callbacks.installed
        if self._rel_tol is None or installed.get("residual") or installed.get("full_residual"):
            return None
        return self._rel_tol * 10 * self._ntime

    @property
    def converged(self) -> bool:
        """Whether the last `drive` has left a solution of the time steps."""
        return self._convergence.converged

    @property
    def diverged(self) -> bool:
        """Whether the residual or the result of the last `drive` was not finite."""
        return self._convergence.diverged

    @property
    def message(self) -> str:
        """How the last `drive` ended, in words."""
        return self._convergence.message

    def destroy(self) -> None:
        """Free the vectors and close the print file. Garbage collection does the same."""
        if self._raw is not None:
            self._idle()
            self._raw = None
            self._callbacks.vectors.release_all()

    def __enter__(self) -> Core:
        return self

    def __exit__(self, *exception: object) -> None:
        self.destroy()

    def __del__(self) -> None:
        self.destroy()

    def __reduce__(self) -> str:
        raise TypeError("a Core cannot be copied or pickled")

    # ---- Results and reports; none is collective ----

    def get_num_iter(self) -> int:
        """Return the number of iterations, including the start-up pass."""
        return int(self._ask("GetNumIter"))

    def get_nlevels(self) -> int:
        """Return the number of levels; 0 before the first solve."""
        return int(self._ask("GetNLevels"))

    def get_my_id(self) -> int:
        """Return this process's rank in `comm_t`."""
        return int(self._ask("GetMyID"))

    def get_front(self) -> tuple[int, float]:
        """Return how far prefix locking has come.

        Returns
        -------
        locked : int
            The index of the last locked point.
        blow_up : float
            The time of a converged point from which the fine steps fail, or infinity.
        """
        locked, blow_up = self._ask("GetFront")
        return locked, blow_up

    def get_rnorms(self, n: int | None = None) -> Array:
        """Return the residual norm of each iteration, or -1 for an iteration without one.

        Parameters
        ----------
        n : int, optional
            Return the first `n`, or the last `-n`, of XBraid's history instead. That has one more
            entry, for the result.
        """
        history = self._ask("GetRNorms")
        return select(history, self.get_num_iter() if n is None else n)

    def print_stats(self) -> None:
        """Print XBraid's report on the last solve, from rank 0."""
        self._call_alone("PrintStats")

    def print_timers(self) -> None:
        """Write this rank's timer file."""
        self._call_alone("PrintTimers")

    def reset_timer(self) -> None:
        """Set this rank's timers to zero."""
        self._call_alone("ResetTimer")

    def write_conv_history(self, path: Path) -> None:
        """Write the residual norms to a file, on rank 0.

        Parameters
        ----------
        path : str or os.PathLike
            The file.
        """
        self._call_alone("WriteConvHistory", file_name("path", path))

    # ---- Utilities ----

    @staticmethod
    def split_commworld(
        px: int, comm: Intracomm | None = None
    ) -> tuple[Intracomm | None, Intracomm | None]:
        """Split the ranks into space and time; collective.

        Parameters
        ----------
        px : int
            The number of consecutive ranks that share each vector. It must divide their number.
        comm : mpi4py.MPI.Intracomm, optional
            The ranks to split; by default `COMM_WORLD`.

        Returns
        -------
        comm_x : mpi4py.MPI.Intracomm or None
            The ranks that share a vector, for `App.comm_x`.
        comm_t : mpi4py.MPI.Intracomm or None
            The ranks along time. Both are yours to free, and both are None without MPI.
        """
        communicator = communicator_for(comm)
        with communicator.failing_together():
            if communicator.size % checks.integer("px", px, 1):
                raise ValueError(
                    f"px must divide the number of ranks, {communicator.size}, but is {px}"
                )
        communicator.require_agreement({"the call": f"split_commworld({px})"})
        return raw_split(comm or comm_world(), px)

    @staticmethod
    def rand() -> int:
        """Return the next of XBraid's portable pseudo-random integers, below `RAND_MAX`."""
        return raw_rand()

    # ---- Calling the core ----
    # Every collective method checks its input together and then compares "the call", so the ranks
    # meet in the same exchanges even if they have called different methods.

    def _set(self, function: str, **arguments: tuple[ArgumentCheck, object]) -> None:
        self._idle()
        with self._all_ranks.failing_together():
            values = {name: check(name, value) for name, (check, value) in arguments.items()}
            functions = {name: values[name] for name in values if arguments[name][0] is callback}
            plain = [v is not None if name in functions else v for name, v in values.items()]
            self._require_allowed(function, plain)
        shared = tuple("..." if isinstance(value, bytes) else value for value in plain)
        self._all_ranks.require_agreement({"the call": f"braid_{function}{shared}"})
        with self._all_ranks.failing_together():
            self._call_alone(function, *plain)
        self._remember(function, plain, functions)

    def _require_allowed(self, function: str, arguments: list[Any]) -> None:
        if self._has_grids and function in FIXED_BY_FIRST_SOLVE:
            raise ValueError("this setting cannot change after the first solve")
        if function == "SetLyapunovEstimation" and any(arguments) and not self._callbacks.rank:
            raise ValueError("set_delta_correction must come before set_lyapunov_estimation")
        if function == "SetBufAllocFree" and arguments[0] != arguments[1]:
            raise ValueError("buf_alloc and buf_free must be given together")
        if function == "SetShell" and len(set(arguments)) > 1:
            raise ValueError("shell_init, shell_clone and shell_free must be given together")
        self._require_adjoint_allows(function, arguments)
        if function not in WRITE_FILES:
            # A core keeps a value even if it refuses it, so try it on a temporary core first.
            check_error(*RawCore(None, None, 0, 1, 1).call(function, *arguments))

    def _require_adjoint_allows(self, function: str, arguments: list[Any]) -> None:
        if function == "InitAdjoint":
            if not arguments[0]:
                raise ValueError("init_adjoint needs objective_t, as an argument or from the app")
        elif ("Adjoint" in function or "Objective" in function) and not self._has_adjoint:
            raise ValueError("init_adjoint must come before the settings of an adjoint")

    def _remember(self, function: str, arguments: list[Any], functions: dict[str, Any]) -> None:
        for name, given in functions.items():
            default = getattr(self._app, name) if hasattr(App, name) else None
            self._callbacks.installed[name] = default if given is None else given
        if function == "SetDeltaCorrection":
            self._callbacks.rank = arguments[0]
        if function in ("SetRelTol", "SetAbsTol"):
            self._rel_tol = arguments[0] if function == "SetRelTol" and arguments[0] >= 0 else None
        if function == "InitAdjoint":
            self._has_adjoint = self._differentiates = True
        if function == "SetObjectiveOnly":
            self._differentiates = not arguments[0]
        if function == "SetRefine":
            self._callbacks.refines = arguments[0]
        if function == "SetRelaxOnlyCG":
            self._relaxes_coarsest = arguments[0]

    def _test(self, function: str, **arguments: tuple[ArgumentCheck, object]) -> bool:
        self._idle()
        with self._all_ranks.failing_together():
            numbers = tuple(check(name, value) for name, (check, value) in arguments.items())
            require_callbacks(function, self._callbacks)
        self._all_ranks.require_agreement({"the call": f"braid_{function}{numbers}"})
        callbacks = self._callbacks.with_own_vectors()
        with running_callbacks(callbacks, self._all_ranks, self._time, self.grace_period) as runner:
            passed, report = run_test(function, numbers, callbacks, runner, self._space)
        if self._all_ranks.rank == 0:
            callbacks.print(report)
        return all(self._all_ranks.all_gather(passed))

    def _call_alone(self, function: str, *arguments: Any) -> None:
        with self._running_callbacks(Communicator(), Communicator()):
            code, reason = self._alive().call(function, *arguments)
            check_error(code, reason, writes_file=function in WRITE_FILES)

    @contextmanager
    def _running_callbacks(
        self, all_ranks: Communicator, time: Communicator
    ) -> Iterator[CallbackRunner]:
        raw = self._alive()
        with running_callbacks(self._callbacks, all_ranks, time, self.grace_period) as runner:
            outer, raw.runner = raw.runner, runner  # a callback may call print_stats
            try:
                yield runner
            finally:
                raw.runner = outer

    def _ask(self, function: str) -> Any:
        return self._alive().ask(function)

    def _alive(self) -> RawCore:
        if self._raw is None:
            raise RuntimeError("this core has been destroyed")
        return self._raw

    def _idle(self) -> RawCore:
        if self._driving:
            raise RuntimeError("a callback cannot change, drive or destroy its own core")
        return self._alive()


def _span(tstart: float, tstop: float, ntime: int) -> tuple[float, float, int]:
    start, stop = checks.real("tstart", tstart), checks.real("tstop", tstop)
    if stop == start:
        raise ValueError(f"tstop must be after tstart, or before it, but both are {start:g}")
    return start, stop, checks.integer("ntime", ntime, 1)


def _require_layout(
    all_ranks: Communicator, space: Communicator | None, time: Communicator
) -> None:
    if space is None:
        if all_ranks.size % time.size:
            raise ValueError(
                f"comm has {all_ranks.size} ranks, no multiple of comm_t's {time.size}"
            )
    elif len(set(space.all_gather(time.rank))) > 1 or space.size * time.size != all_ranks.size:
        raise ValueError("app.comm_x and comm_t must split comm, as those of split_commworld do")
