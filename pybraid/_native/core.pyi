from collections.abc import Callable, Sequence
from typing import Any

from mpi4py.MPI import Intracomm

from pybraid._braid.guard import Guard
from pybraid._model.grid import WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Stepper
from pybraid._parallel.failure_notice import FailureNotice

XBRAID_DIR: str | None  # of a prebuilt library, which lacks the extensions of braid_ext.h

class Solver:
    def __init__(
        self,
        comm: Intracomm | None,
        grid: WindowGrid,
        steppers: Sequence[Stepper],
        start: Array,
        basis: Array,
        settings: Settings,
        basis_stride: int,
    ) -> None: ...
    @property
    def trajectory(self) -> Array: ...
    @property
    def bases(self) -> Array: ...
    def return_to_measured(self) -> None: ...
    def drive(
        self,
        max_iterations: int,
        on_iteration: Callable[[float, int], bool] | None = ...,
        alarm: FailureNotice | None = ...,
    ) -> Array: ...
    def defects(self, before: Array, after: Array, starts: Array, stops: Array) -> Array: ...
    @property
    def failure(self) -> tuple[int, int, float, float, int] | None: ...
    @property
    def fine_failure(self) -> tuple[int, int, float, float, int] | None: ...
    @property
    def locked(self) -> int: ...
    @property
    def blow_up(self) -> float: ...
    @property
    def vectors_in_use(self) -> int: ...

class RawStatus:
    def ask(self, name: str, *arguments: float | Array) -> Any: ...

class RawCore:
    guard: Guard | None
    room: int
    def __init__(
        self,
        world: Intracomm | None,
        comm_t: Intracomm | None,
        tstart: float,
        tstop: float,
        ntime: int,
    ) -> None: ...
    def call(self, name: str, *arguments: float | bytes) -> tuple[int, str]: ...
    def ask(self, name: str) -> Any: ...

def raw_split(world: Intracomm | None, px: int) -> tuple[Intracomm | None, Intracomm | None]: ...
def raw_test(
    core: RawCore,
    name: str,
    comm_x: Intracomm | None,
    numbers: tuple[float, ...],
    transfers: bool,
    residual: bool,
) -> tuple[bool, str, str]: ...
def raw_rand() -> int: ...
