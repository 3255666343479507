"""Print what MGRIT costs on one or two real cores, with default settings, beside `levels=1`.

KS runs over 4 Lyapunov times from a start on the attractor, to 1e-8, with save_every=256.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
from rows import in_turns, print_rows, settings_of, solved

from pybraid import Tableau
from pybraid.problems import KuramotoSivashinsky, Lorenz

PAPER = {"levels": 4, "coarsening": (16, 4, 4), "rank": 9, "defer_level": 1}
RADAU = Tableau([[5 / 12, -1 / 12], [3 / 4, 1 / 4]], [3 / 4, 1 / 4])  # IIA, of order 3
TIME_A_SOLVE = """
import json, sys, time, numpy, pybraid
from mpi4py import MPI
start, keywords = numpy.load(sys.argv[1]), json.loads(sys.argv[2])
ks = pybraid.problems.KuramotoSivashinsky(len(start))
MPI.COMM_WORLD.barrier()
started = time.perf_counter()
assert pybraid.solve(ks, (0, 4 * ks.lyapunov_time), start, **keywords).converged
seconds = MPI.COMM_WORLD.allreduce(time.perf_counter() - started, MPI.MAX)
if MPI.COMM_WORLD.rank == 0:
    print(seconds)
"""


@cache
def on_attractor(nx):
    """As in cluster/case.py."""
    noise = np.random.default_rng(0).normal(0, 0.3, nx)
    ks = KuramotoSivashinsky(nx)
    return solved(ks, (0, 200), noise - noise.mean(), steps=4000, levels=1).y[-1]


def ks_grid(nx):
    return {"steps": nx**2 // 8, "save_every": 256}


def ks_solve(nx):
    ks = KuramotoSivashinsky(nx)
    return partial(solved, ks, (0, 4 * ks.lyapunov_time), on_attractor(nx), **ks_grid(nx))


def ks_name(nx):
    return f"KS {nx} × {ks_grid(nx)['steps']}"


def work(nx, repeats):
    solve = ks_solve(nx)
    stepping, mgrit = in_turns(repeats, partial(solve, levels=1), solve)
    how = f"{settings_of(mgrit.value)}; fine sweeps: {len(mgrit.value.residuals)}"
    return [ks_name(nx), "CPU time over `levels=1`", f"{mgrit.seconds / stepping.seconds:.2f}", how]


def wall_seconds(nx, ranks, keywords):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    with tempfile.TemporaryDirectory() as folder:
        np.save(start := os.path.join(folder, "start.npy"), on_attractor(nx))
        arguments = [TIME_A_SOLVE, start, json.dumps(ks_grid(nx) | keywords)]
        command = ["timeout", "600", mpiexec, "-n", str(ranks), sys.executable, "-c", *arguments]
        return float(subprocess.check_output(command))


def two_ranks(nx, on_one, on_two, measure, repeats):
    turns = [(wall_seconds(nx, 1, on_one), wall_seconds(nx, 2, on_two)) for _ in range(repeats)]
    one, two = np.min(turns, axis=0)
    return [ks_name(nx), measure, f"{one / two:.2f}", f"{one:.2f} s and {two:.2f} s"]


def lorenz(t, y):
    return 10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]


def rossler(t, y):
    return [-y[1] - y[2], y[0] + 0.2 * y[1], 0.2 + y[2] * (y[0] - 5.7)]


def calls(name, f, span, y0, steps, repeats):
    counts = []

    def counted(t, y):
        counts[-1] += 1
        return f(t, y)

    for keywords in {"levels": 1}, {}:
        counts.append(0)
        result = solved(counted, (0, span), y0, steps=steps, **keywords)
    return [name, "Calls of f over `levels=1`", f"{counts[1] / counts[0]:.2f}", settings_of(result)]


def higher_order(repeats, nx=1024):
    """The fewest steps, by doubling, that end as near the exact state as the usual ones do."""
    solve = partial(ks_solve(nx), levels=1)
    exact = solve(method=RADAU).y[-1]

    def error(**keywords):
        return np.sqrt(np.mean((solve(**keywords).y[-1] - exact) ** 2))

    usual = error()
    steps = next(n for n in 2 ** np.arange(8, 17) if error(method=RADAU, steps=int(n)) <= usual)
    low, high = in_turns(repeats, solve, partial(solve, method=RADAU, steps=int(steps)))
    measure = "`levels=1`: CPU time by Radau IIA over that by Lobatto IIIC"
    how = f"{steps} steps reach its error of {usual:.1e}"
    return [ks_name(nx), measure, f"{high.seconds / low.seconds:.2f}", how]


ROWS = {
    **{f"ks{nx}": partial(work, nx) for nx in (1024, 512, 256)},
    "two-ranks": partial(two_ranks, 1024, {"levels": 1}, {}, "Speed-up of two ranks"),
    "paper": partial(two_ranks, 256, PAPER, PAPER, "Four levels with Δ: two ranks over one"),
    "lorenz": partial(
        calls,
        "Lorenz, 16 T_λ of 8192 steps",
        *(lorenz, 16 * Lorenz().lyapunov_time, [-5.789, -9.434, 15.962], 16 * 8192),
    ),
    "rossler": partial(calls, "Rössler to t = 50, 2000 steps", rossler, 50, [1, 1, 0], 2000),
    "higher-order": higher_order,
}

if __name__ == "__main__":
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    print_rows(__doc__, "Case | Measure | Ratio | Details", ROWS)
