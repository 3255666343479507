import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pybraid._methods.schedule import stage_weights
from pybraid._methods.tableau import Tableau
from pybraid._model import checks
from pybraid._model.grid import TimeGrid, WindowGrid
from pybraid._model.settings import Settings
from pybraid._model.types import Array
from pybraid._native.propagators import Equation, Stepper
from pybraid._propagators.system import Advice
from pybraid.problems._problem import MOST_POINTS, Problem

VECTORS_PER_LENGTH = 9 / 64  # covers the unstable and neutral directions
EXPONENTS_PER_LENGTH = 0.28  # reaches past the Kaplan-Yorke dimension
FEWEST_COARSE_POINTS, POINTS_PER_VECTOR = 32, 4
# Beside the error of a coarsest step of this length, such a mesh and such a solve go unnoticed.
LONG_STEP, COARSE_SPACING, LOOSENESS = 0.72, 0.3, 2e-4


class Effort(NamedTuple):
    """See KsEffort in kernels/stepper.h."""

    thinning: int
    looseness: float
    compact: bool = False


EXACT = Effort(1, 0.0)


@dataclass(frozen=True)
class KuramotoSivashinsky(Problem):
    """The Kuramoto-Sivashinsky equation, u_t = −u_xx − u_xxxx − u u_x, periodic on [0, length).

    It is discretised by fourth-order central differences on `nx` points. The norm of a state is
    its root mean square, and the initial state is sin(2π x / length).
    """

    nx: int = 256
    length: float = 64.0

    _finer = "more steps or, if the mesh is too coarse for the waves, a larger nx"
    _spectrum_method, _spectrum_step = "lobatto3c", 0.05

    def __post_init__(self) -> None:
        object.__setattr__(self, "nx", checks.integer("nx", self.nx, 8, MOST_POINTS))
        object.__setattr__(self, "length", checks.positive("length", self.length))

    @property
    def x(self) -> Array:
        """The grid points."""
        return np.linspace(0, self.length, self.nx, endpoint=False)

    @property
    def dimension(self) -> int:
        return self.nx

    @property
    def lyapunov_time(self) -> float:
        return math.log(10) / 0.1

    def initial_state(self) -> Array:
        return np.sin(self._angles())

    def _generic_state(self) -> Array:
        """The unstable waves, out of phase. The sine would stay odd until rounding took over."""
        count = min(math.ceil(self.length / (2 * np.pi)) + 1, (self.nx - 1) // 2)
        waves = np.exp(1j * np.arange(1.0, count + 1) ** 3) / math.sqrt(2 * count)
        return np.fft.irfft(np.append(0, waves), self.nx, norm="forward")

    def _angles(self) -> Array:
        return 2 * np.pi * np.arange(self.nx) / self.nx

    def _equation(self) -> Equation:
        return Equation.kuramoto_sivashinsky(self.nx, self.length)

    def _steppers(self, settings: Settings, piece: WindowGrid, start: Array) -> Iterator[Stepper]:
        tableaus = self._tableaus(settings, piece, start)
        for tableau, effort in zip(tableaus, self._efforts(settings, piece), strict=True):
            weights = None if effort == EXACT else stage_weights(tableau)
            cheap = None if weights is None else self._two_stage_stepper(tableau, weights, effort)
            yield cheap or self._stepper(tableau)

    def _efforts(self, settings: Settings, piece: WindowGrid) -> list[Effort]:
        """One for each level. The paper's iteration, without locking, takes no shortcuts."""
        coarse = self._coarse_effort(settings, piece) if settings.lock else EXACT
        return [EXACT] + [coarse] * (settings.levels - 1)

    def _coarse_effort(self, settings: Settings, piece: WindowGrid) -> Effort:
        """All coarse levels may err as the coarsest step does: as h³, where the mesh has dx⁴."""
        error = min(settings._strides[-1] * piece.longest_step / LONG_STEP, 1) ** 3
        widest = COARSE_SPACING * error ** (1 / 4)
        fewest = max(FEWEST_COARSE_POINTS, POINTS_PER_VECTOR * settings.rank)
        most = min(int(widest * self.nx / self.length), self.nx // fewest)
        thinning = next((k for k in range(most, 1, -1) if self.nx % k == 0), 1)
        return Effort(thinning, LOOSENESS * error, compact=self.length / self.nx <= widest)

    def _two_stage_stepper(
        self, tableau: Tableau, weights: Array, effort: Effort = EXACT
    ) -> Stepper | None:
        if tableau._explicit:
            return None  # the kernel is made for implicit steps
        return Stepper.kuramoto_sivashinsky(tableau.a, weights, self.nx, self.length, effort)

    def _norm(self, state: Array) -> float:
        return super()._norm(state) / math.sqrt(self.nx)

    def _ceiling(self, start: Array, last_sizes: list[float]) -> float:
        """The waves of the attractor are about 3 high, whatever the length."""
        return 1000 * (1 + float(np.abs(start).max()))

    def _basis(self, rank: int) -> Array:
        """1, cos x, sin x, cos 2x, sin 2x, ..."""
        index = np.arange(rank)[:, np.newaxis]
        phases = (index + 1) // 2 * self._angles()
        return np.where((index % 2 == 0) & (index > 0), np.sin(phases), np.cos(phases))

    @property
    def _default_rank(self) -> int:
        return min(math.ceil(VECTORS_PER_LENGTH * self.length), self.nx)

    @property
    def _spectrum_rank(self) -> int:
        return min(math.ceil(EXPONENTS_PER_LENGTH * self.length) + 4, self.nx)

    def _state_share(self, rank: int, h: float) -> float:
        """Longer steps take more sweeps, and the vectors share one factorisation."""
        state = 1 + 80 * min(h, 0.25)
        return state / (state + 8 + 0.7 * rank)

    def _advice(self, grid: TimeGrid) -> Advice:
        first_factor = next((m for m in (16, 8) if m * grid.longest_step <= 0.18), 4)
        return Advice(
            method="lobatto3c",
            relaxation="FCF",
            tol=1e-8,
            coarsening=(first_factor, 4),
            defer_level=1,
            relaxed_span=4.01 * self.lyapunov_time,
            span_without_delta=8.01 * self.lyapunov_time,
        )
