"""The problems of driver.c and the probe for the model. A step changes its rows in place."""

import math
from dataclasses import fields
from functools import cache

import numpy as np
from mgrit_model import Model, Options


def time_grid(stop, steps, graded=0):
    fractions = [i / steps for i in range(steps + 1)]
    return [stop * s * (1 + s) / 2 if graded else s * stop for s in fractions]


class Heat:
    def __init__(self, nt=256, nx=33, T=2, graded=0):
        self.stop, self.times = T, time_grid(T, nt, graded)
        self.index = np.arange(1, nx - 1)
        self.x = self.index * math.pi / (nx - 1)
        stencil = 2 * np.eye(nx - 2) - np.eye(nx - 2, k=1) - np.eye(nx - 2, k=-1)
        self.operator = lambda h: np.eye(nx - 2) + h * stencil / self.x[0] ** 2
        self.inverse = cache(lambda h: np.linalg.inv(self.operator(h)))

    def source(self, t):
        return np.sin(self.x) * math.cos(2 * math.pi * t / self.stop) + np.sin(3 * self.x)

    def initial(self, t):
        return np.pad(np.sin(self.x) if t == 0 else np.cos(7 * t + 5.0 * self.index), 1)

    def step(self, rows, start, stop, level, forcing):
        known = rows[0, 1:-1] + (stop - start) * self.source(stop)
        if forcing is not None:
            known += forcing[1:-1]
        rows[0, 1:-1] = self.inverse(stop - start) @ known

    def residual(self, left, right, start, stop):
        h, result = stop - start, left.copy()
        result[0, 1:-1] = self.operator(h) @ right[0, 1:-1] - left[0, 1:-1] - h * self.source(stop)
        return result

    def digest(self, state):
        return [state[(i + 1) * len(state) // 5] for i in range(3)]


def lorenz_rate(x, y, z):
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def lorenz_shifted_jacobian(c, x, y, z):
    return np.array(
        [[1 - 10 * c, 10 * c, 0], [c * (28 - z), 1 - c, -c * x], [c * y, c * x, 1 - c * 8 / 3]]
    )


class Lorenz:
    def __init__(self, nt=256, T=2, graded=0, theta=0):
        self.stop = T * (math.log(10) / 0.9)
        self.times, self.fine_step = time_grid(self.stop, nt, graded), self.stop / nt
        self.uses_theta = theta

    def initial(self, t):
        return np.array([-5.789, -9.434, 15.962])

    def step(self, rows, start, stop, level, forcing):
        h, old = stop - start, rows[0].tolist()
        m = round(h / self.fine_step)
        theta = (m + 1) / (2 * m) if self.uses_theta and level else 1
        rate = lorenz_rate(*old)
        known, new = rows[0] + theta * h * rate, rows[0] + h * rate
        for _ in range(6 if theta < 1 else 0):
            defect = known + (1 - theta) * h * lorenz_rate(*new.tolist()) - new
            if abs(defect).max() < 4e-15:
                break
            new += np.linalg.solve(lorenz_shifted_jacobian((theta - 1) * h, *new.tolist()), defect)
        rows[0] = new
        if len(rows) > 1:
            tangents = lorenz_shifted_jacobian(theta * h, *old) @ rows[1:].T
            if theta < 1:
                tangents = np.linalg.solve(lorenz_shifted_jacobian((theta - 1) * h, *new), tangents)
            rows[1:] = tangents.T

    def digest(self, state):
        return list(state)


class Decay:
    """Component c decays at rate c + 1, by backward Euler, and feeds the next one."""

    def __init__(self, nt=10, T=5, width=1, source=0):
        self.times, self.rates = time_grid(T, nt), np.arange(1, width + 1)
        self.stop, self.source = T, source

    def supply(self, start, stop):
        return (stop - start) * self.source * (1 + math.cos(2 * math.pi * stop / self.stop))

    def initial(self, t):
        return np.full(len(self.rates), 1.0 if t == 0 else 0.456)

    def step(self, rows, start, stop, level, forcing):
        rows[:, 1:] += (stop - start) * rows[:, :-1]
        if forcing is not None:
            rows[0] += forcing
        rows[0, 0] += self.supply(start, stop)
        rows /= 1 + (stop - start) * self.rates

    def residual(self, left, right, start, stop):
        result = (1 + (stop - start) * self.rates) * right - left
        result[:, 1:] -= (stop - start) * left[:, :-1]
        result[0, 0] -= self.supply(start, stop)
        return result


def build_model(problem_type, settings, model_type=Model, options_type=Options):
    names = {option.name for option in fields(options_type)}
    problem = problem_type(**{key: value for key, value in settings.items() if key not in names})
    options = options_type(**{key: settings[key] for key in names & settings.keys()})
    return model_type(problem, options)


def predict_driver(problem="heat", **settings):
    """What driver.c should print for these arguments."""
    problem_type = {"heat": Heat, "lorenz": Lorenz}[problem]
    model = build_model(problem_type, {"coarselv": 1} | settings).drive()
    exponents = np.zeros(3)
    for growth in model.growth.values() if model.options.exponents else []:
        exponents[: len(growth)] += np.array(growth) / model.problem.stop
    kinds = [event[0] for event in model.events]
    return {
        "levels": len(model.levels),
        "iterations": model.iter,
        "residuals": model.history[: model.iter],
        "last": model.problem.digest(model.shown[len(model.fine.times) - 1]),
        "exponents": list(exponents),
        "points": kinds.count("access"),
        "leaked": 0,
        "steps": kinds.count("step"),
    }
