"""The callbacks that describe a problem to the core."""

from __future__ import annotations

import copy
import math
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pybraid._braid import arrays
from pybraid._braid.arrays import Vector

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from pybraid._braid.status import Status


class App(ABC):
    """XBraid's callbacks, as methods that return their result. Write `init` and `step`.

    The others suit NumPy arrays of any shape and numbers, real or complex, and fall back on
    `copy.deepcopy`, arithmetic operators and `pickle` for other objects. `Core` also installs
    methods named `sync`, `residual`, `full_residual`, `time_grid`, `spatial_coarsen`,
    `spatial_refine`, `shell_init`, `shell_clone`, `shell_free`, `buf_alloc` and `buf_free`; its
    setters give their arguments.

    Attributes:
        comm_x: The ranks that share each vector, if it is distributed in space. The default norm,
            inner product and basis then span them, as does `pybraid.check`.
    """

    comm_x: Intracomm | None = None

    @abstractmethod
    def init(self, t: float, /) -> Vector:
        """The initial condition at the first time, and a guess at any other."""

    @abstractmethod
    def step(self, u: Vector, ustop: Vector, fstop: Vector | None, status: Status, /) -> Vector:
        """`u` advanced over `status.get_tstart_tstop()`. It may be overwritten.

        `ustop` is a read-only guess of the result, and may be `u` itself. `fstop` is None unless
        there is a `residual`, which the result must then make equal to it. Each of the
        `status.get_delta_rank()` basis vectors is to be multiplied by the step's Jacobian.
        """

    def access(self, u: Vector, status: Status, /) -> None:  # noqa: B027
        """Look at the solution at `status.get_t()`. Points do not come in order."""

    def clone(self, u: Vector, /) -> Vector:
        """A deep copy."""
        return u.copy() if type(u) is np.ndarray else copy.deepcopy(u)

    def free(self, u: Vector, /) -> None:  # noqa: B027
        """Release a vector. An app that overrides this hands its vectors over, uncopied."""

    def sum(self, alpha: float, x: Vector, beta: float, y: Vector, /) -> Vector:
        """alpha x + beta y. `y` may be overwritten, and `x` may be `y`."""
        if isinstance(y, arrays.NUMPY):
            return arrays.combination(alpha, x, beta, y)
        try:
            return alpha * x + beta * y
        except TypeError as error:
            raise _needs("sum", y) from error

    def inner_prod(self, u: Vector, v: Vector, /) -> float:
        """A real inner product. A complex number counts as two real ones."""
        if _is_array_like(u):
            return _total(self, float(np.vdot(u, v).real))
        if not hasattr(u, "__matmul__"):
            raise _needs("inner_prod", u)
        return _total(self, float((u @ v).real))

    def spatial_norm(self, u: Vector, /) -> float:
        """The norm in which residuals are measured; by default that of `inner_prod`."""
        if _is_array_like(u) or hasattr(u, "__matmul__") or overrides(self, "inner_prod"):
            return math.sqrt(as_real("inner_prod", self.inner_prod(u, u)))
        if not hasattr(u, "__abs__"):
            raise _needs("spatial_norm", u)
        length = as_real("abs", abs(u))
        return math.sqrt(_total(self, length * length))

    def init_basis(self, t: float, index: int, /) -> Vector:
        """A first basis vector for the Δ correction; by default a seeded random one."""
        state = self.init(t)
        like = arrays.as_inexact(state, from_sequence=not overrides(self, "sum"))
        if not arrays.is_numeric(like):
            raise _needs("init_basis", like)
        dimension = _total(self, arrays.real_dimension(like))
        if index >= dimension:
            raise ValueError(f"the rank exceeds the dimension of a vector, which is {dimension:g}")
        vector = arrays.random_like(like, (index, self.comm_x.rank if self.comm_x else 0))
        self.free(state)
        return vector

    def buf_size(self, status: Status, /) -> int | None:
        """The most bytes that `buf_pack` returns. None leaves it to a trial with `init`."""
        return None

    def buf_pack(self, u: Vector, status: Status, /) -> Any:
        """`u` as bytes, or as anything else with the buffer protocol, such as an array."""
        try:
            return pickle.dumps(u, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise _needs("buf_pack and buf_unpack", u) from error

    def buf_unpack(self, buffer: bytearray, status: Status, /) -> Vector:
        """The vector that `buf_pack` turned into these bytes. It may keep them."""
        return pickle.loads(buffer)


def require_app(app: object) -> None:
    if not isinstance(app, App):
        raise TypeError(f"app must be an instance of a subclass of pybraid.App, not {app!r}")


def overrides(app: App, name: str) -> bool:
    return getattr(getattr(app, name), "__func__", None) is not getattr(App, name)


def optional(app: App, name: str) -> Callable[..., Any] | None:
    method = getattr(app, name, None)
    return method if callable(method) else None


def as_real(name: str, value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if np.ndim(value) or np.iscomplexobj(value) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must return a real number, not {value!r}")
    return float(value)


def _is_array_like(u: Vector) -> bool:
    return hasattr(u, "__array__") or isinstance(u, arrays.NUMERIC)


def _total(app: App, mine: float) -> float:
    if app.comm_x is None or app.comm_x.Get_size() == 1:
        return mine
    total = np.empty(1)
    app.comm_x.Allreduce(np.array([mine], float), total)
    return float(total[0])


def _needs(name: str, u: Vector) -> TypeError:
    return TypeError(f"an app with vectors of the type {type(u).__name__} must define {name}")
