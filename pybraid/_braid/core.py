"""The life cycle of a low-level solver."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pybraid._braid.app import App, optional, require_app
from pybraid._braid.callbacks import Callbacks
from pybraid._braid.guard import Guard, guarded
from pybraid._braid.options import Callback, Check, Options, Path, callback, file_name
from pybraid._braid.prebuilt import RawCore
from pybraid._braid.quorum import GRACE_PERIOD
from pybraid._braid.status import select
from pybraid._braid.verdict import UNSOLVED, Evidence, Sizes, judge
from pybraid._braid.wrapper_checks import WrapperChecks, require_callbacks, run_test
from pybraid._model import checks
from pybraid._model.convergence import ConvergenceWarning
from pybraid._model.types import Array
from pybraid._native.core import RAND_MAX, check_error, raw_rand, raw_split
from pybraid._parallel.communicator import Communicator, communicator_for
from pybraid._parallel.startup import comm_world

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

DEFAULT_REL_TOL = 1e-9
# The methods that each setter installs together.
OPTIONAL_METHODS: dict[str, Callback] = {
    "sync": Options.set_sync,
    "residual": Options.set_residual,
    "full_residual": Options.set_full_rnorm_res,
    "time_grid": Options.set_time_grid,
    "spatial_coarsen": Options.set_spatial_coarsen,
    "spatial_refine": Options.set_spatial_refine,
    "buf_alloc buf_free": Options.set_buf_alloc_free,
    "shell_init shell_clone shell_free": Options.set_shell,
}
WRITE_FILES = ("SetPrintFile", "SetDefaultPrintFile", "PrintTimers", "WriteConvHistory")
# After a solve, the core would ignore these, or refuse the next solve.
SHAPE_THE_GRIDS = (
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
)


class Core(Options, WrapperChecks):
    """XBraid's solver: `braid_SetMaxLevels(core, n)` is `core.set_max_levels(n)`, and so on.

    Making one, each setter and `drive` are collective on `comm`, and raise on every rank if they
    raise on any. As a context manager, it calls `destroy` at the end.

    Args:
        app: The callbacks.
        tstart, tstop, ntime: The span, and its number of steps.
        comm: All ranks of the solve; by default the world.
        comm_t: Those that hold the same part of space as this one; by default `comm`.

    Attributes:
        grace_period: For how many seconds, beyond ten times the slowest callback so far, a rank
            that has failed waits for those that may be blocked inside the same callback. Then it
            aborts the job.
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
        self._world = communicator_for(comm)
        with self._world.failing_together():
            require_app(app)
            self._time = self._world if comm_t is None else communicator_for(comm_t)
            in_space = None if app.comm_x is None else communicator_for(app.comm_x)
            span = _span(tstart, tstop, ntime)
        self._callbacks = Callbacks(app, comm_t or comm or comm_world())
        methods = {n: m for n in " ".join(OPTIONAL_METHODS).split() if (m := optional(app, n))}
        own = [*self._callbacks.overridden, *methods]
        layout = f"{in_space and in_space.size} x {self._time.size} ranks"
        _agree(self._world, f"Core{span} on {layout}, with {own}")
        with self._world.failing_together():
            _require_layout(self._world, in_space, self._time)
        self._app, self._tstart, self._ntime = app, span[0], span[2]
        self._space = in_space or Communicator()
        self._rel_tol: float | None = DEFAULT_REL_TOL
        self._driving = self._has_grids = self._relaxes_coarsest = False
        self._verdict = UNSOLVED
        self._raw = RawCore(self._world.comm, self._time.comm, *span)
        self._raw.call("SetFileIOLevel", 0)
        self._install(methods)

    def _install(self, methods: dict[str, Callback]) -> None:
        for names, setter in OPTIONAL_METHODS.items():
            if methods.keys() & names.split():
                setter(self, *map(methods.get, names.split()))

    # ---- Solving ----

    def drive(self) -> None:
        """Solve, starting from the last solve if there is one. Then see `converged`.

        Raises:
            BaseException: On the rank of a callback that has raised, that exception; on the others
                one that names the rank. The settings remain, and the next solve starts afresh.

        Warns:
            ConvergenceWarning: If the result is not known to be a solution.
        """
        raw = self._idle()
        with self._world.failing_together():
            if self.grace_period != math.inf:
                checks.positive("grace_period", self.grace_period)
        _agree(self._world, "drive() again" if self._has_grids else "drive()")
        self._verdict = UNSOLVED
        self._callbacks.sizes = Sizes(self._callbacks.sizes.start)
        with self._discarding_on_failure(raw):
            evidence = self._solve(raw)
        self._verdict = judge(evidence, self._fair_share())
        if not self.converged:
            warnings.warn(self.message, ConvergenceWarning, stacklevel=2)
        elif complaint := max(rank.complaint for rank in evidence):
            warnings.warn(complaint, RuntimeWarning, stacklevel=2)

    def _solve(self, raw: RawCore) -> list[Evidence]:
        if self._time.size > 1 and not self._has_grids:
            self._agree_on_buffers(raw)
        self._has_grids = True
        with self._guarded(self._world, self._time):
            code, reason = raw.call("Drive")
            evidence = self._world.all_gather(self._evidence(raw, reason))
        check_error(code, reason)
        return evidence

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
        with self._guarded(self._world, self._time) as guard:
            room = guard.relay("measure_room", (self._tstart,))
        raw.room = self._callbacks.room = max(self._world.all_gather(room))

    def _evidence(self, raw: RawCore, complaint: str) -> Evidence:
        met_tolerance, norm, tol = raw.ask("GetConvergence")
        # On a single level the core takes the norm for 0, also if it has only relaxed.
        measured = not (self._relaxes_coarsest and self.get_nlevels() == 1)
        sizes, blow_up = self._callbacks.sizes, raw.ask("GetFront")[1]
        sizes.blow_up = min(sizes.blow_up, blow_up)
        outcome = met_tolerance, norm, tol, self.get_num_iter(), sizes
        return Evidence(*outcome, blow_up < float("inf"), measured, complaint)

    def _fair_share(self) -> float | None:
        """The most that a relative tolerance may come to, in units of the largest vector.

        Stable steps cannot leave a first residual of ten such units at every point. A residual of
        the user's has units of its own.
        """
        installed = self._callbacks.installed
        if self._rel_tol is None or installed.get("residual") or installed.get("full_residual"):
            return None
        return self._rel_tol * 10 * self._ntime

    @property
    def converged(self) -> bool:
        """Whether the last `drive` has left a solution."""
        return self._verdict.converged

    @property
    def diverged(self) -> bool:
        """Whether its residual or its result was not finite."""
        return self._verdict.diverged

    @property
    def message(self) -> str:
        """How it ended."""
        return self._verdict.message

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
        return int(self._alive().ask("GetNumIter"))

    def get_nlevels(self) -> int:
        """0 before the first solve."""
        return int(self._alive().ask("GetNLevels"))

    def get_my_id(self) -> int:
        """This rank in `comm_t`."""
        return int(self._alive().ask("GetMyID"))

    def get_front(self) -> tuple[int, float]:
        """The last locked point; and the time of a converged one whose steps fail, or infinity."""
        locked, blow_up = self._alive().ask("GetFront")
        return locked, blow_up

    def get_rnorms(self, n: int | None = None) -> Array:
        """The norm of each iteration; or of XBraid's history, the first `n` or the last `-n`.

        An iteration without a norm has -1. The history has one entry more, for the result.
        """
        history = self._alive().ask("GetRNorms")
        return select(history, self.get_num_iter() if n is None else n)

    def print_stats(self) -> None:
        self._call_alone("PrintStats")

    def print_timers(self) -> None:
        """Write this rank's timer file."""
        self._call_alone("PrintTimers")

    def reset_timer(self) -> None:
        self._call_alone("ResetTimer")

    def write_conv_history(self, path: Path) -> None:
        """Write the norms to a file, on rank 0."""
        self._call_alone("WriteConvHistory", file_name("path", path))

    # ---- Utilities ----

    @staticmethod
    def split_commworld(
        px: int, comm: Intracomm | None = None
    ) -> tuple[Intracomm | None, Intracomm | None]:
        """(comm_x, comm_t), with `px` consecutive ranks in space; both None without MPI."""
        communicator = communicator_for(comm)
        with communicator.failing_together():
            if communicator.size % checks.integer("px", px, 1):
                raise ValueError(
                    f"px must divide the number of ranks, {communicator.size}, but is {px}"
                )
        _agree(communicator, f"split_commworld({px})")
        return raw_split(comm or comm_world(), px)

    @staticmethod
    def rand() -> int:
        """The next of XBraid's portable pseudo-random numbers, which are below RAND_MAX."""
        return raw_rand()

    # ---- Calling the core ----

    def _set(self, function: str, **arguments: tuple[Check, object]) -> None:
        self._idle()
        with self._world.failing_together():
            values = {name: check(name, value) for name, (check, value) in arguments.items()}
            functions = {name: values[name] for name in values if arguments[name][0] is callback}
            plain = [v is not None if name in functions else v for name, v in values.items()]
            self._require_allowed(function, plain)
        shared = tuple("..." if isinstance(value, bytes) else value for value in plain)
        _agree(self._world, f"braid_{function}{shared}")
        with self._world.failing_together():
            self._call_alone(function, *plain)
        self._remember(function, plain, functions)

    def _require_allowed(self, function: str, arguments: list[Any]) -> None:
        if self._has_grids and function in SHAPE_THE_GRIDS:
            raise ValueError("this setting cannot change after the first solve")
        if function == "SetLyapunovEstimation" and any(arguments) and not self._callbacks.rank:
            raise ValueError("set_delta_correction must come before set_lyapunov_estimation")
        if function == "SetBufAllocFree" and arguments[0] != arguments[1]:
            raise ValueError("buf_alloc and buf_free must be given together")
        if function == "SetShell" and len(set(arguments)) > 1:
            raise ValueError("shell_init, shell_clone and shell_free must be given together")
        if function not in WRITE_FILES:
            # A core keeps a value that it refuses, so a spare one gets it first.
            check_error(*RawCore(None, None, 0, 1, 1).call(function, *arguments))

    def _remember(self, function: str, arguments: list[Any], functions: dict[str, Any]) -> None:
        for name, given in functions.items():
            default = getattr(self._app, name) if hasattr(App, name) else None
            self._callbacks.installed[name] = default if given is None else given
        if function == "SetDeltaCorrection":
            self._callbacks.rank = arguments[0]
        if function in ("SetRelTol", "SetAbsTol"):
            self._rel_tol = arguments[0] if function == "SetRelTol" else None
        if function == "SetRefine":
            self._callbacks.refines = arguments[0]
        if function == "SetRelaxOnlyCG":
            self._relaxes_coarsest = arguments[0]

    def _test(self, function: str, **arguments: tuple[Check, object]) -> bool:
        self._idle()
        with self._world.failing_together():
            numbers = tuple(check(name, value) for name, (check, value) in arguments.items())
            require_callbacks(function, self._callbacks)
        _agree(self._world, f"braid_{function}{numbers}")
        callbacks = self._callbacks.apart()
        with guarded(callbacks, self._world, self._time, self.grace_period) as guard:
            passed, report = run_test(function, numbers, callbacks, guard, self._space)
        if self._world.rank == 0:
            callbacks.print(report)
        return all(self._world.all_gather(passed))

    def _call_alone(self, function: str, *arguments: Any) -> None:
        with self._guarded(Communicator(), Communicator()):
            code, reason = self._alive().call(function, *arguments)
            check_error(code, reason, writes_file=function in WRITE_FILES)

    @contextmanager
    def _guarded(self, everyone: Communicator, time: Communicator) -> Iterator[Guard]:
        raw = self._alive()
        with guarded(self._callbacks, everyone, time, self.grace_period) as guard:
            outer, raw.guard = raw.guard, guard  # a callback may call print_stats
            try:
                yield guard
            finally:
                raw.guard = outer

    def _alive(self) -> RawCore:
        if self._raw is None:
            raise RuntimeError("this core has been destroyed")
        return self._raw

    def _idle(self) -> RawCore:
        if self._driving:
            raise RuntimeError("a callback cannot change, drive or destroy its own core")
        return self._alive()


def _agree(communicator: Communicator, call: str) -> None:
    """Every collective method checks its input together and then comes here, so that ranks meet
    here also if they have called different methods."""
    calls = communicator.all_gather(call)
    for rank, other in enumerate(calls):
        if other != calls[0]:
            raise ValueError(f"the ranks disagree: {calls[0]} on rank 0, {other} on rank {rank}")


def _span(tstart: float, tstop: float, ntime: int) -> tuple[float, float, int]:
    start, stop = checks.real("tstart", tstart), checks.real("tstop", tstop)
    if stop <= start:
        raise ValueError(f"tstop must be after tstart, but {stop:g} is not after {start:g}")
    return start, stop, checks.integer("ntime", ntime, 1)


def _require_layout(everyone: Communicator, space: Communicator | None, time: Communicator) -> None:
    if space is None:
        if everyone.size % time.size:
            raise ValueError(f"comm has {everyone.size} ranks, no multiple of comm_t's {time.size}")
    elif len(set(space.all_gather(time.rank))) > 1 or space.size * time.size != everyone.size:
        raise ValueError("app.comm_x and comm_t must split comm, as those of split_commworld do")
