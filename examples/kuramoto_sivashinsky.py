"""Solve Kuramoto-Sivashinsky parallel in time: mpiexec -n 2 python kuramoto_sivashinsky.py"""

import numpy as np

import pybraid

ks = pybraid.problems.KuramotoSivashinsky(nx=128, length=64)
result = pybraid.solve(
    ks,
    (0, 4 * ks.lyapunov_time),
    ks.initial_state(),
    steps=2048,
    levels=4,  # of 2048, 512, 128 and 32 steps
    coarsening=4,
    rank=9,  # Lyapunov vectors for the Δ correction,
    defer_level=1,  # which the finest level does not have to step
    progress=True,
)
if not result.converged:
    raise SystemExit(1)  # the warning has said why

# Each rank holds its own slice of time, until rank 0 collects them.
whole = result.gather()
if whole is not None:
    print(whole.message)
    for t, u in zip(whole.t[::512], whole.y[::512], strict=True):
        print(f"t = {t:5.1f}   root mean square of u = {np.sqrt(np.mean(u**2)):.4f}")
