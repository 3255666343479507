"""Kuramoto-Sivashinsky as the paper solves it: Lobatto IIIC, with Newton's method on the sparse
Jacobian, by UMFPACK if that is installed. It is then compared with the built-in kernel.

Run it with: mpiexec -n 2 python ks_in_python.py
"""

import numpy as np
from scipy import sparse

import pybraid

NX, LENGTH = 64, 64.0
DX = LENGTH / NX


def stencil(*weights):
    """A centred, periodic difference."""
    shifts = [np.roll(np.arange(NX), len(weights) // 2 - k) for k in range(len(weights))]
    return sum(
        w * sparse.eye_array(NX, format="csr")[s] for w, s in zip(weights, shifts, strict=True)
    )


FIRST = stencil(1 / 12, -2 / 3, 0, 2 / 3, -1 / 12) / DX
SECOND = stencil(-1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12) / DX**2
FOURTH = stencil(-1 / 6, 2, -13 / 2, 28 / 3, -13 / 2, 2, -1 / 6) / DX**4
LINEAR = -SECOND - FOURTH
ROWS, COLUMNS = LINEAR.tocoo().row, LINEAR.tocoo().col
FIRST_AT_ENTRIES = FIRST[ROWS, COLUMNS]


def f(t, u):
    return LINEAR @ u - u * (FIRST @ u)


def jac(t, u):
    """Filling in one pattern is far quicker than adding sparse matrices."""
    advection = u[ROWS] * FIRST_AT_ENTRIES + (ROWS == COLUMNS) * (FIRST @ u)[ROWS]
    return sparse.csr_array((LINEAR.data - advection, LINEAR.indices, LINEAR.indptr))


ks = pybraid.problems.KuramotoSivashinsky(NX, LENGTH)
span_and_start = (0, ks.lyapunov_time), ks.initial_state()
options = {"steps": 128, "method": "lobatto3c", "levels": 3, "coarsening": 4, "rank": 9}
options |= {"defer_level": 1, "relax_vectors": True, "lock": False}

# The kernel's norm is a root mean square, and that of a plain f is Euclidean.
ours = pybraid.solve(f, *span_and_start, jac=jac, tol=1e-8 * np.sqrt(NX), **options).gather()
kernel = pybraid.solve(ks, *span_and_start, tol=1e-8, **options).gather()
if ours is not None:
    print("Python:", ours.message)
    print("Kernel:", kernel.message)
    print(f"They differ by {np.abs(ours.y - kernel.y).max():.1e}")
