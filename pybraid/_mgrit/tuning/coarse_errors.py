"""A short run on long steps, which measures how a coarse step's error grows with its length."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from pybraid._mgrit.nested_layout import guesses_by_newton
from pybraid._mgrit.scaling import CANCELLATION, entry_sizes
from pybraid._mgrit.tuning.defaults import FEWEST_COARSEST_STEPS
from pybraid._model.grid import TimeGrid
from pybraid._model.settings import Settings, factors_within
from pybraid._model.step_cost import StepCost
from pybraid._model.types import Array
from pybraid._native.propagators import Propagator
from pybraid._propagators.system import System

LARGEST_GAP = 1e-2  # the error of a usable coarse step, relative to its move
MARCHING_GAP = 1e-3  # that of the steps which go on to the next round
STEEPEST = 2**6  # the factor on an error as the step doubles, where that has not been measured
PAIRS_IN_ROUND = 6
FEWEST_ROUNDS, MOST_ROUNDS = 3, 8
PROBE_SHARE = 1 / 250  # of the cost of sequential stepping, for further rounds
MOST_WORK = 2  # times that cost, after which it begins no round at all
BATCHED_SHARE = 1 / 24
STEP_OVERHEAD = 20_000  # nanoseconds of Python, for each step of the probe
TINY = 1e-300
ROUNDING = 1e-13  # of an entry; it does not count as error


class CoarseError(NamedTuple):
    gap: float  # relative to the step's move, each entry in units of its size
    defect: float  # in the norm of the tolerance
    move: float  # relative to the sizes of the entries


FAILED = CoarseError(1, 1, 1)
Samples = dict[int, CoarseError]  # at one state, by the k of steps of 2**k


@dataclass(frozen=True)
class CoarseSteps:
    """Entry k of each list is for steps of 2**k fine steps, up to twice the longest usable one."""

    costs: list[StepCost]
    errors: list[CoarseError]  # typical ones, against two steps of half the length; none for k = 0
    keeps_memory: bool = False  # the fine step is quicker after the one before it
    newton_stride: int = 0  # up to which a coarsest level is solved by Newton's method
    _interpolated: dict[float, CoarseError] = field(default_factory=dict)

    def cost(self, stride: int) -> StepCost:
        return self.costs[min((stride - 1).bit_length(), len(self.costs) - 1)]

    def error(self, stride: float) -> CoarseError:
        if stride not in self._interpolated:
            self._interpolated[stride] = self._interpolate(stride)
        return self._interpolated[stride]

    def _interpolate(self, stride: float) -> CoarseError:
        """In the logarithms."""
        place = max(math.log2(stride), 1)
        k = min(int(place), len(self.errors) - 2)
        pairs = zip(self.errors[k], self.errors[k + 1], strict=True)
        return CoarseError(*(low * (high / low) ** (place - k) for low, high in pairs))

    @cached_property
    def longest_stride(self) -> float:
        """Under 2 if no coarse step is usable."""
        return self.stride_at(LARGEST_GAP)

    def stride_at(self, gap: float) -> float:
        """That at which the gap first reaches this one, or else the longest usable one."""
        if len(self.errors) < 3:
            return 1
        last = len(self.errors) - 1
        k = next((k for k in range(2, last) if self.errors[k].gap > gap), last)
        low, high = self.errors[k - 1].gap, self.errors[k].gap
        beyond = math.log(gap / low) / math.log(high / low) if low < gap < high else 0
        return float(2 ** (k - 1 + beyond))


def measure_coarse_steps(
    system: System, grid: TimeGrid, draft: Settings, at: int, state: Array
) -> CoarseSteps:
    """From `state` at the point `at`, with the method and the tolerance of the `draft`."""
    probe = ErrorProbe(system, grid, draft, at, state)
    samples: list[list[Samples]] = []  # of each round
    shortest = safe = 1
    while probe.has_room() and (not samples or _is_worth_a_round(probe, len(samples), safe)):
        errors = probe.compare_lengths(shortest)
        safe = max((k for k, each in errors.items() if each.gap <= MARCHING_GAP), default=shortest)
        samples.append([errors, *probe.march(safe)])
        if len(samples) == 1:
            probe.settle(safe)
        else:
            shortest = max(safe - 1, 1)  # short steps need few samples
    # The start may be unlike the rest.
    typical = _typical([each for found in samples[1:] or samples for each in found])
    costs = probe.costs_up_to(len(typical) - 1)
    return CoarseSteps(costs, typical, probe.keeps_memory, probe.newton_stride)


def _is_worth_a_round(probe: ErrorProbe, rounds: int, k: int) -> bool:
    """Beside stepping the span in sequence, or by steps of 2**k if batches make the rest cheap."""
    sequential = probe.span * probe.costs[0].alone
    if rounds < FEWEST_ROUNDS:
        return probe.work < MOST_WORK * sequential
    first_guess = probe.span / 2**k * probe.costs[k].alone
    budget = BATCHED_SHARE * first_guess if probe.costs[0].shared else PROBE_SHARE * sequential
    return rounds < MOST_ROUNDS and probe.spent < budget


def _typical(samples: list[Samples]) -> list[CoarseError]:
    """Root mean squares, up to the first length that is not usable: rare large errors matter."""
    typical = [CoarseError(0, 0, 0)]
    for k in range(1, max(map(max, samples), default=0) + 1):
        found = np.array([_extended(errors, k) for errors in samples if min(errors) <= k])
        typical.append(CoarseError(*np.maximum(np.sqrt(np.mean(found**2, 0)), 1e-30).tolist()))
        if typical[-1].gap > LARGEST_GAP:
            break
    return typical


def _extended(errors: Samples, k: int) -> CoarseError:
    missing = max(k - max(errors), 0)
    gap, defect, move = errors[k - missing]
    return CoarseError(
        min(gap * STEEPEST**missing, 1), defect * STEEPEST**missing, move * 2**missing
    )


class ErrorProbe:
    """Steps of 1, 2, 4, ... fine steps, by the methods that coarse levels would use."""

    def __init__(
        self, system: System, grid: TimeGrid, draft: Settings, at: int, state: Array
    ) -> None:
        room = min(draft.window, grid.steps - at) * 4 // FEWEST_COARSEST_STEPS
        factors = factors_within([2] * 24, room)
        ladder = replace(draft, levels=len(factors) + 1, coarsening=factors)
        arguments = ladder, grid.piece(at, 1), state
        self._unbuilt = zip(
            system.propagators.for_levels(*arguments),
            system.propagators.step_costs(*arguments),
            strict=True,
        )
        self._system, self._grid, self._ladder = system, grid, ladder
        self._at, self._state, self._largest = at, state, np.abs(state)
        self.span = grid.steps - at
        self._propagators: list[Propagator] = []
        self.costs: list[StepCost] = []
        self.spent = self.work = 0.0  # with and without the probe's own overhead
        self._build(0)
        self._floor = self._least_sizes()

    def _build(self, k: int) -> None:
        while len(self.costs) <= k:
            propagator, cost = next(self._unbuilt)
            # A Stepper may support few levels, but its level 1 has to take steps of any length.
            is_reused = self._ladder.method is None and len(self.costs) > 1
            self._propagators.append(self._propagators[1] if is_reused else propagator)
            self.costs.append(cost)

    def costs_up_to(self, k: int) -> list[StepCost]:
        self._build(k)
        return self.costs[: k + 1]

    @property
    def keeps_memory(self) -> bool:
        return self._propagators[0].keeps_memory

    @property
    def newton_stride(self) -> int:
        is_by_newton = partial(guesses_by_newton, self._system, self._ladder)
        return (1 << len(list(takewhile(is_by_newton, self._propagators)))) // 2

    def has_room(self) -> bool:
        """Whether the longest step that may be tried ends within the span."""
        return self._ladder.levels > 1 and self._at + self._ladder.strides[-1] < self._grid.steps

    def _step(self, k: int, at: int, state: Array | None) -> Array | None:
        """None if it fails."""
        if state is None:
            return None
        self._build(k)
        self.work += self.costs[k].alone
        self.spent += STEP_OVERHEAD + self.costs[k].alone
        t, uniform = self._grid.time(at), self._grid.uniform_step
        h = 2**k * uniform if uniform else self._grid.time(at + 2**k) - t
        try:
            return self._propagators[k].step(state, h, t=t)[0]
        except ArithmeticError:
            return None

    def settle(self, k: int) -> None:
        """Go on by ever shorter steps. Long ones leave stiff transients, which are no error of the
        short steps that then meet them."""
        for shorter in reversed(range(k)):
            if (
                self.has_room()
                and (state := self._step(shorter, self._at, self._state)) is not None
            ):
                self._at, self._state = self._at + 2**shorter, state

    def compare_lengths(self, shortest: int) -> Samples:
        """Double the step, from 2**shortest, until it is no longer usable."""
        errors: Samples = {}
        whole = self._step(shortest - 1, self._at, self._state)
        for k in range(shortest, self._ladder.levels):
            halves = self._step(k - 1, self._at + 2 ** (k - 1), whole)
            whole = self._step(k, self._at, self._state)
            errors[k] = self._error(whole, halves)
            if errors[k].gap > LARGEST_GAP:
                break
        return errors

    def _error(self, whole: Array | None, halves: Array | None) -> CoarseError:
        if whole is None or halves is None:
            return FAILED
        difference, change = whole - halves, halves - self._state
        now = np.maximum(np.maximum(np.abs(self._state), np.abs(halves)), self._floor)
        so_far = np.maximum(now, self._largest)
        # A relative tolerance also holds for an entry that has fallen far below its former size.
        sizes = now if self._ladder.tol_is_relative else so_far
        gap = _rms(difference / sizes)
        defect = gap if self._ladder.tol_is_relative else self._system.dynamics.norm(difference)
        if not defect + gap < 1e100:
            return FAILED
        share = max(gap - ROUNDING, 0) / (_rms(change / sizes) or 1)
        return CoarseError(min(share, 1), defect, _rms(change / so_far))

    def _least_sizes(self) -> Array | float:
        """The entries of a built-in problem share their units. One of a user's that all but
        cancels, as a field does at a node, has the size of its terms."""
        if self._system.dynamics.problem is not None:
            return float(self._largest.max()) or TINY
        points = range(self._at, min(self._at + 4, self._grid.steps) + 1)
        largest, terms = entry_sizes(self._propagators[0], self._grid, points, self._state)
        return np.where(largest > CANCELLATION * terms, TINY, np.maximum(terms, TINY))

    def march(self, k: int) -> Iterator[Samples]:
        """Go on by pairs of steps, each beside one of 2**k; by shorter ones where they are poor."""
        for _ in range(PAIRS_IN_ROUND):
            if not self.has_room():
                return
            half = self._step(k - 1, self._at, self._state)
            halves = self._step(k - 1, self._at + 2 ** (k - 1), half)
            error = self._error(self._step(k, self._at, self._state), halves)
            yield {k: error}
            if halves is not None and (error.gap <= LARGEST_GAP or k == 1):
                self._at, self._state = self._at + 2**k, halves
                np.maximum(self._largest, np.abs(halves), out=self._largest)
            elif (k := k - 1) == 0:
                return


def _rms(vector: Array) -> float:
    return math.sqrt(vector @ vector / len(vector))
