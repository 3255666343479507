"""The runs behind docs/cluster.md."""

from dataclasses import dataclass, replace

from case import Case

SEQUENTIAL, PLAIN, THETA, DELTA = "sequential", "plain", "theta", "delta"
DEFAULT, NESTED, V_CYCLES = "default", "nested", "V"  # the planner chooses the rest
METHODS = PLAIN, THETA, DELTA
# Steps of the coarsest level in a Lyapunov time, as in the paper's weak scaling.
COARSEST_STEPS = {PLAIN: 32, THETA: 32, DELTA: 8}
UNKNOWNS_PER_RANK = 256 * 64  # in weak scaling


@dataclass(frozen=True)
class Run:
    """The paper's family of grids: where nx doubles, the steps quadruple."""

    nx: int
    lyapunov_times: int
    method: str
    ranks: int = 1
    vectors: int = 0  # the rank of Δ
    newton_only: bool = False
    on_attractor: bool = False
    simulated: bool = True
    save_every: int = 0  # or all

    @property
    def steps(self) -> int:
        return self.nx**2 // 32 * self.lyapunov_times

    @property
    def case(self) -> Case:
        grid = self.nx, self.steps, self.lyapunov_times
        return Case(
            *grid, self._keywords(), self.newton_only, self.on_attractor, self.save_every or 1
        )

    def _keywords(self) -> dict[str, object]:
        if self.method == SEQUENTIAL:
            return {"levels": 1}
        if self.method not in METHODS:
            return {} if self.method == DEFAULT else {"cycle": self.method}
        factors = [16 if self.nx >= 256 else 4]
        left = self.steps // factors[0]
        while left > COARSEST_STEPS[self.method] * self.lyapunov_times:
            factors, left = [*factors, 4], left // 4
        return {
            "levels": len(factors) + 1,
            "coarsening": factors,
            "rank": self.vectors,
            "theta": self.method != PLAIN,
            "cycle": "F" if self.method == DELTA and self.lyapunov_times > 4 else "V",
        }

    @property
    def in_sequence(self) -> "Run":
        return replace(self, method=SEQUENTIAL, ranks=1, vectors=0)


def by(method: str, nx: int, lyapunov_times: int, ranks: int) -> Run:
    return Run(nx, lyapunov_times, method, ranks, vectors=9 if method == DELTA else 0)


LARGEST = [
    Run(1024, 4, DEFAULT, ranks, on_attractor=True, save_every=256) for ranks in (16, 64, 2048)
]
LIKE_FOR_LIKE = [
    Run(nx, lyapunov_times, DEFAULT, ranks, newton_only=True, save_every=256)
    for nx, lyapunov_times, ranks in [(256, 4, 512), (256, 8, 1024), (512, 4, 2048)]
]
WEAK = [
    by(method, nx, 4, nx**3 // 8 // UNKNOWNS_PER_RANK)
    for method in METHODS
    for nx in (64, 128, 256, 512)
]
STRONG_4 = [by(method, 256, 4, ranks) for method in METHODS for ranks in (2, 8, 32, 128, 512)]
STRONG_8 = [by(method, 256, 8, ranks) for method in METHODS for ranks in (2, 8, 32, 128, 512, 1024)]
BY_VECTORS = [Run(256, 4, DELTA, 512, vectors) for vectors in (0, 3, 6, 9, 12, 16)]
CHECKED = [by(method, 256, 4, ranks) for method in (THETA, DELTA) for ranks in (1, 2)]


def with_sequential(runs: list[Run]) -> list[Run]:
    """Each sequential run comes just before the first that is compared with it."""
    return list(dict.fromkeys(each for run in runs for each in (run.in_sequence, run)))


STUDIES = {
    "targets": with_sequential(LARGEST + LIKE_FOR_LIKE),
    "scaling": with_sequential(STRONG_4 + BY_VECTORS + WEAK + STRONG_8),
    "check": [replace(run, simulated=simulated) for run in CHECKED for simulated in (True, False)],
}
