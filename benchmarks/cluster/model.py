"""The time of V-cycles with FCF-relaxation, from the cost of one step on each level."""

import itertools
import operator
from dataclasses import dataclass

from program import BANDWIDTH, LATENCY
from results import Results
from studies import Run

HOP_LATENCY = 4 * LATENCY  # two links, each of which SMPI makes twice as slow for short messages


@dataclass(frozen=True)
class Model:
    cycles: int  # the iterations, less the start-up pass
    steps: list[int]  # on each level
    costs: list[float]  # of a step on each level, with the core's work on its vectors
    message: float  # seconds

    @classmethod
    def of(cls, run: Run, results: Results) -> "Model":
        """All that is measured comes from one real rank."""
        report = min(results.of(run.profile), key=lambda report: report["seconds"])
        *parallel, _, sequential = (seconds / count for count, seconds in report["profile"])
        factors = run.case.keywords["coarsening"]
        steps = list(itertools.accumulate(factors, operator.floordiv, initial=run.steps))
        message = HOP_LATENCY + 8 * run.nx * (1 + run.vectors) / BANDWIDTH
        return cls(report["iterations"] - 1, steps, [*parallel, sequential], message)

    def seconds(self, ranks: int) -> float:
        fine, *coarse = (self._sweep(level, ranks) for level in range(len(self.steps) - 1))
        coarsest = self.steps[-1] * self.costs[-1] + min(ranks - 1, self.steps[-1]) * self.message
        return self.cycles * (2 * fine + 3 * sum(coarse) + coarsest) + fine

    def _sweep(self, level: int, ranks: int) -> float:
        """The intervals between C-points are what the ranks can share."""
        return self.steps[level] * self.costs[level] / min(ranks, self.steps[level + 1])

    def ranks_for(self, seconds: float) -> int | None:
        """The fewest that need no longer than this."""
        return next((p for p in range(1, self.steps[1] + 1) if self.seconds(p) <= seconds), None)
