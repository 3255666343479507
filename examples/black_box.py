"""An existing simulation code as a black box: a spectral solver of Kuramoto-Sivashinsky.

Run it with: mpiexec -n 2 python black_box.py
"""

import numpy as np
from scipy.special import exprel

import pybraid

NX, LENGTH = 32, 22.0
WAVES = 2 * np.pi * np.fft.rfftfreq(NX, LENGTH / NX)
GROWTH = WAVES**2 - WAVES**4


def advection(modes):
    return -0.5j * WAVES * np.fft.rfft(np.fft.irfft(modes) ** 2)


def simulate(u, dt):
    """The code that was there before: an exponential midpoint step."""
    modes = np.fft.rfft(u)
    half = np.exp(dt / 2 * GROWTH) * modes + dt / 2 * exprel(dt / 2 * GROWTH) * advection(modes)
    return np.fft.irfft(np.exp(dt * GROWTH) * modes + dt * exprel(dt * GROWTH) * advection(half))


def step(u, t0, t1, level):
    """Coarse levels could take a cheaper or a more stable step here."""
    return simulate(u, t1 - t0)


x = 2 * np.pi * np.arange(NX) / NX
start = np.sin(x) + np.cos(2 * x + 1)
result = pybraid.solve(pybraid.Stepper(step), (0, 30), start, steps=400, rank=3).gather()
if result is not None:
    print(result.message)
