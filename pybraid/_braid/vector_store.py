"""The Python objects that the core's integer handles stand for."""

from collections.abc import Hashable

import numpy as np

from pybraid._braid import arrays
from pybraid._braid.app import App, overrides
from pybraid._braid.arrays import Vector


class VectorStore:
    """Copies what callbacks return and what `access` sees, so that the app may reuse or keep them.

    An app that defines `free` manages memory itself, as in C, and then nothing is copied.
    """

    def __init__(self, app: App) -> None:
        self._app = app
        self._copies = not overrides(app, "free")
        self._own_sum = overrides(app, "sum")
        self._may_alias = not self._copies or overrides(app, "clone")
        defaults = ("sum", "init_basis", "buf_unpack")
        self._always_new = {name for name in defaults if not overrides(app, name)}
        self._vectors: dict[int, Vector] = {}
        self._identities: dict[int, Hashable] = {}
        self._in_use: set[Hashable] = set()

    def __getitem__(self, handle: int) -> Vector:
        return self._vectors[handle]

    def __contains__(self, handle: int) -> bool:
        return handle in self._vectors

    def show(self, handle: int) -> Vector:
        return self._app.clone(self[handle]) if self._copies else self[handle]

    def clone(self, handle: int, original: int) -> None:
        self._hold(handle, "clone", self._app.clone(self._vectors[original]))

    def adopt(self, handle: int, callback: str, result: Vector) -> None:
        """Take what a callback has returned as a new vector."""
        self._keep(handle, callback, self.converted(callback, result))

    def _keep(self, handle: int, callback: str, vector: Vector) -> None:
        if self._copies and callback not in self._always_new:
            callback, vector = "clone", self._app.clone(vector)
        self._hold(handle, callback, vector)

    def replace(self, handle: int, callback: str, result: Vector) -> None:
        """Take what a callback has returned in place of the vector that it could overwrite."""
        old = self._vectors[handle]
        if result is old:
            return
        vector = self.converted(callback, result)
        if isinstance(old, np.ndarray) and not self._own_sum and arrays.shape(vector) != old.shape:
            raise ValueError(f"{callback} turned the shape {old.shape} into {arrays.shape(vector)}")
        if not self._copies and arrays.identity(vector) == arrays.identity(old):
            self._vectors[handle] = vector  # another view of the same memory
            return
        self.release(handle)
        self._keep(handle, callback, vector)

    def keep_shell(self, handle: int, callback: str, shell: object) -> None:
        """Take a shell as it is: `clone` may not be able to copy it."""
        if shell is None:
            raise TypeError(f"{callback} must return a shell, not None")
        if handle in self._vectors:
            if shell is self._vectors[handle]:
                return
            self.release(handle)
        self._hold(handle, callback, shell)

    def converted(self, callback: str, result: Vector) -> Vector:
        if type(result) is np.ndarray and result.dtype.kind == "f":
            return result
        _require_result(callback, result)
        return arrays.as_inexact(result, from_sequence=not self._own_sum)

    def release(self, handle: int) -> None:
        if self._may_alias:
            self._in_use.discard(self._identities.pop(handle, None))
        self._app.free(self._vectors.pop(handle))

    def release_all(self) -> None:
        for handle in list(self._vectors):
            self.release(handle)

    def _hold(self, handle: int, callback: str, vector: Vector) -> None:
        if self._may_alias:
            _require_result(callback, vector)
            self._claim(handle, callback, vector)
        self._vectors[handle] = vector

    def _claim(self, handle: int, callback: str, vector: Vector) -> None:
        if arrays.is_immutable(vector):
            return
        identity = arrays.identity(vector)
        if identity in self._in_use:
            raise ValueError(f"{callback} must return a new vector, not one that is still in use")
        self._in_use.add(identity)
        self._identities[handle] = identity


def _require_result(callback: str, result: Vector) -> None:
    if result is None:
        raise TypeError(f"{callback} must return its vector, also if it works in place, not None")
