"""Your own equation in ten lines: the forced Duffing oscillator, which is chaotic.

Run it with: mpiexec -n 2 python own_problem.py
"""

import numpy as np

import pybraid


def duffing(t, y, damping, force):
    position, velocity = y
    return [velocity, position - position**3 - damping * velocity + force * np.cos(1.2 * t)]


result = pybraid.solve(duffing, (0, 50), [1, 0], args=(0.3, 0.5), steps=1000).gather()
if result is not None:
    print(result.message, "The last state is", result.y[-1])
