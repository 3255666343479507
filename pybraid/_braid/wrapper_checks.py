"""XBraid's own checks of the callbacks, which print what they find."""

from __future__ import annotations

from abc import ABC, abstractmethod

from pybraid._braid.callback_runner import CallbackRunner
from pybraid._braid.callbacks import Callbacks
from pybraid._braid.setters import ArgumentCheck
from pybraid._braid.status import TRANSFERS
from pybraid._model.checks import integer, positive, real
from pybraid._native.core import RawCore, raw_test
from pybraid._parallel.communicator import Communicator

NEEDS = {"TestCoarsenRefine": TRANSFERS, "TestResidual": ("residual",)}
SEND_VECTORS = ("TestBuf", "TestAll", "TestDelta")


def _rank(name: str, value: object) -> int:
    return integer(name, value, 1)


class WrapperChecks(ABC):
    """The `braid_Test*` functions. They leave the solution alone; `pybraid.check` is stricter."""

    @abstractmethod
    def _test(self, function: str, **arguments: tuple[ArgumentCheck, object]) -> bool:
        """Call braid_<function> on the checked arguments, and return whether it has passed."""

    def test_init_access(self, t: float) -> None:
        """Pass u to `access`, for you to inspect.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        """
        self._test("TestInitAccess", t=(real, t))

    def test_clone(self, t: float) -> None:
        """Pass u and its clone to `access`.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        """
        self._test("TestClone", t=(real, t))

    def test_sum(self, t: float) -> None:
        """Pass u - u, 2 u and u to `access`.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        """
        self._test("TestSum", t=(real, t))

    def test_residual(self, t: float, dt: float) -> None:
        """Print how far the residual of a step is from its `fstop`.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        dt : float
            The step size.
        """
        self._test("TestResidual", t=(real, t), dt=(positive, dt))

    def test_spatial_norm(self, t: float) -> bool:
        """Print and return whether the norm scales with u.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        """
        return self._test("TestSpatialNorm", t=(real, t))

    def test_buf(self, t: float) -> bool:
        """Print and return whether u is unchanged by packing and unpacking.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        """
        return self._test("TestBuf", t=(real, t))

    def test_coarsen_refine(self, t: float, fdt: float, cdt: float) -> bool:
        """Print and return whether spatial coarsening and refinement are repeatable.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        fdt, cdt : float
            The step sizes of the finer and the coarser level.
        """
        return self._test(
            "TestCoarsenRefine", t=(real, t), fdt=(positive, fdt), cdt=(positive, cdt)
        )

    def test_all(self, t: float, fdt: float, cdt: float) -> bool:
        """Run each test for which there are callbacks, and return whether all have passed.

        It leaves out `test_inner_prod` and `test_delta`.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        fdt, cdt : float
            The step sizes of the finer and the coarser level.
        """
        return self._test("TestAll", t=(real, t), fdt=(positive, fdt), cdt=(positive, cdt))

    def test_inner_prod(self, t: float, t2: float) -> bool:
        """Print and return whether two vectors can be made orthonormal.

        Parameters
        ----------
        t, t2 : float
            The times at which `init` gives them.
        """
        return self._test("TestInnerProd", t=(real, t), t2=(real, t2))

    def test_delta(self, t: float, dt: float, rank: int) -> bool:
        """Print and return whether the basis is independent and can be sent.

        The error of the tangent is only printed.

        Parameters
        ----------
        t : float
            The time of the test vector u = `init(t)`.
        dt : float
            The step size.
        rank : int
            The number of basis vectors.
        """
        return self._test("TestDelta", t=(real, t), dt=(positive, dt), rank=(_rank, rank))


def require_callbacks(function: str, callbacks: Callbacks) -> None:
    for name in NEEDS.get(function, ()):
        if not callbacks.installed.get(name):
            raise ValueError(f"braid_{function} needs the callback {name}")


def run_test(
    function: str,
    numbers: tuple[float, ...],
    callbacks: Callbacks,
    runner: CallbackRunner,
    space: Communicator,
) -> tuple[bool, str]:
    """Return whether it has passed, and its report."""
    raw = RawCore(None, None, 0, 1, 1)
    raw.runner = runner
    if function in SEND_VECTORS:
        raw.buffer_size = callbacks.buffer_size = (
            runner.relay("measure_buffer_size", numbers[:1]) or 0
        )
    transfers = all(map(callbacks.installed.get, TRANSFERS))
    residual = bool(callbacks.installed.get("residual"))
    passed, report, refusal = raw_test(raw, function, space.comm, numbers, transfers, residual)
    if refusal:
        raise ValueError(refusal)
    return passed, report
