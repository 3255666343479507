"""A stiff PDE in two dimensions, with 4096 unknowns and a sparse Jacobian: the Allen-Cahn equation,
u_t = ε Δu + u − u³, on a periodic square. Small ripples grow into two phases.

Run it with: mpiexec -n 2 python pde_2d.py
"""

import numpy as np
from scipy import sparse

import pybraid

N, EPSILON = 64, 2e-3

ring = sparse.diags_array([1.0, 1, -2, 1, 1], offsets=[1 - N, -1, 0, 1, N - 1], shape=(N, N))
DIFFUSION = EPSILON * N**2 * sparse.kronsum(ring, ring, format="csc")


def f(t, u):
    return (DIFFUSION @ u.ravel()).reshape(N, N) + u - u * u * u


def jac(t, u):
    """Rows and columns count the entries of u.ravel()."""
    return DIFFUSION + sparse.diags_array(1 - 3 * u.ravel() ** 2)


x, y = np.meshgrid(*2 * [2 * np.pi * np.arange(N) / N])
start = 0.2 * np.sin(x + np.cos(y)) * np.cos(2 * y) + 0.1 * np.cos(x - y)

# The problem is not chaotic, so it needs no Δ correction.
options = {"method": "backward_euler", "coarsening": 4, "relaxation": "F", "rank": 0, "tol": 1e-6}
result = pybraid.solve(f, (0, 4), start, jac=jac, steps=64, progress=True, **options).gather()
if result is not None:
    print(result.message)
    print(f"At the end, u runs from {result.y[-1].min():.4f} to {result.y[-1].max():.4f}")
