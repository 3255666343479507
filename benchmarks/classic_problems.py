"""Classic test problems. Each f takes one state, or many along a last axis.

The equations and their constants are those of Hairer, Nørsett and Wanner, "Solving Ordinary
Differential Equations", volumes I and II, except for the last five.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Classic(NamedTuple):
    f: Callable
    t_span: tuple[float, float]
    y0: np.ndarray
    methods: tuple[str, ...] = ("RK45", "DOP853")
    atol_share: float = 1  # of rtol


def arenstorf(t, state):
    x, y, u, v = state
    moon, earth = 0.012277471, 1 - 0.012277471
    near = earth / ((x + moon) ** 2 + y**2) ** 1.5
    far = moon / ((x - earth) ** 2 + y**2) ** 1.5
    pull = near * (x + moon) + far * (x - earth), (near + far) * y
    return np.array([u, v, x + 2 * v - pull[0], y - 2 * u - pull[1]])


def pleiades(t, state):
    places = state[:14].reshape(2, 7, -1)
    gaps = places[:, np.newaxis] - places[:, :, np.newaxis]
    squares = (gaps**2).sum(axis=0) + np.eye(7)[..., np.newaxis]
    pulls = (np.arange(1, 8)[:, np.newaxis] * gaps / squares**1.5).sum(axis=2)
    return np.concatenate([state[14:], pulls.reshape(state[14:].shape)])


def kepler(t, state):
    x, y, u, v = state
    cube = (x * x + y * y) ** 1.5
    return np.array([u, v, -x / cube, -y / cube])


def van_der_pol(mu):
    return lambda t, y: np.array([y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]])


def robertson(t, y):
    slow, medium, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return np.array([medium - slow, slow - medium - fast, fast])


def hires(t, y):
    binding = 280 * y[5] * y[7]
    return np.array(
        [
            -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
            1.71 * y[0] - 8.75 * y[1],
            -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
            8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
            -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
            -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
            binding - 1.81 * y[6],
            1.81 * y[6] - binding,
        ]
    )


def oregonator(t, y):
    return np.array(
        [
            77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1])),
            (y[2] - (1 + y[0]) * y[1]) / 77.27,
            0.161 * (y[0] - y[2]),
        ]
    )


def brusselator(t, y):
    """On the unit interval, with u = 1 and v = 3 at both ends."""
    points = len(y) // 2
    u, v = y[:points], y[points:]

    def diffusion(field, edge):
        ends = np.full_like(field[:1], edge)
        return (points + 1) ** 2 / 50 * np.diff(np.concatenate([ends, field, ends]), 2, axis=0)

    return np.concatenate(
        [1 + u * u * v - 4 * u + diffusion(u, 1), 3 * u - u * u * v + diffusion(v, 3)]
    )


def ginzburg_landau(t, a):
    """Complex and not analytic, on a ring of unit spacing."""
    curvature = np.roll(a, 1, axis=0) - 2 * a + np.roll(a, -1, axis=0)
    return a + (1 + 2j) * curvature - (1 - 1j) * np.abs(a) ** 2 * a


def lorenz(t, state):
    x, y, z = state
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def roessler(t, state):
    x, y, z = state
    return np.array([-y - z, x + 0.2 * y, 0.2 + z * (x - 5.7)])


def lorenz96(t, x):
    return (np.roll(x, -1, axis=0) - np.roll(x, 2, axis=0)) * np.roll(x, 1, axis=0) - x + 8


def duffing(t, y):
    return np.array([y[1], y[0] - y[0] ** 3 - 0.3 * y[1] + 0.5 * np.cos(1.2 * t)])


STIFF = ("Radau",)
PLEIADES = [3, 3, -1, -3, 2, -2, 2, 3, -3, 2, 0, 0, -4, 4]
PLEIADES += [0, 0, 0, 0, 0, 1.75, -1.5, 0, 0, 0, -1.25, 1, 0, 0]
MESH, RING = np.arange(1, 21) / 21, 2 * np.pi * np.arange(16) / 16

PROBLEMS = {
    "Arenstorf": Classic(arenstorf, (0, 17.0652165601580), [0.994, 0, 0, -2.00158510637908]),
    "Pleiades": Classic(pleiades, (0, 3), PLEIADES),
    "Kepler": Classic(kepler, (0, 20), [0.4, 0, 0, 2]),
    "Van der Pol, 2": Classic(van_der_pol(2), (0, 20), [2, 0], ("RK23", "RK45")),
    "Van der Pol, 1000": Classic(van_der_pol(1000), (0, 2000), [2, 0], STIFF),
    "Robertson": Classic(robertson, (0, 1e5), [1, 0, 0], STIFF, 1e-4),
    "HIRES": Classic(hires, (0, 321.8122), [1, 0, 0, 0, 0, 0, 0, 0.0057], STIFF, 1e-3),
    "Oregonator": Classic(oregonator, (0, 360), [1, 2, 3], STIFF),
    "Brusselator PDE": Classic(
        brusselator, (0, 10), np.append(1 + np.sin(2 * np.pi * MESH), [3] * 20), ("RK45", "Radau")
    ),
    "Ginzburg-Landau": Classic(
        ginzburg_landau, (0, 10), 0.5 * np.exp(1j * RING) + np.cos(2 * RING)
    ),
    "Lorenz": Classic(lorenz, (0, 5), [-8, 8, 27]),
    "Rössler": Classic(roessler, (0, 50), [1, 1, 0]),
    "Lorenz-96": Classic(lorenz96, (0, 2), 2.4 + 4.8 * np.sin(np.arange(1.0, 21) ** 2)),
    "Duffing": Classic(duffing, (0, 20), [1, 0]),
}
