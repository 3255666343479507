"""What a callback can ask the core and tell it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

from pybraid._braid import arrays
from pybraid._braid.arrays import Vector
from pybraid._braid.custody import Custody
from pybraid._model import checks
from pybraid._model.types import Array
from pybraid._native import core as native

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm
    from numpy.typing import ArrayLike

STEPS = ("step", "residual", "full_residual")
TRANSFERS = ("spatial_coarsen", "spatial_refine")
AT_A_POINT = (*STEPS, *TRANSFERS, "access", "buf_size", "buf_pack", "buf_unpack", "buf_alloc")


class Source(Protocol):
    """Answers queries by their names in C, less the prefix braid_Status."""

    def ask(self, name: str, *arguments: float | Array) -> Any: ...


class Status:
    """XBraid's status types in one. It is valid until its callback returns."""

    Caller: TypeAlias = native.Caller

    _size: int | None = None
    _basis_used = False

    def __init__(
        self, source: Source, callback: str, vectors: Custody, comm_t: Intracomm | None
    ) -> None:
        self._ask, self._callback, self._vectors = source.ask, callback, vectors
        self._comm_t = comm_t

    def get_t(self) -> float:
        """The time of the vector; in a step, of its start."""
        self._only_in(AT_A_POINT, "get_t")
        return float(self._ask("GetT"))

    def get_tindex(self) -> int:
        """The index of that time on the current level; between two levels, on the coarser."""
        self._only_in(AT_A_POINT, "get_tindex")
        return int(self._ask("GetTIndex"))

    def get_tstop(self) -> float:
        self._only_in(STEPS, "get_tstop")
        return float(self._ask("GetTstop"))

    def get_tstart_tstop(self) -> tuple[float, float]:
        self._only_in(STEPS, "get_tstart_tstop")
        return self._ask("GetT"), self._ask("GetTstop")

    def get_ftprior(self) -> float:
        """The time before this point on the finer level; past an end, its own."""
        return self._neighbour("get_ftprior", "GetFTprior")

    def get_ftstop(self) -> float:
        """The time after it there."""
        return self._neighbour("get_ftstop", "GetFTstop")

    def get_ctprior(self) -> float:
        """The time before it on the coarser level."""
        return self._neighbour("get_ctprior", "GetCTprior")

    def get_ctstop(self) -> float:
        """The time after it there."""
        return self._neighbour("get_ctstop", "GetCTstop")

    def get_tprior_tstop(self) -> tuple[float, float, float, float, float]:
        """Its own time, and those four."""
        fine = self.get_ftprior(), self.get_ftstop()
        return self.get_t(), *fine, self.get_ctprior(), self.get_ctstop()

    def get_level(self) -> int:
        """Between two levels, the finer; -1 for the grid that a refinement is making."""
        return int(self._ask("GetLevel"))

    def get_iter(self) -> int:
        return int(self._ask("GetIter"))

    def get_done(self) -> bool:
        """Whether this is the final pass."""
        return bool(self._ask("GetDone"))

    def get_tild(self) -> tuple[float, int, int, bool]:
        """Time, iteration, level and done."""
        return self.get_t(), self.get_iter(), self.get_level(), self.get_done()

    def get_calling_function(self) -> Caller | None:
        """None in the callbacks for messages and meshes, and under `check`."""
        code = self._ask("GetCallingFunction")
        return None if code < 0 else self.Caller(code)

    def get_wrapper_test(self) -> bool:
        """Whether this is a trial outside a solve, as under `check`."""
        return bool(self._ask("GetWrapperTest"))

    def get_nlevels(self) -> int:
        return int(self._ask("GetNLevels"))

    def get_ntpoints(self) -> int:
        """The last index of level 0, on every level."""
        return int(self._ask("GetNTPoints"))

    def get_nrefine(self) -> int:
        return int(self._ask("GetNRefine"))

    def get_cfactor(self, level: int) -> int:
        """-1 for the coarsest level, or one that does not exist."""
        return int(self._ask("GetCFactor", c_int("level", level)))

    def get_tiul(self, level: int) -> tuple[int, int]:
        """This rank's last and first index, in that order."""
        level = checks.integer("level", level, 0, self.get_nlevels() - 1)
        return cast("tuple[int, int]", self._ask("GetTIUL", level))

    def get_time_values(self, level: int) -> Array:
        """The times of this rank's points."""
        upper, lower = self.get_tiul(level)
        return cast(Array, self._ask("GetTimeValues", upper - lower + 1, level))

    def get_proc(self, level: int, index: int) -> int:
        """The time rank that owns a point; -1 outside the grid."""
        return int(self._ask("GetProc", c_int("level", level), c_int("index", index)))

    def get_tcomm(self) -> Intracomm | None:
        """The communicator in time; None without MPI."""
        self.get_level()  # raises if the callback has returned
        return self._comm_t

    def get_residual(self) -> float:
        """The norm of this iteration; -1 until it is known."""
        return float(self._ask("GetResidual"))

    def get_rnorms(self, n: int | None = None) -> Array:
        """The norms up to this iteration: all, the first `n` or the last `-n`."""
        return select(self._ask("GetRNorms", self.get_iter() + 1), n)

    def get_tol(self) -> float:
        """The tolerance as it was set, unscaled."""
        return float(self._ask("GetTol"))

    def get_spatial_accuracy(self, loose: float, tight: float) -> float:
        """A tolerance for the solver inside a step, which tightens as the residual falls."""
        bounds = checks.positive("loose", loose), checks.positive("tight", tight)
        return float(self._ask("GetSpatialAccuracy", *bounds))

    def get_old_fine_tolx(self) -> float:
        return float(self._ask("GetOldFineTolx"))

    def set_old_fine_tolx(self, tol: float) -> None:
        self._ask("SetOldFineTolx", checks.real("tol", tol))

    def set_tight_fine_tolx(self, tight: bool) -> None:
        """While this is False on any rank, the solve does not stop on its tolerance."""
        self._ask("SetTightFineTolx", checks.switch("tight", tight))

    def set_rfactor(self, factor: int) -> None:
        """Ask to split this step evenly. It counts on level 0, after `core.set_refine(True)`."""
        self._ask("SetRFactor", checks.integer("factor", factor, 1))

    def set_refinement_dt_values(self, factor: int, dt: ArrayLike) -> None:
        """The same, with the sizes of the first `factor - 1` parts."""
        factor, sizes = checks.integer("factor", factor, 1), checks.real_array("dt", dt)
        if sizes.ndim != 1 or len(sizes) < factor - 1:
            raise ValueError(f"dt must list {factor - 1} step sizes, not {dt!r}")
        self._ask("SetRefinementDtValues", factor, sizes)

    def set_rspace(self, refine: bool) -> None:
        """Ask for `spatial_refine` of the whole solution, after `core.set_refine(True)`."""
        self._ask("SetRSpace", checks.switch("refine", refine))

    def get_single_error_est_step(self) -> float:
        """Richardson's estimate at the end of this step; -1 if there is none."""
        self._only_in(STEPS, "get_single_error_est_step")
        return float(self._ask("GetSingleErrorEstStep"))

    def get_single_error_est_access(self) -> float:
        """The same at this point."""
        self._only_in(("access",), "get_single_error_est_access")
        return float(self._ask("GetSingleErrorEstAccess"))

    def get_num_error_est(self) -> int:
        """The number of this rank's points on level 0; 0 if estimates are off."""
        return int(self._ask("GetNumErrorEst"))

    def get_all_error_est(self) -> Array:
        """The estimates at those points."""
        return cast(Array, self._ask("GetAllErrorEst", self.get_num_error_est()))

    def get_delta_rank(self) -> int:
        """The number of basis vectors to advance in this step, or on show in `access`."""
        return int(self._ask("GetDeltaRank"))

    def get_basis_vec(self, index: int) -> Vector:
        """A step changes it in place, or passes its successor to `set_basis_vec`."""
        handle = self._basis_handle(index)
        if self._callback == "access":
            return self._vectors.show(handle)
        self._basis_used |= not arrays.is_immutable(self._vectors[handle])
        return self._vectors[handle]

    def set_basis_vec(self, index: int, vector: Vector) -> None:
        self._only_in(STEPS, "set_basis_vec")
        self._vectors.replace(self._basis_handle(index), "the tangent", vector)
        self._basis_used = True

    def get_local_lyap_exponents(self, n: int | None = None) -> Array:
        """The log growth of each basis vector since the last C-point; empty at F-points."""
        return select(self._ask("GetLocalLyapExponents", self.get_delta_rank()), n)

    def get_message_type(self) -> int:
        """1 while points go to their new ranks after a refinement; otherwise 0."""
        return int(self._ask("GetMessageType"))

    def set_size(self, size: int) -> None:
        """Send only so many bytes of what `buf_pack` returns."""
        self._note_size(("buf_pack",), "set_size", size)

    def set_basis_size(self, size: int) -> None:
        """Give the bound for a packed basis vector, if it is not that of a state."""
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
