"""What a callback can ask the core and tell it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

from pybraid._braid import arrays
from pybraid._braid.arrays import Vector
from pybraid._model import checks
from pybraid._model.types import Array
from pybraid._native import core as native

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm
    from numpy.typing import ArrayLike

STEPS = ("step", "residual", "full_residual", "step_diff")
TERMS = ("objective_t", "objective_t_diff")
TRANSFERS = ("spatial_coarsen", "spatial_refine")
MESSAGES = ("buf_size", "buf_pack", "buf_unpack", "buf_alloc")
AT_A_POINT = (*STEPS, *TERMS, *TRANSFERS, *MESSAGES, "access")


class StatusSource(Protocol):
    """Answers queries by their names in C, less the prefix braid_Status."""

    def ask(self, name: str, *arguments: float | Array) -> Any: ...


class VectorsByHandle(Protocol):
    """The part of VectorStore through which a status gives and takes basis vectors."""

    def __getitem__(self, handle: int) -> Vector: ...
    def show(self, handle: int) -> Vector: ...
    def replace(self, handle: int, callback: str, result: Vector) -> None: ...


class Status:
    """What a callback can ask the core, and tell it: XBraid's status types in one.

    The core passes one to each callback that takes a `status`. A method raises `RuntimeError` if it
    has no meaning in that callback, or once the callback has returned.

    Attributes
    ----------
    Caller : enum.IntEnum
        The answers of `get_calling_function`, with XBraid's codes: `FINTERP`, `FRESTRICT`,
        `FREFINE`, `FACCESS`, `FREFINE_AFTER_INIT_HIER`, `DRIVE_TOP_CYCLE`, `FC_RELAX`,
        `DRIVE_AFTER_INIT`, `BASE_STEP_DIFF`, `COMPUTE_FULL_RNORM`, `FAS_RESIDUAL`, `RESIDUAL`,
        `INIT_GUESS` and `WARMUP`.

    Examples
    --------
    Record the step size of each level:

    >>> import pybraid
    >>> step_sizes = {}
    >>> class Decay(pybraid.App):
    ...     def init(self, t):
    ...         return 1.0
    ...     def step(self, u, ustop, fstop, status):
    ...         tstart, tstop = status.get_tstart_tstop()
    ...         step_sizes[status.get_level()] = tstop - tstart
    ...         return u / (1 + tstop - tstart)
    >>> with pybraid.Core(Decay(), 0, 1, 8) as core:
    ...     core.set_print_level(0)
    ...     core.drive()
    >>> sorted(step_sizes.items())
    [(0, 0.125), (1, 0.25), (2, 0.5)]
    """

    Caller: TypeAlias = native.Caller

    _size: int | None = None
    _basis_used = False
    _take_ustop_bar: Callable[[Vector], None]  # given in step_diff

    def __init__(
        self,
        source: StatusSource,
        callback: str,
        vectors: VectorsByHandle,
        comm_t: Intracomm | None,
    ) -> None:
        self._ask, self._callback, self._vectors = source.ask, callback, vectors
        self._comm_t = comm_t

    def get_t(self) -> float:
        """Return the time of the vector; in a step, the time of its start."""
        self._only_in(AT_A_POINT, "get_t")
        return float(self._ask("GetT"))

    def get_tindex(self) -> int:
        """Return the index of `get_t()` on this level; in a spatial transfer, on the coarser."""
        self._only_in(AT_A_POINT, "get_tindex")
        return int(self._ask("GetTIndex"))

    def get_tstop(self) -> float:
        """Return the time at the end of this step."""
        self._only_in(STEPS, "get_tstop")
        return float(self._ask("GetTstop"))

    def get_tstart_tstop(self) -> tuple[float, float]:
        """Return the times at both ends of this step."""
        self._only_in(STEPS, "get_tstart_tstop")
        return self._ask("GetT"), self._ask("GetTstop")

    def get_ftprior(self) -> float:
        """In a spatial transfer, return the time of the previous point on the finer level.

        Like the next three methods, it returns the point's own time if there is no such neighbour.
        """
        return self._neighbour("get_ftprior", "GetFTprior")

    def get_ftstop(self) -> float:
        """In a spatial transfer, return the time of the next point on the finer level."""
        return self._neighbour("get_ftstop", "GetFTstop")

    def get_ctprior(self) -> float:
        """In a spatial transfer, return the time of the previous point on the coarser level."""
        return self._neighbour("get_ctprior", "GetCTprior")

    def get_ctstop(self) -> float:
        """In a spatial transfer, return the time of the next point on the coarser level."""
        return self._neighbour("get_ctstop", "GetCTstop")

    def get_tprior_tstop(self) -> tuple[float, float, float, float, float]:
        """In a spatial transfer, return `(t, ftprior, ftstop, ctprior, ctstop)`."""
        fine = self.get_ftprior(), self.get_ftstop()
        return self.get_t(), *fine, self.get_ctprior(), self.get_ctstop()

    def get_level(self) -> int:
        """Return the level, of which 0 is the finest.

        In a spatial transfer it is the finer of the two, or -1 for the grid that a refinement is
        making.
        """
        return int(self._ask("GetLevel"))

    def get_iter(self) -> int:
        """Return the number of this iteration, from 0."""
        return int(self._ask("GetIter"))

    def get_done(self) -> bool:
        """Return whether this is the final pass, which follows the last iteration."""
        return bool(self._ask("GetDone"))

    def get_tild(self) -> tuple[float, int, int, bool]:
        """Return `(t, iteration, level, done)`."""
        return self.get_t(), self.get_iter(), self.get_level(), self.get_done()

    def get_calling_function(self) -> Caller | None:
        """Return the part of the solve that is calling, as a `Status.Caller`.

        It is None in the callbacks for messages and spatial transfers, and under `check`.
        """
        code = self._ask("GetCallingFunction")
        return None if code < 0 else self.Caller(code)

    def get_wrapper_test(self) -> bool:
        """Return whether this call is a test outside a solve, as under `check`."""
        return bool(self._ask("GetWrapperTest"))

    def get_nlevels(self) -> int:
        """Return the number of levels."""
        return int(self._ask("GetNLevels"))

    def get_ntpoints(self) -> int:
        """Return the last index of level 0, whichever level is asking."""
        return int(self._ask("GetNTPoints"))

    def get_nrefine(self) -> int:
        """Return the number of refinements so far."""
        return int(self._ask("GetNRefine"))

    def get_cfactor(self, level: int) -> int:
        """Return a level's coarsening factor; -1 if it is the coarsest, or does not exist.

        Parameters
        ----------
        level : int
            The level.
        """
        return int(self._ask("GetCFactor", c_int("level", level)))

    def get_tiul(self, level: int) -> tuple[int, int]:
        """Return this rank's last and first index on a level, in that order.

        Parameters
        ----------
        level : int
            The level.
        """
        level = checks.integer("level", level, 0, self.get_nlevels() - 1)
        return cast("tuple[int, int]", self._ask("GetTIUL", level))

    def get_time_values(self, level: int) -> Array:
        """Return the times of this rank's points on a level.

        Parameters
        ----------
        level : int
            The level.
        """
        upper, lower = self.get_tiul(level)
        return cast(Array, self._ask("GetTimeValues", upper - lower + 1, level))

    def get_proc(self, level: int, index: int) -> int:
        """Return the time rank that owns a point; -1 outside the grid.

        Parameters
        ----------
        level, index : int
            The level, and the point's index on it.
        """
        return int(self._ask("GetProc", c_int("level", level), c_int("index", index)))

    def get_tcomm(self) -> Intracomm | None:
        """Return `comm_t`, the communicator in time; None without MPI."""
        self.get_level()  # raises if the callback has returned
        return self._comm_t

    def get_residual(self) -> float:
        """Return the residual norm of this iteration; -1 until it is known."""
        return float(self._ask("GetResidual"))

    def get_rnorms(self, n: int | None = None) -> Array:
        """Return the residual norms up to this iteration.

        Parameters
        ----------
        n : int, optional
            Return only the first `n`, or the last `-n`.
        """
        return select(self._ask("GetRNorms", self.get_iter() + 1), n)

    def get_tol(self) -> float:
        """Return the tolerance as it was set: a relative one is not scaled."""
        return float(self._ask("GetTol"))

    def get_spatial_accuracy(self, loose: float, tight: float) -> float:
        """Return a tolerance for a solver inside the step. It tightens as the residual falls.

        Parameters
        ----------
        loose, tight : float
            The largest and the smallest tolerance to return.
        """
        bounds = checks.positive("loose", loose), checks.positive("tight", tight)
        return float(self._ask("GetSpatialAccuracy", *bounds))

    def get_old_fine_tolx(self) -> float:
        """Return the last tolerance that `get_spatial_accuracy` gave on level 0."""
        return float(self._ask("GetOldFineTolx"))

    def set_old_fine_tolx(self, tol: float) -> None:
        """Overwrite the value of `get_old_fine_tolx`.

        Parameters
        ----------
        tol : float
            The new value.
        """
        self._ask("SetOldFineTolx", checks.real("tol", tol))

    def set_tight_fine_tolx(self, tight: bool) -> None:
        """Say whether the steps on level 0 are solved to their full accuracy yet.

        Parameters
        ----------
        tight : bool
            While this is False on any rank, the solve does not stop on its tolerance.
        """
        self._ask("SetTightFineTolx", checks.switch("tight", tight))

    def set_rfactor(self, factor: int) -> None:
        """Ask to split this step evenly. It counts on level 0, after `core.set_refine(True)`.

        Parameters
        ----------
        factor : int
            The number of parts.
        """
        self._ask("SetRFactor", checks.integer("factor", factor, 1))

    def set_refinement_dt_values(self, factor: int, dt: ArrayLike) -> None:
        """Ask to split this step as `set_rfactor` does, but into parts of given sizes.

        Parameters
        ----------
        factor : int
            The number of parts.
        dt : array_like
            The sizes of all parts but the last.
        """
        factor, sizes = checks.integer("factor", factor, 1), checks.real_array("dt", dt)
        if sizes.ndim != 1 or len(sizes) < factor - 1:
            raise ValueError(f"dt must list {factor - 1} step sizes, not {dt!r}")
        self._ask("SetRefinementDtValues", factor, sizes)

    def set_rspace(self, refine: bool) -> None:
        """Ask for `spatial_refine` of the whole solution, after `core.set_refine(True)`.

        Parameters
        ----------
        refine : bool
            Whether to refine in space.
        """
        self._ask("SetRSpace", checks.switch("refine", refine))

    def get_single_error_est_step(self) -> float:
        """Return Richardson's error estimate at the end of this step; -1 if there is none."""
        self._only_in(STEPS, "get_single_error_est_step")
        return float(self._ask("GetSingleErrorEstStep"))

    def get_single_error_est_access(self) -> float:
        """In `access`, return Richardson's error estimate at this point; -1 if there is none."""
        self._only_in(("access",), "get_single_error_est_access")
        return float(self._ask("GetSingleErrorEstAccess"))

    def get_num_error_est(self) -> int:
        """Return the number of this rank's points on level 0; 0 if error estimates are off."""
        return int(self._ask("GetNumErrorEst"))

    def get_all_error_est(self) -> Array:
        """Return the error estimates at this rank's points on level 0."""
        return cast(Array, self._ask("GetAllErrorEst", self.get_num_error_est()))

    def get_delta_rank(self) -> int:
        """Return the number of basis vectors that this step must advance, or `access` can read."""
        return int(self._ask("GetDeltaRank"))

    def get_basis_vec(self, index: int) -> Vector:
        """Return a basis vector. A step advances it in place, or through `set_basis_vec`.

        Parameters
        ----------
        index : int
            Its number, below `get_delta_rank()`.
        """
        handle = self._basis_handle(index)
        if self._callback == "access":
            return self._vectors.show(handle)
        self._basis_used |= not arrays.is_immutable(self._vectors[handle])
        return self._vectors[handle]

    def set_basis_vec(self, index: int, vector: Vector) -> None:
        """In a step, replace a basis vector.

        Parameters
        ----------
        index : int
            Its number, below `get_delta_rank()`.
        vector : vector
            The step's Jacobian times the old basis vector.
        """
        self._only_in(STEPS, "set_basis_vec")
        self._vectors.replace(self._basis_handle(index), "the tangent", vector)
        self._basis_used = True

    def set_ustop_bar(self, vector: Vector) -> None:
        """In `step_diff`, account for a step whose result depends on its guess `ustop`.

        Parameters
        ----------
        vector : vector
            The step's transposed derivative by `ustop`, applied to the incoming `u_bar`.
        """
        self._only_in(("step_diff",), "set_ustop_bar")
        self.get_level()  # raises if the callback has returned
        self._take_ustop_bar(vector)

    def get_local_lyap_exponents(self, n: int | None = None) -> Array:
        """Return the logarithm of each basis vector's growth since the last C-point.

        The values are not divided by time. At an F-point, the array is empty.

        Parameters
        ----------
        n : int, optional
            Return only the first `n`, or the last `-n`.
        """
        return select(self._ask("GetLocalLyapExponents", self.get_delta_rank()), n)

    def get_message_type(self) -> int:
        """Return 1 while points move to their new ranks after a refinement; otherwise 0."""
        return int(self._ask("GetMessageType"))

    def set_size(self, size: int) -> None:
        """In `buf_pack`, send only the first part of the result.

        Parameters
        ----------
        size : int
            The number of bytes to send.
        """
        self._note_size(("buf_pack",), "set_size", size)

    def set_basis_size(self, size: int) -> None:
        """In `buf_size`, give the bound for a packed basis vector, if a state's is too small.

        Parameters
        ----------
        size : int
            The most bytes of a packed basis vector.
        """
        self._note_size(("buf_size",), "set_basis_size", size)

    def _note_size(self, callbacks: tuple[str, ...], method: str, size: int) -> None:
        self._only_in(callbacks, method)
        self.get_level()  # raises if the callback has returned
        self._size = checks.integer("size", size, 0)

    def _neighbour(self, method: str, query: str) -> float:
        self._only_in(TRANSFERS, method)
        return float(self._ask(query))

    def _basis_handle(self, index: int) -> int:
        handle: int = self._ask("GetBasisVec", c_int("index", index))
        if not handle:
            raise IndexError(f"no basis vector {index}: the rank here is {self.get_delta_rank()}")
        return handle

    def _only_in(self, callbacks: tuple[str, ...], method: str) -> None:
        if self._callback not in callbacks:
            raise RuntimeError(f"status.{method} has no meaning in {self._callback}")


def c_int(name: str, value: object) -> int:
    if type(value) is int and abs(value) <= checks.LARGEST_INDEX:
        return value  # quickly, since steps ask for each basis vector
    return checks.integer(name, value, -checks.LARGEST_INDEX)


def select(values: Array, n: int | None) -> Array:
    if n is None:
        return values
    return values[:n] if c_int("n", n) >= 0 else values[n:]
