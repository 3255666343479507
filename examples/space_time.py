"""Lorenz-96, parallel in space and time, with Δ correction: mpiexec -n 4 python space_time.py [px]

Groups of px ranks share the ring of sites, and the groups share the span of time.
"""

import sys

import numpy as np
from mpi4py import MPI

import pybraid

SITES, FORCING, RANK = 8, 8.0, 2
T_STOP, STEPS = 0.25, 64


class Lorenz96(pybraid.App):
    """u[i]' = (u[i+1] - u[i-2]) u[i-1] - u[i] + F by forward Euler, on this rank's sites."""

    def __init__(self, comm_x):
        self.comm_x = comm_x  # the default norm, inner product and basis reduce over it
        self.sites = np.array_split(np.arange(SITES), comm_x.size)[comm_x.rank]
        self.last = None

    def init(self, t):
        return 2 + 4 * np.sin(1.0 + self.sites**2)

    def step(self, u, ustop, fstop, status):
        tstart, tstop = status.get_tstart_tstop()
        dt = tstop - tstart
        basis = [status.get_basis_vec(k) for k in range(status.get_delta_rank())]
        rows = self.with_halo(np.array([u, *basis]))
        behind, spread = rows[:, 1:-2], rows[:, 3:] - rows[:, :-3]
        for k, psi in enumerate(basis, start=1):
            psi += dt * (spread[k] * behind[0] + spread[0] * behind[k] - psi)
        return u + dt * (spread[0] * behind[0] - u + FORCING)

    def with_halo(self, rows):
        """Each row, between two sites of the rank on the left and one of that on the right."""
        comm = self.comm_x
        left, right = (comm.rank - 1) % comm.size, (comm.rank + 1) % comm.size
        from_left = comm.sendrecv(rows[:, -2:], right, source=left)
        from_right = comm.sendrecv(rows[:, :1], left, source=right)
        return np.hstack([from_left, rows, from_right])

    def access(self, u, status):
        if status.get_tindex() == STEPS:
            self.last = np.concatenate(self.comm_x.allgather(u))


def main(px):
    comm_x, comm_t = pybraid.Core.split_commworld(px)
    app = Lorenz96(comm_x)
    with pybraid.Core(app, 0, T_STOP, STEPS, comm_t=comm_t) as core:
        core.set_max_levels(2)
        core.set_cfactor(-1, 4)
        core.set_abs_tol(1e-10)
        core.set_delta_correction(RANK)
        core.set_lyapunov_estimation(relax=False, cglv=True, exponents=False)
        core.set_print_level(0)
        core.drive()
    if app.last is not None and comm_x.rank == 0:
        print(f"{comm_x.size} x {comm_t.size} ranks. {core.message}\nu =", app.last.tolist())
    return 0 if core.converged else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 2 - MPI.COMM_WORLD.size % 2))
