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
    """Your problem, as XBraid's callbacks: subclass it, and write `init` and `step`.

    A vector is the state at one time, and can be any Python object. The other methods have defaults
    that suit NumPy arrays of any shape and numbers, real or complex. For other objects they use
    `copy.deepcopy`, arithmetic operators and `pickle`.

    Attributes
    ----------
    comm_x : mpi4py.MPI.Intracomm or None, default None
        The ranks that share each vector, if it is distributed in space. The default norm, inner
        product and basis then span them, as does `pybraid.check`.

    Notes
    -----
    `Core` also installs the following methods if the app has them. Each has a setter, which gives
    its arguments, and which can replace it or switch it off.

    | Method | Setter of `Core` |
    |---|---|
    | `sync` | `set_sync` |
    | `residual` | `set_residual` |
    | `full_residual` | `set_full_rnorm_res` |
    | `time_grid` | `set_time_grid` |
    | `spatial_coarsen`, `spatial_refine` | `set_spatial_coarsen`, `set_spatial_refine` |
    | `shell_init`, `shell_clone`, `shell_free` | `set_shell` |
    | `buf_alloc`, `buf_free` | `set_buf_alloc_free` |

    For the gradient of an objective, write `objective_t`, `objective_t_diff`, `step_diff` and
    `reset_gradient`, and call `Core.init_adjoint`, which gives their arguments.

    The core copies the vector that a callback returns, unless it is the argument that the callback
    may overwrite. `access` gets a copy too. So a callback may return the same buffer each time, and
    `access` may keep `u`. This changes if you define `free`.

    Examples
    --------
    Backward Euler for u' = -u:

    >>> import pybraid
    >>> class Decay(pybraid.App):
    ...     def init(self, t):
    ...         return 1.0
    ...     def step(self, u, ustop, fstop, status):
    ...         tstart, tstop = status.get_tstart_tstop()
    ...         return u / (1 + tstop - tstart)
    ...     def access(self, u, status):
    ...         if status.get_tindex() == status.get_ntpoints():
    ...             print(f"u(1) = {u:.4f}")
    >>> with pybraid.Core(Decay(), 0, 1, 100) as core:
    ...     core.set_print_level(0)
    ...     core.drive()
    u(1) = 0.3697
    """

    comm_x: Intracomm | None = None

    @abstractmethod
    def init(self, t: float, /) -> Vector:
        """Return the initial condition at the first time, and a guess at any other.

        Parameters
        ----------
        t : float
            The time.
        """

    @abstractmethod
    def step(self, u: Vector, ustop: Vector, fstop: Vector | None, status: Status, /) -> Vector:
        """Return `u` advanced over `status.get_tstart_tstop()`.

        With the Δ correction, also multiply each of the `status.get_delta_rank()` basis vectors by
        the step's Jacobian at the incoming `u`.

        Parameters
        ----------
        u : vector
            The state at the start of the step. It may be overwritten.
        ustop : vector
            A read-only guess of the result. It may be `u` itself.
        fstop : vector or None
            None unless there is a `residual` A. The step must then solve A(result, u) = `fstop`.
        status : Status
            Gives the times, the level and the basis.
        """

    def access(self, u: Vector, status: Status, /) -> None:  # noqa: B027
        """Look at the solution at one of this rank's points; by default, do nothing.

        Parameters
        ----------
        u : vector
            The state at `status.get_t()`. Points do not come in order.
        status : Status
            Gives the time, the iteration and the basis.
        """

    def clone(self, u: Vector, /) -> Vector:
        """Return a deep copy; by default, that of `copy.deepcopy`.

        Parameters
        ----------
        u : vector
            The original.
        """
        return u.copy() if type(u) is np.ndarray else copy.deepcopy(u)

    def free(self, u: Vector, /) -> None:  # noqa: B027
        """Release a vector; by default, do nothing.

        If you define this, the rules of the C API apply: each vector that a callback returns must
        be a new one, the core passes it to `free` exactly once, and `access` must not keep `u`.

        Parameters
        ----------
        u : vector
            A vector that the core no longer needs.
        """

    def sum(self, alpha: float, x: Vector, beta: float, y: Vector, /) -> Vector:
        """Return `alpha * x + beta * y`.

        Parameters
        ----------
        alpha, beta : float
            The coefficients.
        x, y : vector
            `y` may be overwritten, and `x` may be `y`.
        """
        if isinstance(y, arrays.NUMPY):
            return arrays.combination(alpha, x, beta, y)
        try:
            return alpha * x + beta * y
        except TypeError as error:
            raise _needs("sum", y) from error

    def inner_prod(self, u: Vector, v: Vector, /) -> float:
        """Return a real inner product; by default, the real part of `np.vdot(u, v)` or of `u @ v`.

        Parameters
        ----------
        u, v : vector
            The factors. A complex number counts as two real ones.
        """
        if _is_array_like(u):
            return _total(self, float(np.vdot(u, v).real))
        if not hasattr(u, "__matmul__"):
            raise _needs("inner_prod", u)
        return _total(self, float((u @ v).real))

    def spatial_norm(self, u: Vector, /) -> float:
        """Return the norm in which residuals are measured.

        By default, it is the norm of `inner_prod`, or `abs(u)` for a type without an inner product.

        Parameters
        ----------
        u : vector
            The vector to measure.
        """
        if _is_array_like(u) or hasattr(u, "__matmul__") or overrides(self, "inner_prod"):
            return math.sqrt(as_real("inner_prod", self.inner_prod(u, u)))
        if not hasattr(u, "__abs__"):
            raise _needs("spatial_norm", u)
        length = as_real("abs", abs(u))
        return math.sqrt(_total(self, length * length))

    def init_basis(self, t: float, index: int, /) -> Vector:
        """Return a first basis vector for the Δ correction.

        By default, it has seeded random values in the shape of `init(t)`.

        Parameters
        ----------
        t : float
            The time.
        index : int
            The number of the basis vector, from 0.
        """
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
        """Return the most bytes that `buf_pack` can return, or None.

        None, the default, stands for four times the packed size of `init(tstart)`, plus 4096.

        Parameters
        ----------
        status : Status
            The state of the solve.
        """
        return None

    def buf_pack(self, u: Vector, status: Status, /) -> Any:
        """Return `u` as bytes or another buffer, such as an array; by default, pickled.

        Parameters
        ----------
        u : vector
            The vector to send to another rank.
        status : Status
            The state of the solve.
        """
        try:
            return pickle.dumps(u, pickle.HIGHEST_PROTOCOL)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise _needs("buf_pack and buf_unpack", u) from error

    def buf_unpack(self, buffer: bytearray, status: Status, /) -> Vector:
        """Return the vector that `buf_pack` has packed; by default, unpickled.

        Parameters
        ----------
        buffer : bytearray
            The bytes received. The vector may keep them.
        status : Status
            The state of the solve.
        """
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
