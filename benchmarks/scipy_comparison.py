"""Compare with SciPy's solve_ivp on one core. Times are CPU times, the least of several runs.

accuracy: the error of `solve` with two or more levels, over SciPy's at the same tolerances.
time: the time of `pybraid.solve_ivp`, over SciPy's for the same call.
lorenz: 40 Lyapunov times at tolerances of 1e-10, against SciPy's quicker form of the call.
"""

import argparse
import time
from functools import partial

import numpy as np
import scipy.integrate
from classic_problems import PROBLEMS, lorenz

import pybraid

SAMPLES = 50  # times at which the error is measured


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*titles):
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def cases(names):
    for name, problem in PROBLEMS.items():
        for method in problem.methods if not names or name in names else ():
            yield name, problem, method


def keywords(problem, method, rtol):
    return {"method": method, "rtol": rtol, "atol": rtol * problem.atol_share}


def error_ratio(problem, method, rtol, reference, vectorized):
    """Each entry is measured against its own largest size."""

    def error(y):
        return (np.abs(y - reference.y).max(axis=1) / np.abs(reference.y).max(axis=1)).max()

    given = keywords(problem, method, rtol) | {"t_eval": reference.t}
    theirs = scipy.integrate.solve_ivp(*problem[:3], **given)
    ours = pybraid.solve(*problem[:3], vectorized=vectorized, **given)
    assert ours.converged and theirs.success
    stepped = ours.windows[ours.windows.levels == 1]
    share = stepped.steps.sum() / ours.windows.steps.sum()
    note = f" ({share:.0%} in sequence, from t = {stepped.start[0]:.4g})" if len(stepped) else ""
    return f"{error(ours.y.T) / error(theirs.y):.2g}{note}"


def accuracy(options):
    print_head("Problem", "Method", *(f"rtol = {rtol:g}" for rtol in options.tolerances))
    for name, problem, method in cases(options.problems):
        tight = keywords(problem, "Radau" if problem.methods == ("Radau",) else "DOP853", 3e-14)
        tight |= {"rtol": 1e-12} if tight["method"] == "Radau" else {}
        times = np.linspace(*problem.t_span, SAMPLES)
        reference = scipy.integrate.solve_ivp(*problem[:3], t_eval=times, **tight)
        ratio = partial(error_ratio, problem, method, reference=reference)
        print_row(
            name,
            method,
            *(ratio(rtol, vectorized=not options.plain) for rtol in options.tolerances),
        )


def least_times(calls, repeats):
    """The calls take turns, so that a change in the machine's load falls on all."""
    times, results = np.empty((repeats, len(calls))), {}
    for repeat, place in np.ndindex(times.shape):
        start = time.process_time()
        results[place] = calls[place]()
        times[repeat, place] = time.process_time() - start
    return times.min(axis=0), results


def time_ratio(problem, method, rtol, options):
    given = keywords(problem, method, rtol) | {"vectorized": not options.plain}
    solvers = scipy.integrate.solve_ivp, pybraid.solve_ivp
    calls = [partial(solver, *problem[:3], **given) for solver in solvers]
    (theirs, ours), results = least_times(calls, options.repeats)
    mark = "" if ours <= 1.3 * theirs + 0.02 else ", over 1.3 times plus 20 ms"
    return f"{ours / theirs:.2f} of {1000 * theirs:.0f} ms ({results[1].solver}{mark})"


def times(options):
    print_head("Problem", "Method", *(f"rtol = {rtol:g}" for rtol in options.tolerances))
    for name, problem, method in cases(options.problems):
        print_row(
            name,
            method,
            *(time_ratio(problem, method, rtol, options) for rtol in options.tolerances),
        )


def largest_local_error(result, tolerance):
    """Of all steps, against steps of rk4 of at most 5e-5, as a share of the tolerance."""
    substeps = int(np.diff(result.t).max() / 5e-5) + 1
    y, h = result.y[:, :-1].copy(), np.diff(result.t) / substeps
    for _ in range(substeps):
        k1 = lorenz(0, y)
        k2 = lorenz(0, y + h / 2 * k1)
        k3 = lorenz(0, y + h / 2 * k2)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + lorenz(0, y + h * k3))
    scaled = (result.y[:, 1:] - y) / (tolerance * (1 + np.abs(y)))
    return float(np.sqrt((scaled**2).mean(axis=0)).max())


def long_lorenz(options):
    print_head("Method", "SciPy", "pybraid", "Speed-up", "Steps", "Largest local error")
    problem = lorenz, (0, 40 * pybraid.problems.Lorenz().lyapunov_time), [-8, 8, 27]
    for method in ("RK45", "DOP853"):
        given = {"method": method, "rtol": 1e-10, "atol": 1e-10}
        calls = [
            partial(scipy.integrate.solve_ivp, *problem, **given),
            partial(scipy.integrate.solve_ivp, *problem, **given, vectorized=True),
            partial(pybraid.solve_ivp, *problem, **given, vectorized=True),
        ]
        (*theirs, ours), results = least_times(calls, options.repeats)
        pair = results[0], results[2]
        steps = " and ".join(str(len(result.t) - 1) for result in pair)
        errors = " and ".join(f"{largest_local_error(result, 1e-10):.2g}" for result in pair)
        milliseconds = (f"{1000 * seconds:.0f} ms" for seconds in (min(theirs), ours))
        print_row(method, *milliseconds, f"{min(theirs) / ours:.1f}", steps, errors)


def warm_up():
    """The first call with each method loads modules and checks order conditions."""
    for method in ("RK23", "RK45", "DOP853", "Radau"):
        pybraid.solve(lorenz, (0, 0.1), [1, 1, 1], method=method, vectorized=True, t_eval=[0.05])


STUDIES = {"accuracy": accuracy, "time": times, "lorenz": long_lorenz}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, metavar="NAME")
    parser.add_argument("--tolerances", nargs="+", type=float, default=[1e-3, 1e-6, 1e-9])
    parser.add_argument("--plain", action="store_true", help="without vectorized=True")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warm_up()
    STUDIES[arguments.study](arguments)
