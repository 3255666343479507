"""Emulates the extensions that `Core` needs, for a prebuilt library that lacks them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from pybraid._native import core as native
from pybraid._native.core import ERROR_ARG, ERROR_GENERIC, NO_NORM

if TYPE_CHECKING:
    from pybraid._braid.callback_runner import CallbackRunner

GENERIC_CAUSES = "a basis vector has vanished, or a refinement factor was below 1"
# XBraid checks no argument. These are the least that each may be.
LEAST: dict[str, tuple[float, ...]] = {
    "SetMaxLevels": (1,),
    "SetCFactor": (-1, 1),
    "SetNRelax": (-1, 0),
    "SetCRelaxWt": (-1,),
    "SetNFMGVcyc": (1,),
    "SetTemporalNorm": (1,),
    "SetDeltaCorrection": (1,),
    "SetDeferDelta": (0, 0),
    "SetRichardsonEstimation": (0, 0, 2),
}
PER_LEVEL = ("SetCFactor", "SetNRelax", "SetCRelaxWt")
# With an adjoint, XBraid runs these too, and gives a wrong gradient.
WITHOUT_DERIVATIVE = {
    "SetResidual": "a residual",
    "SetSpatialCoarsen": "spatial coarsening",
    "SetSpatialRefine": "spatial coarsening",
    "SetShell": "shell vectors",
    "SetRefine": "refinement",
    "SetPeriodic": "a periodic problem",
    "SetDeltaCorrection": "Delta correction",
}


class PrebuiltCore:
    """A RawCore that remembers its settings, to assess convergence and to discard a solution."""

    _error_word = 0  # the library never clears it

    def __init__(self, *arguments: Any) -> None:
        self._arguments, self._raw = arguments, native.RawCore(*arguments)
        self._settings: list[tuple[Any, ...]] = []
        self._first_norm: float | None = None

    @property
    def runner(self) -> CallbackRunner | None:
        return self._raw.runner

    @runner.setter
    def runner(self, runner: CallbackRunner | None) -> None:
        self._raw.runner = runner

    @property
    def buffer_size(self) -> int:
        return self._raw.buffer_size

    @buffer_size.setter
    def buffer_size(self, buffer_size: int) -> None:
        self._raw.buffer_size = buffer_size

    def call(self, name: str, *arguments: float | bytes) -> tuple[int, str]:
        if name == "DiscardSolution":
            self._start_afresh()
            return 0, ""
        if self._changes_nothing(name, arguments):
            return 0, ""
        if fault := self._fault(name, arguments):
            return ERROR_ARG, fault
        code, reason = self._raw.call(name, *arguments)
        code &= ~self._error_word
        if name == "Drive" and code == ERROR_GENERIC:
            PrebuiltCore._error_word, reason = code, GENERIC_CAUSES
        if name.startswith(("Set", "Init")) and not code:
            self._settings.append((name, *arguments))
        return code, reason or (f"the library has refused braid_{name}" if code else "")

    def _fault(self, name: str, arguments: tuple[Any, ...]) -> str:
        for value, least in zip(arguments, LEAST.get(name, ()), strict=False):
            if not value >= least:
                return f"braid_{name} needs at least {least}, not {value}"
        if name == "SetTemporalNorm" and arguments[0] > 3:
            return "the temporal norm must be 1, 2 or 3"
        if name in PER_LEVEL and arguments[0] >= self._max_levels():
            return f"there is no level {arguments[0]}"
        if self._has_adjoint() and name == "SetDeltaCorrection" and arguments[0]:
            return "Delta correction is refused, since an adjoint is on"
        return self._adjoint_fault() if name == "Drive" and self._has_adjoint() else ""

    def _has_adjoint(self) -> bool:
        return bool(self._latest(("InitAdjoint",), False)[1])

    def _adjoint_fault(self) -> str:
        for setter, feature in WITHOUT_DERIVATIVE.items():
            if self._latest((setter,), False)[1]:
                return f"an adjoint cannot be combined with {feature}"
        storage, levels = self._latest(("SetStorage",), -1)[1], self._max_levels()
        if storage > 0 or (storage == 0 and levels == 1):  # XBraid crashes
            return f"with XBRAID_DIR, an adjoint on {levels} levels cannot have storage {storage}"
        if not self._can_coarsen() and (levels > 1 or self._latest(("SetRelaxOnlyCG",), False)[1]):
            return "with XBRAID_DIR, an adjoint on one level needs set_max_levels(1), and stepping"
        return ""

    def _max_levels(self) -> int:
        return int(self._latest(("SetMaxLevels",), 30)[1])

    def _can_coarsen(self) -> bool:
        """If not, XBraid iterates on one level, and gives an objective and a gradient of 0."""
        factors = {s[1]: s[2] for s in self._settings if s[0] == "SetCFactor"}
        steps, fewest = self._arguments[-1], self._latest(("SetMinCoarse",), 2)[1]
        coarse_steps = steps // factors.get(0, factors.get(-1, 2))
        return bool(self._max_levels() > 1 and steps > fewest and coarse_steps >= max(fewest, 1))

    def _changes_nothing(self, name: str, arguments: tuple[Any, ...]) -> bool:
        """Without Δ, the library would print a complaint about these, or turn it on."""
        has_delta = self._latest(("SetDeltaCorrection",), 0)[1]
        turns_off = name == "SetDeltaCorrection" and arguments[0] == 0
        return not has_delta and (turns_off or name == "SetLyapunovEstimation")

    def ask(self, name: str) -> Any:
        return self._convergence() if name == "GetConvergence" else self._raw.ask(name)

    def _start_afresh(self) -> None:
        self._raw, self._first_norm = native.RawCore(*self._arguments), None
        for setting in self._settings:
            self._raw.call(*setting)

    def _latest(self, names: tuple[str, ...], default: Any) -> tuple[Any, ...]:
        """The last call of one of these setters."""
        return next((s for s in reversed(self._settings) if s[0] in names), (names[0], default))

    def _convergence(self) -> tuple[bool, float, float]:
        iterations = self._raw.ask("GetNumIter")
        norms = self._raw.ask("GetRNorms")[:iterations].tolist()
        if self._first_norm is None:
            self._first_norm = next((norm for norm in norms if norm != NO_NORM), None)
        kind, tol = self._latest(("SetRelTol", "SetAbsTol"), 1e-9)
        if kind == "SetRelTol" and self._first_norm is not None:
            tol *= self._first_norm
        if not norms:
            return True, NO_NORM, tol
        if not 0 <= norms[-1] < math.inf:
            return False, norms[-1], tol
        if iterations != self._latest(("SetMaxIter",), 100)[1]:
            return True, norms[-1], tol
        if not self._shows_deciding_norm(kind):
            return False, NO_NORM, tol
        return norms[-1] < tol and self._adjoint_is_known_to_converge(), norms[-1], tol

    def _adjoint_is_known_to_converge(self) -> bool:
        """The API has no query for the reference of a relative tolerance."""
        if not self._has_adjoint() or self._latest(("SetObjectiveOnly",), False)[1]:
            return True
        kind, tol = self._latest(("SetRelTolAdjoint", "SetAbsTolAdjoint"), 0)
        return bool(kind == "SetAbsTolAdjoint" and self._raw.ask("GetRNormAdjoint") < tol)

    def _shows_deciding_norm(self, kind: str) -> bool:
        """The API has no query for the full norm, and a refinement overwrites the first norm."""
        lost_reference = kind == "SetRelTol" and self._latest(("SetRefine",), False)[1]
        return not (lost_reference or self._latest(("SetFullRNormRes",), False)[1])


if TYPE_CHECKING or native.HAS_EXTENSIONS:
    from pybraid._native.core import RawCore
else:
    RawCore = PrebuiltCore

__all__ = ["RawCore"]
