"""The model with spatial coarsening, shells, periods, Richardson and refinement added.

The meshes, the shells and what steps ask for are those of probe/features.c.
"""

from dataclasses import dataclass

import numpy as np
from mgrit_model import Caller, Model, Options, build_levels


@dataclass
class FeatureOptions(Options):
    space: int = 0
    shells: int = 0
    periodic: int = 0
    reverted: int = 0
    richardson: int = 0
    estimate: int = 0
    order: int = 2
    refine: int = 0
    maxrefine: int = 200
    cutoff: int = 2**31 - 1
    addlevels: int = 0
    rounds: int = 0
    splits: int = 1
    uneven: int = 0
    rspace: int = 0


def around(times, i):
    return times[max(i - 1, 0)], times[min(i + 1, len(times) - 1)]


class FeatureModel(Model):
    """`transfers` has the statuses of SCoarsen and SRefine, and `syncs` the error estimates."""

    def __init__(self, problem, options):
        super().__init__(problem, options)
        self.units = 2 + np.arange(len(problem.rates)) / 8
        self.period_end = problem.stop if options.periodic and not options.seq else None
        self.lay_out(problem.times if self.period_end is None else problem.times[:-1])
        self.refinements, self.transfers, self.syncs = 0, set(), []
        self.listens = bool(options.refine)

    def lay_out(self, times):
        self.levels = build_levels(times, self.options)
        self.fine, self.coarsest = self.levels[0], self.levels[-1]
        for level in self.levels:
            level.period_end = self.period_end
        self.padding = {}
        self.estimates, self.factors, self.wants_mesh = [-1] * len(times), {}, False

    def record(self, kind, caller, level, index, *details, stop=None):
        point = index if kind == "access" else index + 1
        time = stop or (level.times[index] if kind == "access" else level.ends(point)[1])
        estimate = self.estimates[point] if level is self.fine else -1
        place = (kind, caller, level.number, index, self.iter, self.done, self.refinements)
        self.events.append(((*place, round(time, 9)), (estimate, *details)))

    def sync(self, caller):
        estimates = self.estimates if self.options.estimate else []
        self.syncs.append([caller, self.iter, self.refinements, *estimates])

    # ---- Meshes ----

    def note_transfer(self, kind, level, index, times):
        rounded = tuple(round(t, 9) for t in times)
        self.transfers.add((kind, level, index, self.iter, self.refinements, rounded))

    def transfer(self, kind, finer, j, point, scale):
        if not self.options.space:
            return point
        i, coarse = j * finer.factor, self.levels[finer.number + 1]
        times = (finer.times[i], *around(finer.times, i), *around(coarse.times, j))
        self.note_transfer(kind, finer.number, j, times)
        return point * scale

    def coarsened(self, level, j, point):
        return self.transfer("coarsen", level, j, point, self.units)

    def refined(self, level, j, change):
        return self.transfer("refine", level, j, change, 1 / self.units)

    def delta_matrix(self, finer, basis, carried, stepped):
        """Whatever the mesh has done to the basis, Delta must map it to the difference."""
        if not self.options.space:
            return carried - stepped
        return np.linalg.solve(basis @ basis.T, carried * self.units - stepped)

    # ---- Shells ----

    def store(self, level, i, point):
        stored = i % level.factor == 0 or 0 <= self.options.storage <= level.number
        if stored or self.options.shells:
            level.u[i] = point if stored else 100 + point

    def init_shells(self):
        for i, t in enumerate(self.fine.times if self.options.shells else []):
            self.fine.u.setdefault(i, np.array([[200 + t]]))

    def start(self):
        self.init_shells()
        super().start()

    # ---- Periods ----

    def cycle(self, skip):
        """On one level, the residual of a period is how far a sweep moves its start."""
        before = self.fine.u[0]
        super().cycle(skip)
        if self.fine is self.coarsest and self.period_end and not self.options.relaxonly:
            self.history[-1] = np.linalg.norm((self.fine.u[0] - before)[0])

    def has_converged(self):
        return self.period_end is None and super().has_converged()  # the tolerance is 0

    # ---- Richardson ----

    def steps_of_interval(self, j):
        fine = self.fine
        left = (j - 1) % len(self.levels[1].times) * fine.factor
        return left, [*range(left + 1, j * fine.factor or len(fine.times)), j * fine.factor]

    def extrapolation_weight(self, j):
        lengths = [np.diff(self.fine.ends(i))[0] for i in self.steps_of_interval(j)[1]]
        d, whole = sum(dt**self.options.order for dt in lengths), sum(lengths) ** self.options.order
        return whole / (whole - d) if len(lengths) > 1 else 1

    def point_norm(self, coarse, j, residual, applied):
        o = self.options
        if coarse.number > 1 or not (o.richardson or o.estimate):
            return super().point_norm(coarse, j, residual, applied)
        a, points = self.extrapolation_weight(j), self.steps_of_interval(j)[1]
        if j == len(coarse.times) - 1 and self.period_end is None:
            points += range(points[-1], len(self.fine.times))
        for i in points if o.estimate and a != 1 else []:
            self.estimates[i] = np.linalg.norm(coarse.g[j]) * (a - 1)
        if o.estimate and self.period_end is None:
            self.estimates[0] = 0
        if not o.richardson:
            return super().point_norm(coarse, j, residual, applied)
        coarse.g[j] = a * coarse.g[j]
        return np.linalg.norm(coarse.g[j] - applied)

    def relaxed(self, level, c, point, old):
        in_use = self.options.richardson and level is self.fine and level is not self.coarsest
        if not (in_use and (self.iter or self.refinements)):
            return super().relaxed(level, c, point, old)
        j = c // level.factor
        left, stop = self.steps_of_interval(j)[0], level.ends(c)[1]
        across, guess = old[left].copy(), self.guess(level, c, old[left])
        index = left if c else left - len(level.times)
        self.record("step", Caller.RELAX, level, index, 0, across[0, 0], guess[0, 0], 0, stop=stop)
        self.problem.step(across, level.times[left], stop, 0, None)
        a = self.extrapolation_weight(j)
        return a * point + (1 - a) * across

    # ---- Refinement ----

    def only_steps(self):
        return super().only_steps() and not self.options.addlevels

    def step(self, level, i, point, caller, guess, forcing=None):
        o = self.options
        if level is self.fine and caller != Caller.ACCESS and self.refinements < o.rounds:
            self.factors[i] = int(str(o.splits)[i % len(str(o.splits))])
            self.wants_mesh |= 0 < o.rspace == i
        return super().step(level, i, point, caller, guess, forcing)

    def refines(self):
        o = self.options
        self.listens &= self.refinements < o.maxrefine and len(self.fine.times) - 1 < o.cutoff
        if self.listens and max(self.factors.values(), default=1) > 1:
            self.refine_in_time()
            return True
        if self.listens and self.wants_mesh:
            self.refine_in_space()
            return True
        return False

    def on_finer_mesh(self, i, point, new_times, place):
        if not self.options.space:
            return point
        times = self.fine.times
        self.note_transfer(
            "refine", -1, i, (times[i], *around(new_times, place), *around(times, i))
        )
        return point / self.units

    def refine_in_space(self):
        fine = self.fine
        for i, point in fine.u.items():
            if i % fine.factor == 0 or not self.options.shells:
                fine.u[i] = self.on_finer_mesh(i, point, fine.times, i)
        self.refinements, self.wants_mesh = self.refinements + 1, False

    def times_within(self, i):
        padding = self.padding.get(i, 0)
        factor = self.factors.get(i, 1) + padding
        uneven = 0 if padding else self.options.uneven / 100
        start, stop = self.fine.ends(i)
        fractions = [1 - (1 - uneven) ** k if uneven else k / factor for k in range(1, factor)]
        return [start + fraction * (stop - start) for fraction in fractions]

    def split_steps(self):
        """The new times, and the place of each old point among them."""
        times, places = [self.fine.times[0]], [0]
        for i, t in enumerate(self.fine.times[1:], 1):
            times += [*self.times_within(i), t]
            places.append(len(times) - 1)
        return times + self.times_within(0), places

    def pad_period(self):
        o, old = self.options, len(self.fine.times)
        points, divisor, further = sum(self.factors.get(i, 1) for i in range(old)), 1, 1
        for level in range(o.levels - 1):
            factor = o.m0 if level == 0 and o.m0 else o.m
            if points // divisor < max(factor, o.mincoarse):
                further = factor if points // divisor >= o.mincoarse else 1
                break
            divisor *= factor
        extra = -points % (divisor * further) if points % divisor else 0
        self.padding = {i: extra // old + (i < extra % old) for i in range(old)}

    def refine_in_time(self):
        if self.period_end is not None:
            self.pad_period()
        times, places = self.split_steps()
        values = {}

        def inject(level, i, point, caller):
            values[places[i]] = self.on_finer_mesh(i, point, times, places[i])

        self.visit_all(self.fine, Caller.REFINE, inject)
        self.show_start(self.fine, Caller.REFINE, inject)
        self.options.levels += self.options.addlevels
        self.refinements += 1
        self.lay_out(times)
        self.sync(Caller.AFTER_REFINE)
        self.fill(values, places)

    def fill(self, values, places):
        fine = self.fine
        for i, point in values.items():
            self.store(fine, i, point)
        self.init_shells()
        for left, right in zip(places, [*places[1:], len(fine.times)], strict=True):
            last_c = right - 1 - (right - 1) % fine.factor
            self.walk(fine, values[left], range(left + 1, last_c + 1), Caller.REFINE, lambda *_: 0)
