"""Translates the core's callbacks, which pass handles, into calls of the app's methods."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pybraid._braid import arrays
from pybraid._braid.adjoint_callbacks import AdjointCallbacks
from pybraid._braid.app import App, as_real, overrides
from pybraid._braid.convergence import SolutionNorms
from pybraid._braid.mock_status import MockStatus
from pybraid._braid.status import Status, StatusSource
from pybraid._braid.vector_store import VectorStore
from pybraid._model import checks
from pybraid._model.types import Array

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

LOCAL_BY_DEFAULT = ("clone", "free", "sum", "buf_size", "buf_pack", "buf_unpack")
LARGEST_MESSAGE = 2**31 - 1
FRAMING = 64  # more than the core and the bindings add to each vector of a message


class Callbacks(AdjointCallbacks):
    """The public methods are named as in raw_callbacks.pxi.

    Attributes:
        installed: The callbacks that the core's setters can replace.
        local: The callbacks that are known to make no MPI calls.
        overridden: Those that would be, if the app had not written its own.
        norms: Those of the first guess and of the result, on this rank.
        refines: Whether refinement is on.
        buffer_size: The size of the buffer for a vector if the app gives none.
    """

    def __init__(self, app: App, comm_t: Intracomm | None) -> None:
        self._app, self._comm_t = app, comm_t
        self.vectors = VectorStore(app)
        self.installed: dict[str, Any] = {
            "init_basis": app.init_basis,
            "inner_prod": app.inner_prod,
        }
        self.overridden = [name for name in LOCAL_BY_DEFAULT if overrides(app, name)]
        self.local = {"print", "halt", *LOCAL_BY_DEFAULT}.difference(self.overridden)
        self.norms = SolutionNorms()
        self.refines = False
        self.rank = self.buffer_size = self._bound = 0
        self._buffers: dict[int, object] = {}

    def forget(self) -> None:
        """Drop all vectors and buffers without calling the app, which has failed."""
        self.vectors = VectorStore(self._app)
        self.norms = SolutionNorms()
        self._buffers.clear()

    def with_own_vectors(self) -> Callbacks:
        """The same callbacks, which leave the vectors of a solve alone."""
        other = Callbacks(self._app, self._comm_t)
        other.installed = self.installed
        return other

    def status(self, callback: str, source: StatusSource) -> Status:
        return Status(source, callback, self.vectors, self._comm_t)

    # ---- Vectors ----

    def init(self, u: int, t: float) -> None:
        self.vectors.adopt(u, "init", self._app.init(t))

    def inspect_start(self, u: int, t: float) -> None:
        norm = self.spatial_norm(u)
        if not math.isfinite(norm):
            raise ValueError(f"init must return finite values, but the norm at t = {t:g} is {norm}")
        self.norms.start = max(self.norms.start, norm)

    def init_basis(self, u: int, t: float, index: int) -> None:
        self.vectors.adopt(u, "init_basis", self.installed["init_basis"](t, index))

    def clone(self, copy: int, u: int) -> None:
        self.vectors.clone(copy, u)

    def free(self, u: int) -> None:
        self.vectors.release(u)

    def sum(self, alpha: float, x: int, beta: float, y: int) -> None:
        vectors = self.vectors
        vectors.replace(y, "sum", self._app.sum(alpha, vectors[x], beta, vectors[y]))

    def spatial_norm(self, u: int) -> float:
        norm = as_real("spatial_norm", self._app.spatial_norm(self.vectors[u]))
        if norm < 0:
            raise ValueError(f"spatial_norm must not be negative, but returned {norm:g}")
        return norm

    def inner_prod(self, u: int, v: int) -> list[float]:
        product = self.installed["inner_prod"](self.vectors[u], self.vectors[v])
        return [as_real("inner_prod", product)]

    # ---- Meshes and shells ----

    def spatial_coarsen(self, coarse: int, fine: int, source: StatusSource) -> None:
        self._transfer("spatial_coarsen", coarse, fine, source)

    def spatial_refine(self, fine: int, coarse: int, source: StatusSource) -> None:
        self._transfer("spatial_refine", fine, coarse, source)

    def _transfer(self, name: str, result: int, u: int, source: StatusSource) -> None:
        given = arrays.read_only(self.vectors[u])
        self.vectors.adopt(result, name, self.installed[name](given, self.status(name, source)))

    def shell_init(self, shell: int, t: float) -> None:
        self.vectors.keep_shell(shell, "shell_init", self.installed["shell_init"](t))

    def shell_clone(self, shell: int, u: int) -> None:
        given = arrays.read_only(self.vectors[u])
        self.vectors.keep_shell(shell, "shell_clone", self.installed["shell_clone"](given))

    def shell_free(self, u: int) -> None:
        self.vectors.keep_shell(u, "shell_free", self.installed["shell_free"](self.vectors[u]))

    # ---- Steps and output ----

    def step(self, u: int, ustop: int, fstop: int, source: StatusSource) -> bool:
        """Return whether the result needs inspection, since no residual norm will cover it."""
        if self.advance(u, ustop, fstop, source) < source.ask("GetDeltaRank"):
            raise ValueError(
                "step has ignored the basis: it must multiply each of status.get_delta_rank() "
                "vectors by its Jacobian, in place or by status.set_basis_vec"
            )
        if self.refines:
            self.norms.note_grid(source.ask("GetNRefine"))
        return bool(source.ask("GetDone") or source.ask("GetNLevels") == 1)

    def advance(self, u: int, ustop: int, fstop: int, source: StatusSource) -> int:
        """Return the number of basis vectors that the step can have advanced."""
        vectors, status = self.vectors, self.status("step", source)
        guess = vectors[u] if ustop == u else arrays.read_only(vectors[ustop])
        rhs = arrays.read_only(vectors[fstop]) if fstop else None
        vectors.replace(u, "step", self._app.step(vectors[u], guess, rhs, status))
        return status.get_delta_rank() if status._basis_used else 0

    def residual(self, r: int, ustop: int, source: StatusSource, name: str = "residual") -> None:
        arguments = self.vectors[r], arrays.read_only(self.vectors[ustop])
        self.vectors.replace(r, name, self.installed[name](*arguments, self.status(name, source)))

    def full_residual(self, r: int, ustop: int, source: StatusSource) -> None:
        self.residual(r, ustop, source, "full_residual")

    def access(self, u: int, source: StatusSource) -> bool:
        """Return whether this is the last point of the result, from which no step starts."""
        status = self.status("access", source)
        if overrides(self._app, "access"):
            self._app.access(self.vectors.show(u), status)
        return status.get_done() and status.get_tindex() == status.get_ntpoints()

    def inspect(self, u: int, source: StatusSource) -> None:
        self.norms.note_result(source.ask("GetT"), self.spatial_norm(u))

    def sync(self, source: StatusSource) -> None:
        self.installed["sync"](self.status("sync", source))

    def time_grid(self, lower: int, upper: int) -> list[float]:
        times = self.installed["time_grid"](lower, upper)
        return _numbers("time_grid", checks.real_array("a time grid", times), (upper - lower + 1,))

    def print(self, text: str) -> None:
        if sys.stdout is not None:
            sys.stdout.write(text)
            sys.stdout.flush()

    # ---- Messages ----

    def measure_buffer_size(self, t: float) -> int:
        """The size of a buffer, found before a solve: a rank that has failed needs one too."""
        declared = self._declared_size(MockStatus(t, t))
        if declared is not None:
            return declared
        sample = -1  # the core's own handles are positive
        self.init(sample, t)
        size = len(self.packed(sample, MockStatus(t, t)))
        self.free(sample)
        # A step may turn single into double precision, and real into complex.
        return min(4 * size + 4096, self._largest_vector())

    def buf_size(self, source: StatusSource) -> int:
        declared = self._declared_size(source)
        self._bound = self.buffer_size if declared is None else declared
        return self._bound

    def _declared_size(self, source: StatusSource) -> int | None:
        status = self.status("buf_size", source)
        size = self._app.buf_size(status)
        if size is None:
            return None
        size = max(checks.integer("the result of buf_size", size, 0), status._size or 0)
        return checks.integer("the result of buf_size", size, 0, self._largest_vector())

    def _largest_vector(self) -> int:
        return LARGEST_MESSAGE // (1 + self.rank) - FRAMING

    def buf_pack(self, u: int, source: StatusSource) -> bytes:
        packed = self.packed(u, source)
        if len(packed) > self._bound:
            raise ValueError(
                f"buf_size must allow for the {len(packed)} bytes of a vector, not {self._bound}"
            )
        return packed

    def packed(self, u: int, source: StatusSource) -> bytes:
        status = self.status("buf_pack", source)
        result = self._app.buf_pack(self.vectors[u], status)
        packed = result if type(result) is bytes else _view("buf_pack", result).tobytes()
        return packed[: status._size]

    def buf_unpack(self, u: int, packed: bytearray, source: StatusSource) -> None:
        vector = self._app.buf_unpack(packed, self.status("buf_unpack", source))
        self.vectors.adopt(u, "buf_unpack", vector)

    def buf_alloc(self, size: int, source: StatusSource) -> NDArray[np.uint8]:
        buffer = self.installed["buf_alloc"](size, self.status("buf_alloc", source))
        block = np.frombuffer(_view("buf_alloc", buffer), np.uint8)
        address = block.ctypes.data
        if len(block) < size or not block.flags.writeable or address % 8:
            raise ValueError(f"buf_alloc must return {size} writable bytes, aligned for doubles")
        if address in self._buffers:
            raise ValueError("buf_alloc must return a new buffer, not one that is still in use")
        self._buffers[address] = buffer
        return block

    def buf_free(self, address: int) -> None:
        self.installed["buf_free"](self._buffers.pop(address))

    # ---- Fused operations ----

    def project(self, basis: list[int], x: list[int]) -> list[float]:
        products = self.installed["project"](self._vectors_of(basis), self._vectors_of(x))
        return _numbers("project", products, (len(x), len(basis)))

    def combine(self, columns: list[int], weights: list[float], y: list[int]) -> None:
        matrix = np.reshape(weights, (len(y), len(columns)))
        combine: Callable[..., Any] = self.installed["combine"]
        self._replace_all(
            y, "combine", combine(self._vectors_of(columns), matrix, self._vectors_of(y))
        )

    def orthonormalize(self, basis: list[int]) -> list[float]:
        result = self.installed["orthonormalize"](self._vectors_of(basis))
        if not isinstance(result, tuple) or len(result) != 2:
            raise TypeError(f"orthonormalize must return (basis, norms), not {result!r}")
        self._replace_all(basis, "orthonormalize", result[0])
        return _numbers("orthonormalize", result[1], (len(basis),))

    def _vectors_of(self, handles: list[int]) -> list[arrays.Vector]:
        return [self.vectors[handle] for handle in handles]

    def _replace_all(self, handles: list[int], callback: str, run: Sequence[Any] | None) -> None:
        if run is None or len(run) != len(handles):
            raise TypeError(f"{callback} must return {len(handles)} vectors")
        for handle, vector in zip(handles, run, strict=True):
            self.vectors.replace(handle, callback, vector)


def _numbers(callback: str, result: Array, shape: tuple[int, ...]) -> list[float]:
    array = np.asarray(result)
    if array.shape != shape or array.dtype.kind not in "iuf":
        raise ValueError(f"{callback} must return real numbers in the shape {shape}: {result!r}")
    return list(map(float, array.flat))


def _view(callback: str, result: Any) -> memoryview:
    try:
        return memoryview(result)
    except TypeError:
        raise TypeError(f"{callback} must return bytes or an array, not {result!r}") from None
