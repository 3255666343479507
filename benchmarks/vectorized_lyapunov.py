"""Print the gain of `lyapunov(..., vectorized=True)` over the same call without it, on one core."""

import argparse
import statistics
import time

import numpy as np

import pybraid

STEP = 0.005


def lorenz(t, u):
    x, y, z = u
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def timed(span: float, vectorized: bool) -> tuple[float, pybraid.Spectrum]:
    started = time.process_time()
    spectrum = pybraid.lyapunov(
        lorenz, (0, span), [-5, -7, 20], steps=round(span / STEP), vectorized=vectorized
    )
    assert spectrum.converged
    return time.process_time() - started, spectrum


def lyapunov_speedup(span: float = 200, repeats: int = 3) -> float:
    """Lorenz as a NumPy f, by RK4. The median ratio of the CPU times of alternating calls."""
    timed(1, True)  # loads SciPy
    ratios = []
    for _ in range(repeats):
        (plain, reference), (batched, spectrum) = timed(span, False), timed(span, True)
        errors = np.hypot(reference.standard_error, spectrum.standard_error)
        assert (np.abs(spectrum.exponents - reference.exponents) < 5 * errors).all()
        ratios.append(plain / batched)
    return statistics.median(ratios)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--span", type=float, default=200, help="a Lyapunov time is about 2.5")
    parser.add_argument("--repeats", type=int, default=3)
    print(f"{lyapunov_speedup(**vars(parser.parse_args())):.1f} times as fast as not vectorized")
