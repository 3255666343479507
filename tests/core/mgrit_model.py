"""A sequential model of XBraid's algorithm, written from its description and not from the core.

A point is an array: row 0 is the state and the other rows are its basis. Arrays are never changed
in place, so that sharing one is as good as cloning it.
"""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np


class Caller(IntEnum):
    INTERPOLATE = 0
    RESTRICT = 1
    REFINE = 2
    ACCESS = 3
    AFTER_REFINE = 4
    TOP_CYCLE = 5
    RELAX = 6
    AFTER_INIT = 7
    FULL_NORM = 9
    FAS_RESIDUAL = 10
    RESIDUAL = 11
    INITIAL_GUESS = 12


@dataclass
class Options:
    """The solver's settings, under the names that the C programs take, with XBraid's defaults."""

    levels: int = 30
    mincoarse: int = 2
    m: int = 2
    m0: int | None = None
    nrelax: int = 1
    nrelax0: int | None = None
    weight: float = 1.0
    tol: float | None = None
    rtol: float = 1e-9
    maxiter: int = 100
    tnorm: int = 2
    fmg: int = 0
    nfmg: int = -1
    vcycles: int = 1
    skip: int = 1
    storage: int = -1
    seq: int = 0
    residual: int = 0
    fullnorm: int = 0
    relaxonly: int = 0
    finalrelax: int = 0
    access: int = 1
    rank: int = 0
    deferlevel: int = 0
    deferiter: int = 0
    relaxlv: int = 0
    coarselv: int = 0
    exponents: int = 0

    def factor(self, level):
        return self.m0 if level == 0 and self.m0 is not None else self.m

    def sweeps(self, level):
        return self.nrelax0 if level == 0 and self.nrelax0 is not None else self.nrelax


@dataclass
class Level:
    number: int
    times: list
    factor: int
    period_end: float | None = None
    u: dict = field(default_factory=dict)
    v: dict = field(default_factory=dict)
    g: dict = field(default_factory=dict)
    delta: dict = field(default_factory=dict)

    def intervals(self):
        """From last to first: the C-point on the left, the F-points, the C-point or None."""
        last = len(self.times) - 1
        tail = last - last % self.factor
        yield tail, range(tail + 1, last + 1), None if self.period_end is None else 0
        for left in reversed(range(0, tail, self.factor)):
            yield left, range(left + 1, left + self.factor), left + self.factor

    def ends(self, i):
        """Of the step onto point i."""
        return self.times[i - 1], self.times[i] if i else self.period_end

    def restricted_before(self, i):
        return self.v[(i - 1) % len(self.times)]


def build_levels(times, options):
    levels = [Level(0, times, options.factor(0))]
    while len(levels) < options.levels and len(times) - 1 > options.mincoarse:
        coarse = levels[-1].times[:: levels[-1].factor]
        if len(coarse) - 1 < max(1, options.mincoarse):
            break
        levels.append(Level(len(levels), coarse, options.factor(len(levels))))
    if not options.relaxonly:
        levels[-1].factor = len(levels[-1].times)
    return levels


def orthonormalize(point):
    """Modified Gram-Schmidt on the basis. Also gives the log of each column's length."""
    point, growth = point.copy(), []
    for i in range(1, len(point)):
        for j in range(1, i):
            point[i] -= (point[i] @ point[j]) * point[j]
        length = math.sqrt(point[i] @ point[i])
        point[i] /= length
        growth.append(math.log(length))
    return point, growth


