"""Translates the adjoint's callbacks, which pass handles, into calls of the user's functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from pybraid._braid.app import as_real
from pybraid._braid.arrays import Vector, read_only
from pybraid._braid.status import Status, StatusSource
from pybraid._braid.vector_store import VectorStore

BY_GUESS = -2  # the handle of the vector of set_ustop_bar; those of the core are positive


class AdjointCallbacks(ABC):
    """The part of `Callbacks` whose methods are named in raw_adjoint.pxi."""

    vectors: VectorStore
    installed: dict[str, Any]

    @abstractmethod
    def status(self, callback: str, source: StatusSource) -> Status: ...

    @abstractmethod
    def sum(self, alpha: float, x: int, beta: float, y: int) -> None: ...

    def objective_t(self, u: int, source: StatusSource) -> list[float]:
        status = self.status("objective_t", source)
        return self._real_from("objective_t", read_only(self.vectors[u]), status)

    def objective_t_diff(self, u: int, u_bar: int, f_bar: float, source: StatusSource) -> None:
        name = "objective_t_diff"
        result = self.installed[name](read_only(self.vectors[u]), f_bar, self.status(name, source))
        self.vectors.replace(u_bar, name, result)

    def step_diff(
        self, u: int, ustop: int, u_bar: int, ustop_bar: int, source: StatusSource
    ) -> None:
        vectors, status = self.vectors, self.status("step_diff", source)
        status._take_ustop_bar = self._take_ustop_bar
        inputs = read_only(vectors[u]), read_only(vectors[ustop])
        vectors.replace(
            u_bar, "step_diff", self.installed["step_diff"](*inputs, vectors[u_bar], status)
        )
        if BY_GUESS in vectors:  # last, since ustop_bar may be u_bar
            self.sum(1, BY_GUESS, 1, ustop_bar)
            vectors.release(BY_GUESS)

    def _take_ustop_bar(self, vector: Vector) -> None:
        """Copy it at once, since step_diff may go on to change it."""
        take = self.vectors.replace if BY_GUESS in self.vectors else self.vectors.adopt
        take(BY_GUESS, "set_ustop_bar", vector)

    def reset_gradient(self) -> None:
        self.installed["reset_gradient"]()

    def postprocess_objective(self, total: float) -> list[float]:
        return self._real_from("postprocess_objective", total)

    def postprocess_objective_diff(self, total: float) -> list[float]:
        return self._real_from("postprocess_objective_diff", total)

    def _real_from(self, name: str, *arguments: object) -> list[float]:
        return [as_real(name, self.installed[name](*arguments))]
