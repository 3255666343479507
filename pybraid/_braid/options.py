"""XBraid's setters. Python checks the types, and the core the values."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from pybraid._braid.status import c_int
from pybraid._model.checks import real, switch

Callback = Callable[..., Any]
Check = Callable[[str, Any], Any]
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


class Options(ABC):
    """Each setter is collective: call it on every rank, with the same values.

    A setter that raises has changed nothing. Defaults are in brackets. Level -1 stands for all
    levels that have no value of their own.
    """

    @abstractmethod
    def _set(self, function: str, **arguments: tuple[Check, object]) -> None:
        """Call braid_<function> on the checked arguments, and install those that are callbacks."""

    # ---- Grids and cycles ----

    def set_max_levels(self, max_levels: int) -> None:
        """[30]; 1 steps in sequence."""
        self._set("SetMaxLevels", max_levels=(c_int, max_levels))

    def set_min_coarse(self, intervals: int) -> None:
        """The fewest intervals on a coarse level [2]."""
        self._set("SetMinCoarse", intervals=(c_int, intervals))

    def set_cfactor(self, level: int, factor: int) -> None:
        """The coarsening factor from this level to the next [2]."""
        self._set("SetCFactor", level=(c_int, level), factor=(c_int, factor))

    def set_nrelax(self, level: int, sweeps: int) -> None:
        """0 is F-relaxation, [1] is FCF."""
        self._set("SetNRelax", level=(c_int, level), sweeps=(c_int, sweeps))

    def set_crelax_wt(self, level: int, weight: float) -> None:
        """The weight of C-relaxation [1]."""
        self._set("SetCRelaxWt", level=(c_int, level), weight=(real, weight))

    def set_fmg(self) -> None:
        """Use F-cycles."""
        self._set("SetFMG")

    def set_nfmg(self, cycles: int) -> None:
        """So many F-cycles, then V-cycles [-1, all]."""
        self._set("SetNFMG", cycles=(c_int, cycles))

    def set_nfmg_vcyc(self, cycles: int) -> None:
        """V-cycles on each level of an F-cycle [1]."""
        self._set("SetNFMGVcyc", cycles=(c_int, cycles))

    def set_skip(self, skip: bool) -> None:
        """Omit the first descent [True]."""
        self._set("SetSkip", skip=(switch, skip))

    def set_seq_soln(self, on: bool) -> None:
        """Start from sequential stepping [False]."""
        self._set("SetSeqSoln", on=(switch, on))

    def set_relax_only_cg(self, on: bool) -> None:
        """Relax the coarsest level instead of solving it [False]."""
        self._set("SetRelaxOnlyCG", on=(switch, on))

    def set_final_fc_relax(self) -> None:
        """End with an FC sweep."""
        self._set("SetFinalFCRelax")

    def set_storage(self, level: int) -> None:
        """Keep all points from this level on. [-1] keeps C-points; with -2, `ustop` is `u`."""
        self._set("SetStorage", level=(c_int, level))

    def set_prefix_locking(self, on: bool) -> None:
        """Freeze the points that have converged, and contain failed steps beyond them [False]."""
        self._set("SetPrefixLocking", on=(switch, on))

    def set_increments(self, on: bool) -> None:
        """Take coarse steps in increments, as locking always does [False]."""
        self._set("SetIncrements", on=(switch, on))

    def set_coarsest_gathering(self, most_steps: int) -> None:
        """With locking, let one rank step a thinly spread coarsest level up to this long [0]."""
        self._set("SetCoarsestGathering", most_steps=(c_int, most_steps))

    def set_periodic(self, on: bool) -> None:
        """The points are 0 to `ntime - 1`, and point 0 follows the last [False]."""
        self._set("SetPeriodic", on=(switch, on))

    def set_reverted_ranks(self, on: bool) -> None:
        """Time rank 0 owns the last points [False]."""
        self._set("SetRevertedRanks", on=(switch, on))

    # ---- Refinement and error estimates ----

    def set_refine(self, on: bool) -> None:
        """After each iteration, refine level 0 as its steps have asked [False]."""
        self._set("SetRefine", on=(switch, on))

    def set_max_refinements(self, refinements: int) -> None:
        """[200]"""
        self._set("SetMaxRefinements", refinements=(c_int, refinements))

    def set_tpoints_cutoff(self, steps: int) -> None:
        """Refine no more once the grid has so many steps [no limit]."""
        self._set("SetTPointsCutoff", steps=(c_int, steps))

    def set_incr_max_levels(self) -> None:
        """Allow one more level for each refinement in time."""
        self._set("SetIncrMaxLevels")

    def set_richardson_estimation(
        self, estimate_error: bool, extrapolate: bool, local_order: int
    ) -> None:
        """Estimate errors and extrapolate by levels 0 and 1 [off]. Euler's local order is 2."""
        self._set(
            "SetRichardsonEstimation",
            estimate_error=(switch, estimate_error),
            extrapolate=(switch, extrapolate),
            local_order=(c_int, local_order),
        )

    # ---- Stopping ----

    def set_abs_tol(self, tol: float) -> None:
        """Stop when the residual is below `tol`."""
        self._set("SetAbsTol", tol=(real, tol))

    def set_rel_tol(self, tol: float) -> None:
        """Stop when it is below `tol` times the first one [1e-9]."""
        self._set("SetRelTol", tol=(real, tol))

    def set_max_iter(self, iterations: int) -> None:
        """[100]"""
        self._set("SetMaxIter", iterations=(c_int, iterations))

    def set_temporal_norm(self, norm: int) -> None:
        """1 is the sum, [2] Euclidean, 3 the maximum."""
        self._set("SetTemporalNorm", norm=(c_int, norm))

    def set_residual_computation(self, on: bool) -> None:
        """[True]; without norms, all iterations run and none counts as converged."""
        self._set("SetResidualComputation", on=(switch, on))

    # ---- Optional callbacks; None removes one ----

    def set_time_grid(self, time_grid: Callback | None) -> None:
        """`time_grid(lower, upper)` returns the times of these points, both included."""
        self._set("SetTimeGrid", time_grid=(callback, time_grid))

    def set_residual(self, residual: Callback | None) -> None:
        """`residual(u, ustop, status)` returns A(ustop, u), which is 0 if `u` steps to `ustop`."""
        self._set("SetResidual", residual=(callback, residual))

    def set_full_rnorm_res(self, full_residual: Callback | None) -> None:
        """The same at every point of level 0, for a norm that decides when to stop."""
        self._set("SetFullRNormRes", full_residual=(callback, full_residual))

    def set_sync(self, sync: Callback | None) -> None:
        """`sync(status)` runs on every rank after the first guess and after each cycle."""
        self._set("SetSync", sync=(callback, sync))

    def set_inner_prod(self, inner_prod: Callback | None) -> None:
        """The inner product of the Δ correction; None is the app's."""
        self._set("SetInnerProd", inner_prod=(callback, inner_prod))

    def set_buf_alloc_free(self, buf_alloc: Callback | None, buf_free: Callback | None) -> None:
        """`buf_alloc(size, status)` returns a writable buffer; `buf_free(buffer)` gets it back."""
        self._set("SetBufAllocFree", buf_alloc=(callback, buf_alloc), buf_free=(callback, buf_free))

    def set_spatial_coarsen(self, spatial_coarsen: Callback | None) -> None:
        """`spatial_coarsen(u, status)` returns `u` on the mesh of level `get_level() + 1`."""
        self._set("SetSpatialCoarsen", spatial_coarsen=(callback, spatial_coarsen))

    def set_spatial_refine(self, spatial_refine: Callback | None) -> None:
        """`spatial_refine(u, status)` returns `u` on the mesh of level `get_level()`."""
        self._set("SetSpatialRefine", spatial_refine=(callback, spatial_refine))

    def set_shell(
        self, shell_init: Callback | None, shell_clone: Callback | None, shell_free: Callback | None
    ) -> None:
        """Keep a shell at the points that are not stored, which their step gets as `ustop`.

        Args:
            shell_init: `shell_init(t)` returns the first shell at that time.
            shell_clone: `shell_clone(u)` returns a new shell, which shares no data with `u`.
            shell_free: `shell_free(u)` returns the shell of `u`, which it may strip in place.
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
        """Operations of the Δ correction on lists of vectors, in one call each.

        Args:
            project: `project(basis, x)` returns the matrix of <basis[j], x[i]> at [i, j].
            combine: `combine(columns, weights, y)` returns each y[i] + Σ weights[i, j] columns[j].
            orthonormalize: `orthonormalize(basis)` returns the result of Gram-Schmidt, and the
                length of each vector before it was scaled.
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
        """Carry `rank` basis vectors with each state [0]. The callbacks default to the app's."""
        self._set(
            "SetDeltaCorrection",
            rank=(c_int, rank),
            init_basis=(callback, init_basis),
            inner_prod=(callback, inner_prod),
        )

    def set_defer_delta(self, level: int, iteration: int) -> None:
        """Start the correction on this level, in this iteration [0, 0]."""
        self._set("SetDeferDelta", level=(c_int, level), iteration=(c_int, iteration))

    def set_lyapunov_estimation(self, relax: bool, cglv: bool, exponents: bool) -> None:
        """Evolve the basis in relaxation; on the coarsest level; give local exponents [off]."""
        self._set(
            "SetLyapunovEstimation",
            relax=(switch, relax),
            cglv=(switch, cglv),
            exponents=(switch, exponents),
        )

    # ---- Output ----

    def set_access_level(self, level: int) -> None:
        """0 never, [1] at the end, 2 after each iteration, 3 in every sweep."""
        self._set("SetAccessLevel", level=(c_int, level))

    def set_print_level(self, level: int) -> None:
        """0 notices, 1 residuals, [2] statistics, 3 the residual at each C-point."""
        self._set("SetPrintLevel", level=(c_int, level))

    def set_file_io_level(self, level: int) -> None:
        """[0]; 1 writes braid.out.cycle."""
        self._set("SetFileIOLevel", level=(c_int, level))

    def set_print_file(self, path: Path) -> None:
        """Print to this file instead of `sys.stdout`."""
        self._set("SetPrintFile", path=(file_name, path))

    def set_default_print_file(self) -> None:
        """Print to braid_runtime.out."""
        self._set("SetDefaultPrintFile")

    def set_timings(self, level: int) -> None:
        """0 none, [1] the wall time, 2 also each callback's, in a file for each rank."""
        self._set("SetTimings", level=(c_int, level))

    def set_timer_file(self, stem: Path) -> None:
        """How the names of those files begin [braid_timings]."""
        self._set("SetTimerFile", stem=(file_name, stem))