class Model:
    """`events` lists the callbacks that one rank would see, in order."""

    def __init__(self, problem, options):
        self.problem, self.options = problem, options
        self.levels = build_levels(problem.times, options)
        self.fine, self.coarsest = self.levels[0], self.levels[-1]
        self.uses_residual = options.residual and not options.rank
        self.events, self.shown, self.growth = [], {}, {}
        self.iter = self.done = 0
        self.reference = None

    def record(self, kind, caller, level, index, *details):
        self.events.append((kind, caller, level.number, index, self.iter, self.done, *details))

    def show(self, level, i, point, caller):
        self.record("access", caller, level, i, point[0, 0], *point[1:].flat)
        if level is self.fine:
            self.shown[i] = point[0]

    def show_start(self, level, caller, visit):
        if level.period_end is None:
            visit(level, 0, level.u[0], caller)

    def show_in_cycle(self, level, i, point, caller):
        if self.options.access >= 3:
            self.show(level, i, point, caller)

    # ---- One step ----

    def is_active(self, level):
        o = self.options
        return o.rank > 0 and self.iter >= o.deferiter and level.number >= o.deferlevel

    def carries_basis(self, level, caller):
        o = self.options
        if not self.is_active(level):
            return False
        if caller in (Caller.RESTRICT, Caller.FAS_RESIDUAL):
            return True
        if caller == Caller.RESIDUAL:
            return level.number > o.deferlevel
        if level is self.coarsest:
            return bool(o.coarselv)
        if caller == Caller.INTERPOLATE:
            return bool(o.coarselv or o.relaxlv)
        return caller == Caller.RELAX and bool(o.relaxlv or (self.done and o.exponents))

    def guess(self, level, i, point):
        return point if self.options.storage == -2 else level.u.get(i, level.v.get(i, point))

    def store(self, level, i, point):
        if i % level.factor == 0 or 0 <= self.options.storage <= level.number:
            level.u[i] = point

    def step(self, level, i, point, caller, guess, forcing=None):
        rank = self.options.rank if self.carries_basis(level, caller) else 0
        values = (rank, point[0, 0], guess[0, 0], int(forcing is not None))
        self.record("step", caller, level, i - 1, *values)
        result = point.copy()
        self.problem.step(result[: 1 + rank], *level.ends(i), level.number, forcing)
        return result

    def correction(self, level, i, rows):
        if i not in level.delta:
            return np.zeros_like(rows)
        return rows @ level.restricted_before(i)[1:].T @ level.delta[i]

    def advance(self, level, i, point, caller):
        g, guess = level.g.get(i), self.guess(level, i, point)
        if self.uses_residual:
            return self.step(level, i, point, caller, guess, None if g is None else g[0])
        result = self.step(level, i, point, caller, guess)
        if not self.is_active(level):
            return result if g is None else result + g
        if g is not None:
            result[0] += g[0]
        result += self.correction(level, i, point)
        if not self.carries_basis(level, caller):
            result[1:] = (level.v[i] if caller == Caller.INTERPOLATE else guess)[1:]
        elif i % level.factor == 0 or caller == Caller.INTERPOLATE or level is self.coarsest:
            result, growth = orthonormalize(result)
            if self.done:
                self.growth[i] = growth
        return result

    def user_residual(self, level, i, left, right, caller):
        self.record("residual", caller, level, i - 1, left[0, 0], right[0, 0])
        return self.problem.residual(left, right, *level.ends(i))

    def apply_operator(self, level, i, left, right, caller):
        """A(u)(i), and the stepped basis."""
        if self.uses_residual:
            return self.user_residual(level, i, left, right, caller), None
        stepped = self.step(level, i, left, caller, self.guess(level, i, left))
        return right - stepped, stepped[1:]

    # ---- Sweeps ----

    def walk(self, level, point, f_points, caller, visit):
        for i in f_points:
            point = self.advance(level, i, point, caller)
            self.store(level, i, point)
            visit(level, i, point, caller)
        return point

    def relax(self, level, sweeps, visit):
        for _ in range(sweeps):
            old = dict(level.u)
            for left, f_points, c in level.intervals():
                point = self.walk(level, old[left], f_points, Caller.RELAX, visit)
                if c is not None:
                    point = self.advance(level, c, point, Caller.RELAX)
                    level.u[c] = self.relaxed(level, c, point, old)
                    visit(level, c, level.u[c], Caller.RELAX)

    def relaxed(self, level, c, point, old):
        weight = self.options.weight
        return point if weight == 1 else (1 - weight) * old[c] + weight * point

    def coarsened(self, level, j, point):
        return point

    def refined(self, level, j, change):
        return change

    def inject(self, level):
        coarse = self.levels[level.number + 1]
        coarse.u, coarse.g, coarse.delta = {}, {}, {}
        c_values = [level.u[j * level.factor] for j in range(len(coarse.times))]
        coarse.v = {j: self.coarsened(level, j, point) for j, point in enumerate(c_values)}
        for j, point in coarse.v.items():
            self.store(coarse, j, point)
        return coarse

    def restrict(self, level):
        """Sets up the next level, and gives the norms of the residuals."""
        residuals, carried = {}, {}
        for left, f_points, c in level.intervals():
            point = self.walk(level, level.u[left], f_points, Caller.RESTRICT, self.show_in_cycle)
            if c is not None:
                j = c // level.factor
                self.show_in_cycle(level, c, level.u[c], Caller.RESTRICT)
                applied, basis = self.apply_operator(
                    level, c, point, level.u[c], Caller.FAS_RESIDUAL
                )
                correction = self.correction(level, c, point)
                residuals[j] = (level.g.get(c, 0) + correction) - applied
                if self.is_active(level):
                    carried[j] = basis + correction[1:]
        self.show_start(level, Caller.RESTRICT, self.show_in_cycle)
        coarse = self.inject(level)
        return [self.build_rhs(coarse, j, r, carried.get(j)) for j, r in residuals.items()]

    def build_rhs(self, coarse, j, residual, carried):
        """Gives the norm of the residual."""
        left, finer = coarse.restricted_before(j), self.levels[coarse.number - 1]
        applied, basis = self.apply_operator(coarse, j, left, coarse.v[j], Caller.RESIDUAL)
        if carried is not None:
            coarse.delta[j] = self.delta_matrix(finer, left[1:], carried, basis)
        given = self.coarsened(finer, j, residual)
        coarse.g[j] = (applied + given) - self.correction(coarse, j, left)
        return self.point_norm(coarse, j, residual, applied)

    def delta_matrix(self, finer, basis, carried, stepped):
        return carried - stepped

    def point_norm(self, coarse, j, residual, applied):
        return np.linalg.norm(residual[0])

    def correct_finer(self, level, j, point, caller):
        finer = self.levels[level.number - 1]
        i = j * finer.factor
        self.show_in_cycle(level, j, point, caller)
        finer.u[i] = finer.u[i] + self.refined(finer, j, point - level.v[j])
        if finer is self.fine:
            self.show_in_cycle(finer, i, finer.u[i], caller)

    def visit_all(self, level, caller, visit):
        """Every point but the first, with the F-points brought up to date."""
        for left, f_points, c in level.intervals():
            self.walk(level, level.u[left], f_points, caller, visit)
            if c is not None:
                visit(level, c, level.u[c], caller)

    def access_pass(self):
        self.visit_all(self.fine, Caller.ACCESS, self.show)
        self.show_start(self.fine, Caller.ACCESS, self.show)

    def full_norm(self):
        fine, norms = self.fine, []
        for left, f_points, c in fine.intervals():
            point = fine.u[left]
            for i in f_points if c is None else [*f_points, c]:
                new = fine.u[c] if i == c else self.advance(fine, i, point, Caller.FULL_NORM)
                norms.append(
                    np.linalg.norm(self.user_residual(fine, i, point, new, Caller.FULL_NORM)[0])
                )
                point = new
        return self.combine(norms)

    def combine(self, norms):
        return float(np.linalg.norm(norms, {1: 1, 2: 2, 3: np.inf}[self.options.tnorm]))

    # ---- Cycles ----

    def descend(self, top):
        for level in self.levels[top:-1]:
            self.relax(level, self.options.sweeps(level.number), self.show_in_cycle)
            norms = self.restrict(level)
            if level is self.fine:
                self.history[-1] = self.combine(norms)
                if self.options.fullnorm:
                    self.full_history[-1] = self.full_norm()

    def ascend(self, top, extra_cycles=0):
        o = self.options
        for level in self.levels[:top:-1]:
            if level is not self.coarsest:
                for _ in range(extra_cycles):
                    self.descend(level.number)
                    self.ascend(level.number)
            elif o.relaxonly or level.period_end is not None:
                self.relax(level, o.sweeps(o.levels - 1), self.show_in_cycle)
            self.visit_all(level, Caller.INTERPOLATE, self.correct_finer)

    def cycle(self, skip):
        o = self.options
        if self.fine is self.coarsest:
            self.relax(self.fine, o.sweeps(0) if o.relaxonly else 1, self.show_in_cycle)
            self.history[-1] = self.full_history[-1] = 0.0
            return
        if skip:
            for level in self.levels[:-1]:
                self.inject(level)
        else:
            self.descend(0)
        is_f_cycle = o.fmg and (o.nfmg < 0 or self.iter < o.nfmg)
        self.ascend(0, o.vcycles if is_f_cycle else 0)

    def has_converged(self):
        o = self.options
        norm = (self.full_history if o.fullnorm else self.history)[-1]
        if norm == -1:
            return False
        if self.reference is None:
            self.reference = norm
        if not math.isfinite(norm) or (self.fine is self.coarsest and not o.relaxonly):
            return True
        return norm < (o.rtol * self.reference if o.tol is None else o.tol)

    def start(self):
        fine, o = self.fine, self.options
        for i in [0] if o.seq else range(0, len(fine.times), fine.factor):
            state = self.problem.initial(fine.times[i])
            fine.u[i] = np.vstack([state, np.eye(o.rank, len(state))])
        if o.seq:
            points = range(1, len(fine.times))
            self.walk(fine, fine.u[0], points, Caller.INITIAL_GUESS, lambda *_: None)
        self.sync(Caller.AFTER_INIT)

    def sync(self, caller):
        self.events.append(("sync", caller, self.iter))

    def only_steps(self):
        return self.options.levels == 1 and not self.options.relaxonly

    def refines(self):
        return False

    def finish(self):
        o = self.options
        if o.fullnorm and self.fine is not self.coarsest:
            self.full_history.append(self.full_norm())
            self.history.append(self.combine(self.restrict(self.fine)))
        else:
            self.history.append(self.history[-1] if self.history else -1.0)
        self.done = 1
        if o.finalrelax or (o.rank and o.exponents):
            self.relax(self.fine, 1, self.show)
            self.show_start(self.fine, Caller.RELAX, self.show)
        elif o.access:
            self.access_pass()
        elif self.only_steps():
            self.visit_all(self.fine, Caller.ACCESS, lambda *_: None)

    def drive(self):
        o, is_first = self.options, not self.fine.u
        self.iter = self.done = 0
        self.history, self.full_history = [], []
        if is_first:
            self.start()
        stop, skip = self.only_steps(), o.skip and not o.seq and is_first
        while not stop:
            self.history[self.iter :] = self.full_history[self.iter :] = [-1.0]
            self.cycle(skip)
            skip = False
            self.sync(Caller.TOP_CYCLE)
            if o.access >= 2:
                self.access_pass()
            converged = self.has_converged()
            if not self.refines():
                stop = converged or self.iter == o.maxiter - 1
                self.iter += 1
        self.finish()
        return self
