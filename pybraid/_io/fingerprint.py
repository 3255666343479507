"""Whether a user's function is the one that has written a file: its args, and sample steps."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import h5py
import numpy as np

from pybraid._io.digests import digests_of
from pybraid._io.format import SMALL_CHUNK, append, create_table, store_array
from pybraid._io.run_identity import SAME_STEP, take_step
from pybraid._mgrit.window import Task, Window
from pybraid._model.grid import listed_grid
from pybraid._model.settings import Settings
from pybraid._model.types import Array

GROUP = "fingerprint"
FEWEST_SAMPLES, MOST_SAMPLES = 4, 64
MOST_NUMBERS = 2**22  # in the states of all samples
STEPS_PER_SAMPLE = 32  # at least, so that sampling adds few calls of f
ROUNDING = 1e-13  # relative, with room for a linear solver


@dataclass(frozen=True, eq=False)
class SampleStep:
    step: int
    state: Array  # flat
    result: Array
    slack: float = 0.0  # by which the result may be inexact
    times: Array | None = None  # of its start and end, if tolerances have chosen the steps


class Fingerprint:
    """Make it before the probe calls f. A built-in problem needs none: its parameters identify it.

    What takes a window is collective; the rest is for rank 0.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self._is_needed = task.system.dynamics.problem is None
        self._digests = digests_of(task.args) if task.communicator.rank == 0 else {}

    def begin(self, file: h5py.File) -> None:
        if self._is_needed:
            group, y0 = file.create_group(GROUP), self._task.y0
            text = json.dumps(self._constant_digests()).encode()
            store_array(group, "args", np.frombuffer(text, np.uint8))
            create_table(group, "steps", (), "<i8", SMALL_CHUNK)
            for name in ("states", "results"):
                create_table(group, name, (y0.size,), y0.dtype, SMALL_CHUNK)
            if self._task.tolerances is not None:
                create_table(group, "times", (2,), chunk=SMALL_CHUNK)

    def states_in(self, window: Window) -> Iterator[tuple[int, Array]]:
        """The window's share of the sample points, with their states, on rank 0.

        If a point is not kept, the kept one before it stands in, or else the window's end.
        """
        piece = window.piece
        for step in self._sample_points() if self._is_needed else ():
            if piece.offset <= step < piece.offset + piece.steps:
                row = (step - piece.offset - piece.first) // piece.every
                mine = window.y[max(row, 0) : max(row + 1, 0)]
                state = self._task.communicator.gather_rows(mine)
                if state is not None:
                    yield step, state[0] if len(state) else window.end.state

    def samples_of_chosen_steps(self, window: Window) -> list[SampleStep]:
        """Collective. A few from each window in which the number of steps passes a power of 2."""
        piece, communicator = window.piece, self._task.communicator
        if not self._is_needed or piece.offset.bit_length() == window.end.step.bit_length():
            return []
        found = []
        for point in sorted(set(_spread(piece.steps, FEWEST_SAMPLES))):
            mine = slice(*(max(point + end - piece.first, 0) for end in (0, 2)))
            times, states = map(communicator.gather_rows, (piece.times[mine], window.y[mine]))
            found += [] if states is None else [(piece.offset + point, states[0], times)]
        with communicator.failing_together():
            return [self.sample(step, y, window.settings, times) for step, y, times in found]

    def sample(
        self, step: int, state: Array, settings: Settings, times: Array | None = None
    ) -> SampleStep:
        where = (self._task.grid, step) if times is None else (listed_grid(times), 0)
        result = take_step(self._task.system, *where, state, settings)
        return SampleStep(step, state, result, times=times)

    def difference(
        self, digests: dict[str, str], samples: list[SampleStep], settings: Settings
    ) -> str | None:
        """In words, to follow 'its run has'; None if there is none."""
        changed = next((s for s in samples if not self._repeats(s, settings)), None)
        for name, digest in self._constant_digests().items():
            if digests.get(name, digest) != digest:
                return f"other args: {name} differs"
        if changed is None:
            return None
        time = self._task.grid.time(changed.step) if changed.times is None else changed.times[0]
        time = self._task.coordinates.times(time)
        return f"another f or other args: its step from t = {time:.6g} differs"

    def _constant_digests(self) -> dict[str, str]:
        """What f itself has changed, such as a counter or a work array, is no parameter."""
        now = digests_of(self._task.args)
        return {name: digest for name, digest in self._digests.items() if now.get(name) == digest}

    def _sample_points(self) -> list[int]:
        """Spread over the span, and denser at its start, for a run that is killed early."""
        steps = self._task.grid.steps
        affordable = min(MOST_NUMBERS // self._task.y0.size, steps // STEPS_PER_SAMPLE)
        even = _spread(steps, min(max(affordable, FEWEST_SAMPLES), MOST_SAMPLES))
        return sorted({*even, *(16**power for power in range(8) if 16**power < even[0])})

    def _repeats(self, old: SampleStep, settings: Settings) -> bool:
        """Each entry is judged by its own size, so that the units do not matter."""
        if not np.isfinite(old.result).all():
            return True
        result = self.sample(old.step, old.state, settings, old.times).result
        gap, change = np.abs(result - old.result), np.abs(old.result - old.state)
        # Terms that cancel exactly on one processor may leave a rounding error on another.
        cancels = (change == 0) | (result == old.state)
        limit = SAME_STEP * change + ROUNDING * change.max() * cancels + old.slack
        for seed in range(4):  # other processors round otherwise: allow for the effect of that
            if (gap <= limit).all():
                break
            shrunk = 1 - ROUNDING * np.random.default_rng(seed).random(gap.size)
            with suppress(ValueError, ArithmeticError):
                effect = (
                    self.sample(old.step, old.state * shrunk, settings, old.times).result - result
                )
                limit = limit + 100 * np.nan_to_num(np.abs(effect))
        return bool((gap <= limit).all())


def _spread(steps: int, count: int) -> list[int]:
    """Up to the last step, at uneven distances: even ones could miss a periodic forcing."""
    jitter = np.arange(count)[::-1] * 0.618034 % 1
    return [int(point) for point in (np.arange(1, count + 1) - jitter / 2) / count * (steps - 1)]


def store_samples(file: h5py.File, samples: list[SampleStep]) -> None:
    if samples and GROUP in file:  # which a file of format version 1 lacks
        append(file[GROUP]["steps"], [sample.step for sample in samples])
        append(file[GROUP]["states"], [sample.state for sample in samples])
        append(file[GROUP]["results"], [sample.result for sample in samples])
        if "times" in file[GROUP]:
            append(file[GROUP]["times"], [sample.times for sample in samples])


def read_fingerprint(file: h5py.File) -> tuple[dict[str, str], list[SampleStep]]:
    """The digests of the args, and the sample steps."""
    if GROUP not in file:
        return {}, _samples_from_rows(file)
    group = file[GROUP]
    columns = group["steps"][()].tolist(), group["states"][()], group["results"][()]
    samples = [SampleStep(*row) for row in zip(*columns, strict=True)]
    if "times" in group:
        samples = [replace(s, times=t) for s, t in zip(samples, group["times"][()], strict=True)]
    return json.loads(group["args"][()].tobytes()), samples


def _samples_from_rows(file: h5py.File) -> list[SampleStep]:
    """Format version 1 has none. But consecutive states are one step apart, to within `tol`."""
    y = file["y"]
    if file.attrs["format_version"] > 1 or file.attrs["save_every"] > 1 or len(y) < 2:
        return []
    count = min(max(MOST_NUMBERS // y[0].size, FEWEST_SAMPLES), MOST_SAMPLES)
    tol = file["settings"].attrs["tol"]
    pairs = {row: y[row : row + 2].reshape(2, -1) for row in _spread(len(y) - 1, count)}
    return [
        SampleStep(row, pair[0], pair[1], 10 * tol * pair[0].size ** 0.5 + 1e-9 * abs(pair).max())
        for row, pair in pairs.items()
    ]
