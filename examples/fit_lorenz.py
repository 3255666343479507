"""Fit the parameter rho of the Lorenz system to a short trajectory, with the adjoint gradient.

The trajectory spans less than one Lyapunov time. Over many, the gradient grows without bound.

Run it with: mpiexec -n 2 python fit_lorenz.py
"""

import numpy as np
from mpi4py.MPI import COMM_WORLD
from scipy.optimize import minimize

import pybraid

SIGMA, TRUE_RHO, BETA = 10, 28, 8 / 3
START, TSTOP, STEPS = np.array([-5.789, -9.434, 15.962]), 0.5, 256


def rate(u, rho):
    x, y, z = u
    return np.array([SIGMA * (y - x), x * (rho - z) - y, x * y - BETA * z])


def observations():
    states = [START]
    for _ in range(STEPS):
        states.append(states[-1] + TSTOP / STEPS * rate(states[-1], TRUE_RHO))
    return states


class Fit(pybraid.App):
    """Forward Euler. The objective is the mean square distance from the observations."""

    def __init__(self):
        self.observed, self.rho, self.gradient = observations(), 0.0, 0.0

    def init(self, t):
        return START

    def step(self, u, ustop, fstop, status):
        tstart, tstop = status.get_tstart_tstop()
        return u + (tstop - tstart) * rate(u, self.rho)

    def step_diff(self, u, ustop, u_bar, status):
        tstart, tstop = status.get_tstart_tstop()
        x, y, z = u
        jacobian = np.array([[-SIGMA, SIGMA, 0], [self.rho - z, -1, -x], [y, x, -BETA]])
        self.gradient += (
            (tstop - tstart) * x * u_bar[1]
        )  # the rate's derivative by rho is (0, x, 0)
        return u_bar + (tstop - tstart) * (jacobian.T @ u_bar)

    def objective_t(self, u, status):
        miss = u - self.observed[status.get_tindex()]
        return miss @ miss / STEPS

    def objective_t_diff(self, u, f_bar, status):
        return f_bar * 2 * (u - self.observed[status.get_tindex()]) / STEPS

    def reset_gradient(self):
        self.gradient = 0.0


def objective_and_gradient(parameters, core, app):
    """Every rank gets the same numbers, so all of them take the same optimisation steps."""
    app.rho = parameters[0]
    core.drive()  # starts from the last solution, and from its adjoint
    if not core.converged:
        raise RuntimeError(core.message)
    return core.get_objective(), np.array([COMM_WORLD.allreduce(app.gradient)])


app = Fit()
with pybraid.Core(app, 0, TSTOP, STEPS) as core:
    core.init_adjoint()
    core.set_print_level(0)
    core.set_max_levels(2)
    core.set_cfactor(-1, 4)
    core.set_abs_tol(1e-8)
    core.set_abs_tol_adjoint(1e-8)
    fit = minimize(objective_and_gradient, [20.0], args=(core, app), jac=True)
if COMM_WORLD.rank == 0:
    print(f"rho = {fit.x[0]:.4f} after {fit.nfev} solves. {fit.message}")
