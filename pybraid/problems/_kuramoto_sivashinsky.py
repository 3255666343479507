"""The Kuramoto-Sivashinsky (KS) equation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pybraid._methods.schedule import stage_weights
from pybraid._methods.tableau import Tableau
from pybraid._model import checks
from pybraid._model.defaults import Defaults
from pybraid._model.grid import TimeGrid, WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.step_cost import StepCost, unbatched
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, Propagator
from pybraid._propagators.runge_kutta import RungeKuttaFactory
from pybraid._propagators.system import Dynamics, System
from pybraid.problems._problem import MOST_POINTS, Problem
from pybraid.problems._registry import Registration, register

VECTORS_PER_LENGTH = 9 / 64  # covers the unstable and neutral directions
EXPONENTS_PER_LENGTH = 0.28  # reaches past the Kaplan-Yorke dimension
FEWEST_COARSE_POINTS, POINTS_PER_VECTOR = 32, 4
# This mesh spacing and this tolerance of a step add little to the error of a step of LONG_STEP.
LONG_STEP, COARSE_SPACING, LOOSENESS = 0.72, 0.3, 2e-4
SHORTEST_CHEAP_STEP = 0.12  # in the nested cycle, where each level is judged by its own step
SLACK = 0.1  # there, the share of the tolerance that the errors of the other steps may make up
SWEEPS_BY_STEP = (0.003, 0.006, 0.022, 0.045, 0.09, 0.18, 0.72), (1, 1.8, 2, 2.5, 4, 7, 10)


@dataclass(frozen=True)
class KuramotoSivashinsky(Problem):
    """The Kuramoto-Sivashinsky equation, u_t = −u_xx − u_xxxx − u u_x, periodic on [0, length).

    It is discretised by fourth-order central differences. The norm of a state is its root mean
    square.

    Parameters
    ----------
    nx : int, default 256
        The number of grid points, 8 or more. Keep it at least equal to `length`: on a mesh too
        coarse for the waves, the discrete solution itself can blow up.
    length : float, default 64
        The length of the domain.

    Notes
    -----
    `solve` defaults to `method="lobatto3c"` and `tol=1e-8`. V- and F-cycles default to
    `relaxation="FCF"` and, from three levels on, `defer_level=1`. Their first coarsening factor is
    16 or 8 if level 1's step then stays within 0.18, and otherwise 4; the later ones are 4.

    References
    ----------
    Vargas, Falgout, Günther and Schroder, "Multigrid Reduction in Time for Chaotic Dynamical
    Systems", has this discretisation.

    Examples
    --------
    >>> import pybraid
    >>> ks = pybraid.problems.KuramotoSivashinsky(nx=64)
    >>> pybraid.solve(ks, (0, 10), ks.initial_state(), steps=512).y.shape
    (513, 64)
    """

    nx: int = 256
    length: float = 64.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "nx", checks.integer("nx", self.nx, 8, MOST_POINTS))
        object.__setattr__(self, "length", checks.positive("length", self.length))

    @property
    def x(self) -> Array:
        """The grid points."""
        return np.linspace(0, self.length, self.nx, endpoint=False)

    @property
    def dimension(self) -> int:
        """The number of entries in a state: `nx`."""
        return self.nx

    @property
    def lyapunov_time(self) -> float:
        """ln 10 / 0.1: a perturbation grows tenfold in this time, at the default parameters."""
        return math.log(10) / 0.1

    def initial_state(self) -> Array:
        """Return sin(2π x / length)."""
        return np.sin(_angles(self.nx))


class Effort(NamedTuple):
    """How accurately a step is taken. See KsEffort in kernels/stepper.h."""

    thinning: int
    looseness: float
    compact: bool = False
    slack: float = 0.0


EXACT = Effort(1, 0.0)


class KsFactory(RungeKuttaFactory):
    def __init__(self, problem: KuramotoSivashinsky) -> None:
        self._nx, self._length = problem.nx, problem.length

    def equation(self) -> Equation:
        return Equation.kuramoto_sivashinsky(self._nx, self._length)

    def two_stage_kernel(
        self, tableau: Tableau, weights: Array, effort: Effort = EXACT
    ) -> Propagator | None:
        if tableau._explicit:
            return None  # the kernel is made for implicit steps
        return Propagator.kuramoto_sivashinsky(tableau.a, weights, self._nx, self._length, effort)

    def for_levels(
        self, settings: Settings, piece: WindowGrid, start: Array
    ) -> Iterator[Propagator]:
        tableaus = self.tableaus(settings, piece, start)
        for tableau, effort in zip(tableaus, self.efforts(settings, piece), strict=True):
            weights = None if effort == EXACT else stage_weights(tableau)
            cheap = None if weights is None else self.two_stage_kernel(tableau, weights, effort)
            yield cheap or self.for_tableau(tableau)

    def step_costs(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[StepCost]:
        """The kernel takes more sweeps as the step grows; other methods take Newton's."""
        tableaus, efforts = self.tableaus(settings, piece, start), self.efforts(settings, piece)
        for tableau, effort, stride in zip(tableaus, efforts, settings.strides, strict=True):
            if tableau._explicit or stage_weights(tableau) is None:
                yield self.step_cost(tableau, "none", self._nx)
                continue
            sweeps = np.interp(stride * piece.longest_step, *SWEEPS_BY_STEP)
            points = self._nx / effort.thinning
            yield unbatched(self._nx + points * (1.5 + sweeps * (4 if effort.compact else 5)))

    def efforts(self, settings: Settings, piece: WindowGrid) -> list[Effort]:
        """One for each level."""
        if not settings.features.cheap_coarse_steps:
            return [EXACT] * settings.levels
        if settings.cycle == "nested":
            return [self._nested_effort(settings, piece, each) for each in range(settings.levels)]
        coarse = self._coarse_effort(settings.strides[-1] * piece.longest_step, settings.rank)
        return [EXACT] + [coarse] * (settings.levels - 1)

    def _nested_effort(self, settings: Settings, piece: WindowGrid, level: int) -> Effort:
        """A level with short steps keeps the mesh: it has to be nearly as accurate as level 0."""
        step = settings.strides[level] * piece.longest_step
        if level and step >= SHORTEST_CHEAP_STEP:
            return self._coarse_effort(LONG_STEP, 0)._replace(looseness=LOOSENESS * _error(step))
        # The errors of an interval's steps add up, and those of the intervals in squares.
        steps = max(piece.steps, settings.window) / settings.strides[level]
        factor = (*settings.coarsening, 1)[level]
        return EXACT._replace(slack=SLACK * settings.tol / math.sqrt(steps * factor))

    def _coarse_effort(self, step: float, delta_rank: int) -> Effort:
        """It may err as a step of this length does, where the mesh errs as dx⁴."""
        widest = COARSE_SPACING * _error(step) ** (1 / 4)
        fewest = max(FEWEST_COARSE_POINTS, POINTS_PER_VECTOR * delta_rank)
        most = min(int(widest * self._nx / self._length), self._nx // fewest)
        thinning = next((k for k in range(most, 1, -1) if self._nx % k == 0), 1)
        return Effort(thinning, LOOSENESS * _error(step), self._length / self._nx <= widest)

    def state_share(self, vectors: int, h: float) -> float:
        """Longer steps take more sweeps, and the vectors share one factorisation."""
        state = 1 + 80 * min(h, 0.25)
        return state / (state + 8 + 0.7 * vectors)


def _error(step: float) -> float:
    """Of a θ step, relative to one of LONG_STEP."""
    return min(step / LONG_STEP, 1) ** 3


def _angles(nx: int) -> Array:
    return 2 * np.pi * np.arange(nx) / nx


def _fourier_modes(nx: int, count: int) -> Array:
    """1, cos x, sin x, cos 2x, sin 2x, ..."""
    index = np.arange(count)[:, np.newaxis]
    phases = (index + 1) // 2 * _angles(nx)
    return np.where((index % 2 == 0) & (index > 0), np.sin(phases), np.cos(phases))


def _generic_state(problem: KuramotoSivashinsky) -> Array:
    """The unstable waves, out of phase. The sine would stay odd until rounding took over."""
    count = min(math.ceil(problem.length / (2 * np.pi)) + 1, (problem.nx - 1) // 2)
    waves = np.exp(1j * np.arange(1.0, count + 1) ** 3) / math.sqrt(2 * count)
    return np.fft.irfft(np.append(0, waves), problem.nx, norm="forward")


def _defaults(problem: KuramotoSivashinsky, grid: TimeGrid) -> Defaults:
    delta_rank = min(math.ceil(VECTORS_PER_LENGTH * problem.length), problem.nx)
    return Defaults(
        method="lobatto3c",
        relaxation="FCF",
        tol=1e-8,
        coarsening=(next((m for m in (16, 8) if m * grid.longest_step <= 0.18), 4), 4),
        rank=delta_rank,
        rank_without_growth=delta_rank,  # a short probe may end before the chaos begins
        spectrum_rank=min(math.ceil(EXPONENTS_PER_LENGTH * problem.length) + 4, problem.nx),
        defer_level=1,
        relaxed_span=4.01 * problem.lyapunov_time,
        span_without_delta=8.01 * problem.lyapunov_time,
    )


def _system(problem: KuramotoSivashinsky, grid: TimeGrid, start: Array) -> System:
    bound = 1000 * (1 + float(np.abs(start).max()))  # the attractor's waves are about 3 high
    dynamics = Dynamics(
        dimension=problem.nx,
        bound=lambda _: bound,
        has_rms_norm=True,
        leading_directions=partial(_fourier_modes, problem.nx),
        instability_remedy="more steps or, if the mesh is too coarse for the waves, a larger nx",
    )
    return System(dynamics, KsFactory(problem), _defaults(problem, grid))


register(
    Registration(
        KuramotoSivashinsky,
        _system,
        command="ks",
        title="the Kuramoto-Sivashinsky equation",
        parameters={"nx": "grid points, 8 or more", "length": "of the periodic domain"},
        spectrum_times=400,
        spectrum_method="lobatto3c",
        spectrum_step=0.05,
        generic_state=_generic_state,
    )
)
