"""XBraid's own checks of the callbacks, which print what they find."""

from __future__ import annotations

from abc import ABC, abstractmethod

from pybraid._braid.callbacks import Callbacks
from pybraid._braid.guard import Guard
from pybraid._braid.options import Check
from pybraid._braid.status import TRANSFERS
from pybraid._model.checks import integer, positive, real
from pybraid._native.core import RawCore, raw_test
from pybraid._parallel.communicator import Communicator

NEEDS = {"TestCoarsenRefine": TRANSFERS, "TestResidual": ("residual",)}
SEND_VECTORS = ("TestBuf", "TestAll", "TestDelta")


def _rank(name: str, value: object) -> int:
    return integer(name, value, 1)


class WrapperChecks(ABC):
    """Each is collective, tries the callbacks that are installed on the vector `init(t)`, and
    leaves the solution alone. `pybraid.check` is stricter, and needs no core."""

    @abstractmethod
    def _test(self, function: str, **arguments: tuple[Check, object]) -> bool:
        """Call braid_<function> on the checked arguments, and return whether it has passed."""

    def test_init_access(self, t: float) -> None:
        """Show u to `access`."""
        self._test("TestInitAccess", t=(real, t))

    def test_clone(self, t: float) -> None:
        """Show u and a copy."""
        self._test("TestClone", t=(real, t))

    def test_sum(self, t: float) -> None:
        """Show u - u, 2 u and u."""
        self._test("TestSum", t=(real, t))

    def test_residual(self, t: float, dt: float) -> None:
        """Print how far the residual of a step is from its `fstop`."""
        self._test("TestResidual", t=(real, t), dt=(positive, dt))

    def test_spatial_norm(self, t: float) -> bool:
        """Whether the norm scales with u."""
        return self._test("TestSpatialNorm", t=(real, t))

    def test_buf(self, t: float) -> bool:
        """Whether u comes back from a buffer."""
        return self._test("TestBuf", t=(real, t))

    def test_coarsen_refine(self, t: float, fdt: float, cdt: float) -> bool:
        """Whether both are repeatable, between levels with these two step sizes."""
        return self._test(
            "TestCoarsenRefine", t=(real, t), fdt=(positive, fdt), cdt=(positive, cdt)
        )

    def test_all(self, t: float, fdt: float, cdt: float) -> bool:
        """Whether all of the above pass for which there are callbacks."""
        return self._test("TestAll", t=(real, t), fdt=(positive, fdt), cdt=(positive, cdt))

    def test_inner_prod(self, t: float, t2: float) -> bool:
        """Whether the vectors at two times can be made orthonormal."""
        return self._test("TestInnerProd", t=(real, t), t2=(real, t2))

    def test_delta(self, t: float, dt: float, rank: int) -> bool:
        """Whether the basis is independent and can be sent. The tangent's error is only printed."""
        return self._test("TestDelta", t=(real, t), dt=(positive, dt), rank=(_rank, rank))


def require_callbacks(function: str, callbacks: Callbacks) -> None:
    for name in NEEDS.get(function, ()):
        if not callbacks.installed.get(name):
            raise ValueError(f"braid_{function} needs the callback {name}")


def run_test(
    function: str,
    numbers: tuple[float, ...],
    callbacks: Callbacks,
    guard: Guard,
    space: Communicator,
) -> tuple[bool, str]:
    """Return whether it has passed, and its report."""
    raw = RawCore(None, None, 0, 1, 1)
    raw.guard = guard
    if function in SEND_VECTORS:
        raw.room = callbacks.room = guard.relay("measure_room", numbers[:1]) or 0
    transfers = all(map(callbacks.installed.get, TRANSFERS))
    residual = bool(callbacks.installed.get("residual"))
    passed, report, refusal = raw_test(raw, function, space.comm, numbers, transfers, residual)
    if refusal:
        raise ValueError(refusal)
    return passed, report
