"""The equations and methods once more, in plain NumPy, sharing no code with the kernels."""

import numpy as np

FIRST = [0, 1 / 12, -2 / 3, 0, 2 / 3, -1 / 12, 0]
SECOND = [0, -1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12, 0]
FOURTH = [-1 / 6, 2, -13 / 2, 28 / 3, -13 / 2, 2, -1 / 6]
LOBATTO_IIIC = np.array([[0.5, -0.5], [0.5, 0.5]])


def lorenz_rhs(u, sigma=10, rho=28, beta=8 / 3):
    x, y, z = np.moveaxis(u, -1, 0)
    return np.stack([sigma * (y - x), x * (rho - z) - y, x * y - beta * z], axis=-1)


def lorenz_euler_defects(t, y):
    """The length of y[i + 1] - Phi(y[i]), for every step."""
    return np.linalg.norm(y[1:] - y[:-1] - np.diff(t)[:, None] * lorenz_rhs(y[:-1]), axis=1)


def stencil(weights, u):
    ring, n = np.concatenate([u[..., -3:], u, u[..., :3]], axis=-1), u.shape[-1]
    return sum(weight * ring[..., k : k + n] for k, weight in enumerate(weights) if weight)


def ks_advection(u, length):
    return -u * stencil(FIRST, u) * (u.shape[-1] / length)


def ks_rhs(u, length=64):
    dx = length / u.shape[-1]
    return ks_advection(u, length) - stencil(SECOND, u) / dx**2 - stencil(FOURTH, u) / dx**4


def ks_symbol(nx, length):
    """The eigenvalues of the linear part, in a form that is accurate on any mesh."""
    s, dx = -4 * np.sin(np.pi * np.fft.rfftfreq(nx)) ** 2, length / nx
    return -(s - s**2 / 12) / dx**2 - (s**2 - s**3 / 6) / dx**4


def ks_lobatto_steps(states, h, length=64):
    """One short Lobatto IIIC step from each row, by a fixed-point iteration in Fourier space."""
    nx = states.shape[-1]
    inverse = np.linalg.inv(np.eye(2) - h * ks_symbol(nx, length)[:, None, None] * LOBATTO_IIIC)
    stages = np.array([states, states])
    for _ in range(40):
        known = np.fft.rfft(
            states + h * np.tensordot(LOBATTO_IIIC, ks_advection(stages, length), 1)
        )
        before, stages = stages, np.fft.irfft(np.einsum("kij,j...k->i...k", inverse, known), nx)
        if np.abs(stages - before).max() < 1e-13:
            return stages[1]
    raise ArithmeticError("the step is too long for this iteration")


def lorenz96_rhs(x, forcing=8):
    return (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1) - x + forcing


def runge_kutta_step(rhs, tableau, u, h):
    """By Newton's method on a dense Jacobian. `rhs` must take rows of complex states."""
    n, stages = len(u), np.array([u] * len(tableau.b))
    for _ in range(30):
        jacobians = [rhs(y + 1e-30j * np.eye(n)).imag.T / 1e-30 for y in stages]
        blocks = np.block([[w * j for w, j in zip(a, jacobians, strict=True)] for a in tableau.a])
        defect = stages - u - h * tableau.a @ rhs(stages)
        update = np.linalg.solve(np.eye(stages.size) - h * blocks, defect.ravel())
        stages -= update.reshape(-1, n)
        if np.abs(update).max() < 1e-12:
            return u + h * tableau.b @ rhs(stages)
    raise ArithmeticError("Newton's method did not converge")


def stability_function(tableau, z):
    ones = np.ones(len(tableau.b))
    return 1 + z * tableau.b @ np.linalg.solve(np.diag(ones) - z * tableau.a, ones)


def assert_tangents_match_differences(stepper, u, h, directions, t=0):
    _, tangents = stepper.step(u, h, directions, t)
    for direction, tangent in zip(directions, tangents, strict=True):
        ahead, behind = (stepper.step(u + e * direction, h, t=t)[0] for e in (1e-5, -1e-5))
        np.testing.assert_allclose(tangent, (ahead - behind) / 2e-5, atol=1e-7, rtol=1e-7)


def rk4_residual(rhs, t, y):
    u, h = y[:-1], np.diff(t)[:, None]
    a = rhs(u)
    b = rhs(u + h / 2 * a)
    c = rhs(u + h / 2 * b)
    return np.linalg.norm(u + h / 6 * (a + 2 * b + 2 * c + rhs(u + h * c)) - y[1:])
