"""A Poincaré section of the Hénon-Heiles system, from events: regular orbits among chaotic ones.

Run it with: mpiexec -n 2 python poincare_section.py [duration]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import pybraid

ENERGY = 1 / 8
DURATION = float(sys.argv[1]) if len(sys.argv) > 1 else 3000
STARTS = [(-0.15, 0), (0.1, 0), (0.22, 0), (0.56, 0), (0, 0.33), (0, -0.33)]  # y and its momentum


def henon_heiles(t, state):
    x, y, px, py = state
    return np.array([px, py, -x - 2 * x * y, -y - x * x + y * y])


def crosses_plane(t, state):
    return state[0]


crosses_plane.direction = 1


def section(y, py):
    px = np.sqrt(2 * ENERGY - py**2 - y**2 + 2 / 3 * y**3)
    return pybraid.solve(
        henon_heiles,
        (0, DURATION),
        [0, y, px, py],
        method="DOP853",
        rtol=1e-9,
        atol=1e-9,
        vectorized=True,
        events=crosses_plane,
        t_eval=[0],  # the events are on every rank; this keeps one state only, on rank 0
    )


results = [section(*start) for start in STARTS]
if len(results[0].t):
    figure = Figure(figsize=(6, 5), layout="constrained")
    axes = figure.add_subplot(xlabel="y", ylabel="dy/dt", title="Hénon-Heiles at x = 0, E = 1/8")
    for result in results:
        axes.plot(*result.y_events[0][:, 1::2].T, ".", markersize=2)
        print(result.message, len(result.t_events[0]), "crossings.")
    figure.savefig("poincare_section.png", dpi=150)
