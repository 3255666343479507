"""Calling an app's callbacks one at a time, outside a solve, and naming the one that fails."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from time import monotonic
from typing import Any, NoReturn

from pybraid._braid import vector_contents
from pybraid._braid.app import App, overrides
from pybraid._braid.callbacks import Callbacks
from pybraid._braid.mock_status import MockStatus
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.stop_vote import StopVote


class CallbackTester:
    """Vectors are handles, as in a solve. Every method but `parts` is collective in space."""

    def __init__(
        self, app: App, space: Communicator, stop_vote: StopVote, t: float, dt: float, level: int
    ):
        self.app, self.space, self.t, self.dt, self.level = app, space, t, dt, level
        self.callbacks = Callbacks(app, None)
        self._stop_vote = stop_vote
        self._handles = itertools.count(1)

    # ---- Reporting faults ----

    def run(self, callback: str, function: Callable[..., Any], *arguments: Any) -> Any:
        started, answer, failure = monotonic(), None, None
        try:
            answer = function(*arguments)
        except Exception as error:
            failure = ValueError(f"{callback} is wrong: {type(error).__name__}: {error}")
            failure.__cause__ = error
        if self._stop_vote.any(failure is not None, started, failure):
            with self.space.failing_together():
                if failure is not None:
                    raise failure
        return answer

    def on_any_rank(self, condition: object) -> bool:
        return self._stop_vote.any(bool(condition), monotonic())

    def require(self, condition: object, callback: str, fault: str) -> None:
        if self.on_any_rank(not condition):
            self.reject(callback, fault)

    def reject(self, callback: str, fault: str) -> NoReturn:
        raise ValueError(f"{callback} is wrong: {fault}")

    def overridden(self, *callbacks: str) -> list[str]:
        """Those that the app has written. The defaults are assumed to be right."""
        return [name for name in callbacks if overrides(self.app, name)]

    @property
    def norm_name(self) -> str:
        return (self.overridden("spatial_norm", "inner_prod") or ["spatial_norm"])[0]

    # ---- The callbacks, on copies of any argument that they may overwrite ----

    def new(self, callback: str, function: Callable[..., Any], *arguments: Any) -> int:
        handle = next(self._handles)
        self.run(callback, function, handle, *arguments)
        return handle

    def clone(self, u: int) -> int:
        return self.new("clone", self.callbacks.clone, u)

    def sum(self, alpha: float, x: int, beta: float, y: int) -> int:
        return self.sum_and_argument(alpha, x, beta, y)[0]

    def sum_and_argument(self, alpha: float, x: int, beta: float, y: int) -> tuple[int, int]:
        """Also the copy of x that `sum` was given."""
        argument, total = self.clone(x), self.clone(y)
        self.run("sum", self.callbacks.sum, float(alpha), argument, float(beta), total)
        return total, argument

    def norm(self, u: int) -> float:
        return float(self.run(self.norm_name, self.callbacks.spatial_norm, u))

    def distance(self, u: int, v: int) -> float:
        return self.norm(self.sum(1, u, -1, v))

    def inner_prod(self, u: int, v: int) -> float:
        return float(self.run("inner_prod", self.callbacks.inner_prod, u, v)[0])

    def step(self, u: int, *, fstop: int = 0, basis: Sequence[int] = ()) -> int:
        """The basis is advanced in place."""
        result, name = self.clone(u), "the tangent in step" if basis else "step"
        self.run(name, self.callbacks.advance, result, self.clone(u), fstop, self.status(basis))
        return result

    def status(self, basis: Sequence[int] = ()) -> MockStatus:
        return MockStatus(self.t, self.t + self.dt, self.level, basis)

    def parts(self, u: int) -> vector_contents.Parts:
        return vector_contents.snapshot(self.callbacks.vectors[u])

    def precision(self, u: int) -> float:
        return max(self.space.all_gather(vector_contents.precision(self.callbacks.vectors[u])))

    def rounding(self, u: int) -> float:
        """A generous bound on the relative error of a few vector operations."""
        return float(self.precision(u) ** 0.7)
