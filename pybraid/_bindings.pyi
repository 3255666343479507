from collections.abc import Callable, Sequence
from typing import Any

from mpi4py.MPI import Intracomm

from pybraid._alarm import Alarm
from pybraid._grid import Piece
from pybraid._kernels import Stepper
from pybraid._lowlevel.guard import Guard
from pybraid._settings import Settings
from pybraid._types import Array

XBRAID_DIR: str | None  # of a prebuilt library, which lacks the extensions of braid_ext.h

class Solver:
    def __init__(
        self,
        comm: Intracomm | None,
        grid: Piece,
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
        alarm: Alarm | None = ...,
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
