"""A function that takes k states at once, and the checks that it treats each state by itself.

Here a batch is `times`, with a row of starts and a row of ends, and `states`, with a flat state in
each column. Only a black-box step looks at the ends.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

import numpy as np

from pybraid._model.grid import TimeGrid
from pybraid._model.types import Array, Indices
from pybraid._native.propagators import VectorizedCallback
from pybraid._propagators.callbacks import require_callable, takes_pointers
from pybraid._propagators.roles import Role

BATCH_ENTRIES = 16000  # so that NumPy's temporary arrays stay in the cache, and below 128 KiB
WIDEST_BATCH = 4096
LARGEST_BATCHED_STATE = 8192  # above that, a call's overhead is small beside its work

SAME_VALUE = 1e-11  # relative to the mean size of that entry in the batch
# Another batch size may round otherwise, as matrix products do, and perhaps in single precision.
OTHER_ROUNDING = 1e-6
FEWEST_CHECKED, CHECKED_SHARE = 256, 1 / 16  # of the states of a window
SINGLE_CALLS = 16  # in a window


class Batch(NamedTuple):
    times: Array
    states: Array

    def columns(self, chosen: Indices | slice) -> "Batch":
        return Batch(self.times[:, chosen], self.states[:, chosen])


class VectorizedFunction:
    """The right-hand side or the black-box step `function`, for the kernels and for the driver."""

    def __init__(self, role: Role, function: Any, args: tuple[Any, ...], grid: TimeGrid) -> None:
        if takes_pointers(function):
            raise TypeError(f"{role.name} is a C function of one state; leave out vectorized=True")
        require_callable(role.name, function)
        self._role, self._function, self._args, self._grid = role, function, args, grid
        size = math.prod(role.shape)
        self._width = max(min(BATCH_ENTRIES // size, WIDEST_BATCH), 2)
        self._checks = ColumnChecks(role)
        width = self._width if size <= LARGEST_BATCHED_STATE else 0
        self.callback = VectorizedCallback(role, function, args, width, self._checks)

    def check_start(self, start: Array) -> None:
        """On states near the start that all differ, at times all over the span."""
        count = next(k for k in range(7, 99) if k not in (*start.shape, start.size))
        nudges = np.random.default_rng(0).uniform(0, 1e-3, (start.size, count))
        nudges[:, 0] = 0
        y0 = start.reshape(-1, 1)
        points = np.linspace(0, self._grid.steps - 1, count).astype(np.int64)
        batch = self._batch(points, y0 + nudges * np.where(y0 == 0, np.abs(y0).max() or 1, y0))
        self._try_one_column(batch.columns(slice(1)), start)
        with np.errstate(all="ignore"):
            self._check(batch)

    def check_states(self, times: Array, states: Array) -> None:
        """On states of the solution, one in each row."""
        count = min(max(FEWEST_CHECKED, int(CHECKED_SHARE * len(times))), len(times))
        rows = np.linspace(0, len(times) - 1, count).astype(np.int64)
        points = np.minimum(self._grid.nearest(times[rows]), self._grid.steps - 1)
        if count > 1:
            self._check(self._batch(points, states[rows].reshape(count, -1).T))

    def _batch(self, points: Indices, states: Array) -> Batch:
        return Batch(np.array([self._grid.times_at(points + end) for end in (0, 1)]), states)

    def _try_one_column(self, batch: Batch, start: Array) -> None:
        try:
            self.callback.values(*batch)
        except Exception as error:
            if self._takes_plain_state(batch.times[0, 0], batch.times[1, 0], start):
                self._checks.refuse_batch(error, 1)
            raise

    def _takes_plain_state(self, t: float, t_end: float, start: Array) -> bool:
        y = start.copy()[()]
        leading = (y, t, t_end) if self._role.is_step else (t, y)
        with suppress(Exception):
            self._role.checked(self._function(*leading, *self._args))
            return True
        return False

    def _check(self, batch: Batch) -> None:
        batch = batch.columns(np.flatnonzero(np.isfinite(batch.states).all(axis=0)))
        count = batch.states.shape[1]
        parts = max(math.ceil(count / self._width), 1)
        for part in np.array_split(np.arange(count), parts):
            self._check_part(batch.columns(part), math.ceil(SINGLE_CALLS / parts))

    def _check_part(self, batch: Batch, single_calls: int) -> None:
        batch, values = self._values_in_domain(batch)
        count = values.shape[1]
        if count < 2:
            return
        singles = np.unique(np.linspace(0, count - 1, single_calls + 1).astype(np.int64))
        for chosen in (*_reversed_halves(count), *singles[:, np.newaxis]):
            self._checks.compare(self.callback.values, batch, values, chosen)

    def _values_in_domain(self, batch: Batch) -> tuple[Batch, Array]:
        """Leaves out the columns at which the function raises: they may not lie on the solution."""
        with suppress(Exception):
            return batch, self.callback.values(*batch)
        usable = []
        for j in range(batch.states.shape[1]):
            with suppress(Exception):
                self.callback.values(*batch.columns(slice(j, j + 1)))
                usable.append(j)
        batch = batch.columns(np.array(usable, dtype=np.int64))
        return batch, self._checks.values(self.callback.values, batch) if usable else batch.states


Evaluate = Callable[[Array, Array], Array]


class ColumnChecks:
    """What the kernels' callback needs from Python: other forms of results, and the comparisons."""

    def __init__(self, role: Role) -> None:
        self._role, self._calls_checked = role, 0

    def as_columns(self, value: object, count: int) -> Array:
        """Any result, as contiguous doubles with `count` columns."""
        shape = self._role.shape
        if isinstance(value, list | tuple) and shape[:1] != (len(value),):
            shape = (math.prod(shape),) if len(value) == math.prod(shape) else shape
        return np.ascontiguousarray(self._block(value, shape, count, is_row=False), dtype=float)

    def _block(self, value: object, shape: tuple[int, ...], count: int, is_row: bool) -> Array:
        size = math.prod(shape)
        if isinstance(value, list | tuple) and shape[:1] == (len(value),):
            return np.concatenate([self._block(row, shape[1:], count, True) for row in value])
        array = self._role.real_array(value)
        if array.ndim == 0 and (is_row or size == 1):
            return np.full((size, count), array)
        if np.squeeze(array).shape not in (_squeezed(*shape, count), _squeezed(size, count)):
            kind = "a row of the shape" if is_row else "the shape"
            raise ValueError(
                f"{self._role.name} returned {kind} {array.shape}, but must return "
                f"{(*shape, count)} for y of the shape {(*self._role.shape, count)}"
            )
        return array.reshape(size, count)

    def refuse_batch(self, error: Exception, count: int) -> NoReturn:
        """The function has raised for so many columns, though for no state by itself."""
        self._refuse(
            f"it fails for {count} {'state' if count == 1 else 'states'} along a last axis, "
            f"though not for each by itself ({type(error).__name__}: {error})",
            "Use NumPy's functions in place of math's, and np.where in place of if; and return "
            "a list of rows if some are constant",
            error,
        )

    def _refuse(self, fault: str, remedy: str, error: Exception | None = None) -> NoReturn:
        raise ValueError(
            f"{self._role.name} is not vectorized: {fault}. {remedy}. Or leave out vectorized=True."
        ) from error

    def check_call(
        self, callback: VectorizedCallback, times: Array, states: Array, values: Array
    ) -> None:
        """Repeat a part of one of the solver's calls: in turn a single column and a half."""
        batch = Batch(times, states)
        if not math.isfinite(values.sum()):
            finite = np.flatnonzero(np.isfinite(values).all(axis=0))
            batch, values = batch.columns(finite), values[:, finite]
        count, turn = values.shape[1], self._calls_checked
        self._calls_checked += 1
        if count > 1:
            single = np.array([(count - 1 + 7919 * turn) % count])
            chosen = _reversed_halves(count)[turn // 2 % 2] if turn % 2 else single
            self.compare(callback.values, batch, values, chosen)

    def values(self, evaluate: Evaluate, batch: Batch) -> Array:
        """Of columns at which the function is known to work."""
        try:
            return evaluate(*batch)
        except Exception as error:
            if batch.states.shape[1] > 1:
                self.refuse_batch(error, batch.states.shape[1])
            raise

    def compare(self, evaluate: Evaluate, batch: Batch, values: Array, chosen: Indices) -> None:
        """Raise if the chosen columns have other values in a call of their own."""
        part = batch.columns(chosen)
        again, before = self.values(evaluate, part), values[:, chosen]
        if again.tobytes() == before.tobytes():
            return
        with np.errstate(all="ignore"):
            scale = np.where(np.isfinite(values), np.abs(values), 0).mean(axis=1)
            excess = _gap(again, before) / (scale[:, np.newaxis] + np.finfo(float).tiny)
        j = int(excess.max(axis=0).argmax())
        if excess[:, j].max() > SAME_VALUE:
            self._find_cause(evaluate, scale, (batch, int(chosen[j])), (part, j))

    def _find_cause(self, evaluate: Evaluate, scale: Array, *places: tuple[Batch, int]) -> None:
        """One state has two values, in these two places. Return if rounding explains that."""
        batch, j = places[0]
        noise = _sensitivity(evaluate, batch.columns(slice(j, j + 1))) + scale
        where = f"at t = {batch.times[0, j]:g}"
        values = [
            self._independent_value(evaluate, *at, SAME_VALUE * noise, where) for at in places
        ]
        if (_gap(*values) > OTHER_ROUNDING * noise).any():
            self._refuse(
                f"{where}, the value for a state depends on its column or on the number of columns",
                "Give each array of parameters a last axis of length 1, and keep the columns last",
            )

    def _independent_value(
        self, evaluate: Evaluate, batch: Batch, j: int, allowed: Array, where: str
    ) -> Array:
        """The value in column j, unless it changes when the other columns become copies of it.
        The batch keeps its shape, and so its rounding."""
        copies = batch.columns(np.full(batch.states.shape[1], j))
        value = self.values(evaluate, batch)[:, j]

        def changes_in(other: Batch) -> bool:
            return bool((_gap(self.values(evaluate, other)[:, j], value) > allowed).any())

        if changes_in(batch):
            self._refuse(f"{where}, it gives two values for one argument", "Remove any randomness")
        if changes_in(Batch(batch.times, copies.states)):
            self._refuse(
                f"{where}, it mixes the columns of y, which are separate states",
                "Give an axis to functions like np.roll, sum, mean and norm",
            )
        if changes_in(copies) or changes_in(Batch(copies.times, batch.states)):
            self._refuse(
                f"{where}, the value for a state depends on the times of the others",
                "Each column has its own time, so use np.where in place of a branch on t",
            )
        return value


def _squeezed(*shape: int) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)


def _reversed_halves(count: int) -> tuple[Indices, Indices]:
    return np.arange(count // 2 - 1, -1, -1), np.arange(count - 1, count // 2 - 1, -1)


def _gap(a: Array, b: Array) -> Array:
    """Between entries; one that is not finite is far from any that is, and from no other."""
    has_a, has_b = np.isfinite(a), np.isfinite(b)
    gap = np.subtract(a, b, out=np.where(has_a == has_b, 0, np.inf), where=has_a & has_b)
    return np.asarray(np.abs(gap))


def _sensitivity(evaluate: Evaluate, column: Batch) -> Array:
    """The size of the terms of each entry, which may cancel; 0 where it cannot be found."""
    size = len(column.states)
    terms = np.zeros(size)
    for signs in np.random.default_rng(0).uniform(-1, 1, (2, size, 1)):
        with suppress(Exception), np.errstate(all="ignore"):
            moved = evaluate(column.times, column.states * (1 + OTHER_ROUNDING * signs))
            change = np.abs(moved - evaluate(*column))[:, 0] / OTHER_ROUNDING
            terms += np.where(np.isfinite(change), change, 0)
    return terms
