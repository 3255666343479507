"""XBraid's setters. Python checks the types, and the core the values."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from pybraid._braid.status import c_int
from pybraid._model.checks import real, switch

Callback = Callable[..., Any]
ArgumentCheck = Callable[[str, Any], Any]
Path = str | os.PathLike[str]


def callback(name: str, value: object) -> object:
    if value is not None and not callable(value):
        raise TypeError(f"{name} must be a function or None, not {value!r}")
    return value


def file_name(name: str, value: Path) -> bytes:
    encoded = os.fsencode(value)
    if b"\0" in encoded:
        raise ValueError(f"{name} must not hold a null character")
    return encoded


class Setters(ABC):
    """The `braid_Set*` functions of `Core`. Each is collective."""

    @abstractmethod
    def _set(self, function: str, **arguments: tuple[ArgumentCheck, object]) -> None:
        """Call braid_<function> on the checked arguments, and install those that are callbacks."""

    # ---- Grids and cycles ----

    def set_max_levels(self, max_levels: int) -> None:
        """Limit the number of levels. It cannot change after the first solve.

        Parameters
        ----------
        max_levels : int
            Initially 30. With 1, the solve steps in sequence.
        """
        self._set("SetMaxLevels", max_levels=(c_int, max_levels))

    def set_min_coarse(self, intervals: int) -> None:
        """Set the smallest size of a coarse level. It cannot change after the first solve.

        Parameters
        ----------
        intervals : int
            The fewest time steps on a coarse level; initially 2.
        """
        self._set("SetMinCoarse", intervals=(c_int, intervals))

    def set_cfactor(self, level: int, factor: int) -> None:
        """Set a coarsening factor. It cannot change after the first solve.

        Parameters
        ----------
        level : int
            The level, or -1 for all levels that have no value of their own.
        factor : int
            The number of its steps in one step of the next level; initially 2.
        """
        self._set("SetCFactor", level=(c_int, level), factor=(c_int, factor))

    def set_nrelax(self, level: int, sweeps: int) -> None:
        """Set the number of CF-relaxation sweeps that follow the first F-relaxation.

        Parameters
        ----------
        level : int
            The level, or -1 for all levels that have no value of their own. After the first solve,
            -1 has no effect.
        sweeps : int
            0 is F-relaxation. Initially 1, which is FCF-relaxation.
        """
        self._set("SetNRelax", level=(c_int, level), sweeps=(c_int, sweeps))

    def set_crelax_wt(self, level: int, weight: float) -> None:
        """Set the weight of C-relaxation.

        Parameters
        ----------
        level : int
            The level, or -1 for all levels that have no value of their own. After the first solve,
            -1 has no effect.
        weight : float
            Initially 1.
        """
        self._set("SetCRelaxWt", level=(c_int, level), weight=(real, weight))

    def set_fmg(self) -> None:
        """Use F-cycles in place of V-cycles."""
        self._set("SetFMG")

    def set_nfmg(self, cycles: int) -> None:
        """Limit the number of F-cycles, after which V-cycles follow.

        Parameters
        ----------
        cycles : int
            Initially -1, for no limit.
        """
        self._set("SetNFMG", cycles=(c_int, cycles))

    def set_nfmg_vcyc(self, cycles: int) -> None:
        """Set the number of V-cycles on each level of an F-cycle.

        Parameters
        ----------
        cycles : int
            Initially 1.
        """
        self._set("SetNFMGVcyc", cycles=(c_int, cycles))

    def set_skip(self, skip: bool) -> None:
        """Skip the work on the way down in the first cycle.

        Parameters
        ----------
        skip : bool
            Initially True.
        """
        self._set("SetSkip", skip=(switch, skip))

    def set_seq_soln(self, on: bool) -> None:
        """Take the first guess from sequential time stepping.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetSeqSoln", on=(switch, on))

    def set_relax_only_cg(self, on: bool) -> None:
        """Relax the coarsest level instead of solving it. It cannot change after the first solve.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetRelaxOnlyCG", on=(switch, on))

    def set_final_fc_relax(self) -> None:
        """End the solve with one more FC-relaxation."""
        self._set("SetFinalFCRelax")

    def set_storage(self, level: int) -> None:
        """Choose which points are stored. It cannot change after the first solve.

        Parameters
        ----------
        level : int
            Store all points on this level and the coarser ones. Initially -1, which stores only
            C-points. -2 does the same, and always passes `u` as `ustop`.
        """
        self._set("SetStorage", level=(c_int, level))

    def set_prefix_locking(self, on: bool) -> None:
        """Freeze the leading points that have converged, and survive failed steps beyond them.

        A step fails by returning NaN. Locking needs the residual norms. It cannot be combined with
        residual callbacks, spatial coarsening, shells, refinement, periodic problems or Richardson
        options.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetPrefixLocking", on=(switch, on))

    def set_increments(self, on: bool) -> None:
        """Take coarse steps in increments, as locking always does, without freezing any point.

        A coarse step then returns the finer level's result exactly where the iterate has not
        changed, and one that fails is replaced by that result. It cannot be combined with the
        features that locking excludes.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetIncrements", on=(switch, on))

    def set_load_balancing(self, on: bool) -> None:
        """With locking, share the points after the front among all ranks again as it moves.

        The result is the same, and the final pass finds each point on its usual rank. `step` must
        work at any time on any rank. It does nothing with a relative tolerance, stored F-points,
        refinement, spatial coarsening, periodic or reverted grids, adjoints, or access or print
        levels that show the points of each iteration.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetLoadBalancing", on=(switch, on))

    def set_coarsest_gathering(self, most_steps: int) -> None:
        """Let time rank 0 take all steps of the coarsest level, so that none waits for a message.

        It applies with locking and without the Δ correction, if that level has at most two steps
        for each rank.

        Parameters
        ----------
        most_steps : int
            The longest level to gather; initially 0, for none.
        """
        self._set("SetCoarsestGathering", most_steps=(c_int, most_steps))

    def set_periodic(self, on: bool) -> None:
        """Solve for a periodic solution. It cannot change after the first solve.

        The points are then 0 to `ntime - 1`, and point 0 follows the last.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetPeriodic", on=(switch, on))

    def set_reverted_ranks(self, on: bool) -> None:
        """Give the last points to time rank 0. It cannot change after the first solve.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetRevertedRanks", on=(switch, on))

    # ---- Refinement and error estimates ----

    def set_refine(self, on: bool) -> None:
        """After each iteration, refine level 0 as its steps have asked through their status.

        Parameters
        ----------
        on : bool
            Initially False.
        """
        self._set("SetRefine", on=(switch, on))

    def set_max_refinements(self, refinements: int) -> None:
        """Limit the number of refinements.

        Parameters
        ----------
        refinements : int
            Initially 200. A negative limit allows none.
        """
        self._set("SetMaxRefinements", refinements=(c_int, refinements))

    def set_tpoints_cutoff(self, steps: int) -> None:
        """Stop refining once level 0 is large enough.

        Parameters
        ----------
        steps : int
            The number of its steps from which on it is not refined; initially no limit.
        """
        self._set("SetTPointsCutoff", steps=(c_int, steps))

    def set_incr_max_levels(self) -> None:
        """Allow one more level for each refinement in time."""
        self._set("SetIncrMaxLevels")

    def set_richardson_estimation(
        self, estimate_error: bool, extrapolate: bool, local_order: int
    ) -> None:
        """Compare levels 0 and 1 by Richardson's method, which is initially off.

        Parameters
        ----------
        estimate_error : bool
            Estimate the local errors, which `Status` then gives.
        extrapolate : bool
            Extrapolate, to gain one order.
        local_order : int
            The order of the step's local error: 2 for Euler's method.
        """
        self._set(
            "SetRichardsonEstimation",
            estimate_error=(switch, estimate_error),
            extrapolate=(switch, extrapolate),
            local_order=(c_int, local_order),
        )

    # ---- Stopping ----

    def set_abs_tol(self, tol: float) -> None:
        """Stop when the residual norm is below `tol`. This replaces a relative tolerance.

        Parameters
        ----------
        tol : float
            The absolute tolerance. A negative one is never met, so all iterations run.
        """
        self._set("SetAbsTol", tol=(real, tol))

    def set_rel_tol(self, tol: float) -> None:
        """Stop when the residual norm is below `tol` times the first one.

        This replaces an absolute tolerance.

        Parameters
        ----------
        tol : float
            Initially 1e-9. A negative one is never met.
        """
        self._set("SetRelTol", tol=(real, tol))

    def set_max_iter(self, iterations: int) -> None:
        """Limit the number of iterations.

        Parameters
        ----------
        iterations : int
            Initially 100. A negative number is no limit.
        """
        self._set("SetMaxIter", iterations=(c_int, iterations))

    def set_temporal_norm(self, norm: int) -> None:
        """Choose how the residual norms of the time points are combined.

        Parameters
        ----------
        norm : int
            1 is their sum, 2 the Euclidean norm and 3 their maximum; initially 2.
        """
        self._set("SetTemporalNorm", norm=(c_int, norm))

    def set_residual_computation(self, on: bool) -> None:
        """Compute residual norms. Without them, all iterations run and `converged` is False.

        Parameters
        ----------
        on : bool
            Initially True.
        """
        self._set("SetResidualComputation", on=(switch, on))

    # ---- Optional callbacks; None removes one ----

    def set_time_grid(self, time_grid: Callback | None) -> None:
        """Give the times of level 0, which is otherwise uniform.

        It cannot change after the first solve.

        Parameters
        ----------
        time_grid : callable or None
            `time_grid(lower, upper)` returns the times of these points, both included. None removes
            it.
        """
        self._set("SetTimeGrid", time_grid=(callback, time_grid))

    def set_residual(self, residual: Callback | None) -> None:
        """Define the residual A of a step. `step` must then handle `fstop`.

        Parameters
        ----------
        residual : callable or None
            `residual(u, ustop, status)` returns A(ustop, u), which is 0 if `u` steps to `ustop`.
            None removes it.
        """
        self._set("SetResidual", residual=(callback, residual))

    def set_full_rnorm_res(self, full_residual: Callback | None) -> None:
        """Stop on the norm of a residual that is taken at every point of level 0.

        Parameters
        ----------
        full_residual : callable or None
            `full_residual(u, ustop, status)`, as in `set_residual`. None removes it.
        """
        self._set("SetFullRNormRes", full_residual=(callback, full_residual))

    def set_sync(self, sync: Callback | None) -> None:
        """Call a function on every rank after the first guess and after each cycle.

        Parameters
        ----------
        sync : callable or None
            `sync(status)` returns nothing. None removes it.
        """
        self._set("SetSync", sync=(callback, sync))

    def set_inner_prod(self, inner_prod: Callback | None) -> None:
        """Replace the inner product of the Δ correction.

        Parameters
        ----------
        inner_prod : callable or None
            `inner_prod(u, v)` returns a real number. None stands for the app's.
        """
        self._set("SetInnerProd", inner_prod=(callback, inner_prod))

    def set_buf_alloc_free(self, buf_alloc: Callback | None, buf_free: Callback | None) -> None:
        """Allocate the buffers of messages yourself. None for both undoes this.

        Parameters
        ----------
        buf_alloc : callable or None
            `buf_alloc(size, status)` returns a new writable buffer in host memory.
        buf_free : callable or None
            `buf_free(buffer)` gets it back.
        """
        self._set("SetBufAllocFree", buf_alloc=(callback, buf_alloc), buf_free=(callback, buf_free))

    def set_spatial_coarsen(self, spatial_coarsen: Callback | None) -> None:
        """Give the transfer to a coarser mesh in space.

        Parameters
        ----------
        spatial_coarsen : callable or None
            `spatial_coarsen(u, status)` returns `u` on the mesh of level `status.get_level() + 1`.
            None removes it.
        """
        self._set("SetSpatialCoarsen", spatial_coarsen=(callback, spatial_coarsen))

    def set_spatial_refine(self, spatial_refine: Callback | None) -> None:
        """Give the transfer to a finer mesh in space.

        Parameters
        ----------
        spatial_refine : callable or None
            `spatial_refine(u, status)` returns `u` on the mesh of level `status.get_level()`. None
            removes it.
        """
        self._set("SetSpatialRefine", spatial_refine=(callback, spatial_refine))

    def set_shell(
        self, shell_init: Callback | None, shell_clone: Callback | None, shell_free: Callback | None
    ) -> None:
        """Keep a shell at each point that is not stored. The step to it gets that as `ustop`.

        A shell is any small object, such as a vector's mesh without its values. None for all three
        functions switches shells off. This cannot change after the first solve.

        Parameters
        ----------
        shell_init : callable or None
            `shell_init(t)` returns the first shell at that time.
        shell_clone : callable or None
            `shell_clone(u)` returns a new shell, which shares no data with `u`.
        shell_free : callable or None
            `shell_free(u)` returns the shell of `u`, which it may strip in place.
        """
        self._set(
            "SetShell",
            shell_init=(callback, shell_init),
            shell_clone=(callback, shell_clone),
            shell_free=(callback, shell_free),
        )

    def set_fused_ops(
        self,
        *,
        project: Callback | None = None,
        combine: Callback | None = None,
        orthonormalize: Callback | None = None,
    ) -> None:
        """Give operations of the Δ correction that act on lists of vectors in one call.

        Those that you leave out are built from `sum` and `inner_prod`.

        Parameters
        ----------
        project : callable, optional
            `project(basis, x)` returns the matrix whose entry `[i, j]` is the inner product of
            `basis[j]` and `x[i]`.
        combine : callable, optional
            `combine(columns, weights, y)` returns the list of `y[i] + Σ weights[i, j] columns[j]`.
        orthonormalize : callable, optional
            `orthonormalize(basis)` returns the result of Gram-Schmidt, and the length of each
            vector before it was scaled.
        """
        self._set(
            "SetFusedOps",
            project=(callback, project),
            combine=(callback, combine),
            orthonormalize=(callback, orthonormalize),
        )

    # ---- Δ correction ----

    def set_delta_correction(
        self, rank: int, init_basis: Callback | None = None, inner_prod: Callback | None = None
    ) -> None:
        """Turn on the Δ correction. It cannot change after the first solve.

        It switches off `residual`, the Richardson options and, unless it is deferred, spatial
        coarsening.

        Parameters
        ----------
        rank : int
            The number of basis vectors that go with each state; initially 0.
        init_basis : callable, optional
            `init_basis(t, index)` returns a first basis vector; by default the app's.
        inner_prod : callable, optional
            `inner_prod(u, v)` returns a real number; by default the app's.
        """
        self._set(
            "SetDeltaCorrection",
            rank=(c_int, rank),
            init_basis=(callback, init_basis),
            inner_prod=(callback, inner_prod),
        )

    def set_defer_delta(self, level: int, iteration: int) -> None:
        """Start the Δ correction on a coarser level, or in a later iteration.

        Parameters
        ----------
        level, iteration : int
            Where and when it starts; both initially 0.
        """
        self._set("SetDeferDelta", level=(c_int, level), iteration=(c_int, iteration))

    def set_lyapunov_estimation(self, relax: bool, cglv: bool, exponents: bool) -> None:
        """Evolve the basis towards the Lyapunov vectors. Call `set_delta_correction` first.

        Parameters
        ----------
        relax : bool
            Evolve it during relaxation; initially False.
        cglv : bool
            Evolve it on the coarsest level; initially False.
        exponents : bool
            Compute what `Status.get_local_lyap_exponents` returns; initially False.
        """
        self._set(
            "SetLyapunovEstimation",
            relax=(switch, relax),
            cglv=(switch, cglv),
            exponents=(switch, exponents),
        )

    # ---- Output ----

    def set_access_level(self, level: int) -> None:
        """Choose when `access` is called.

        Parameters
        ----------
        level : int
            0 never, 1 at the end, 2 after each iteration, 3 in every sweep; initially 1.
        """
        self._set("SetAccessLevel", level=(c_int, level))

    def set_print_level(self, level: int) -> None:
        """Choose how much is printed.

        Parameters
        ----------
        level : int
            0 notices, 1 also residual norms, 2 also statistics, 3 also the residual norm at each
            C-point; initially 2.
        """
        self._set("SetPrintLevel", level=(c_int, level))

    def set_file_io_level(self, level: int) -> None:
        """Choose whether the cycles are logged to `braid.out.cycle`.

        Parameters
        ----------
        level : int
            1 writes the file. Initially 0, whereas XBraid's default is 1.
        """
        self._set("SetFileIOLevel", level=(c_int, level))

    def set_print_file(self, path: Path) -> None:
        """Print to a file instead of `sys.stdout`.

        Parameters
        ----------
        path : str or os.PathLike
            The file.
        """
        self._set("SetPrintFile", path=(file_name, path))

    def set_default_print_file(self) -> None:
        """Print to `braid_runtime.out` instead of `sys.stdout`."""
        self._set("SetDefaultPrintFile")

    def set_timings(self, level: int) -> None:
        """Choose what is timed.

        Parameters
        ----------
        level : int
            0 nothing, 1 the solve, 2 also each callback, in a file for each rank; initially 1.
        """
        self._set("SetTimings", level=(c_int, level))

    def set_timer_file(self, stem: Path) -> None:
        """Name the files that `set_timings(2)` writes.

        Parameters
        ----------
        stem : str or os.PathLike
            The start of their names; initially `braid_timings`.
        """
        self._set("SetTimerFile", stem=(file_name, stem))
