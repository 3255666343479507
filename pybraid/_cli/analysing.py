"""`pybraid lyapunov`."""

import json
from argparse import Namespace
from functools import partial
from pathlib import Path

from pybraid._api.lyapunov import lyapunov
from pybraid._cli import plotting
from pybraid._cli.initial_value_problem import problem_of, read_initial, requested_time
from pybraid._cli.printing import notify
from pybraid._cli.spectrum_summary import spectrum_as_json, spectrum_summary
from pybraid._cli.timing import timed
from pybraid._model import checks
from pybraid._model.settings import OPTIONS
from pybraid._parallel.communicator import Communicator
from pybraid.problems._registry import REGISTRY, registration_of

KEYWORDS = ("transient", "finite_time", "vectors", "times", "orthonormalize_every", "join_tol")


def run(options: Namespace, communicator: Communicator) -> bool:
    """The figures are printed before any file is written, so that a full disk cannot lose them."""
    with communicator.failing_together():
        problem = problem_of(options, {})
        default_time = REGISTRY[options.problem].spectrum_times * problem.lyapunov_time
        span = 0.0, requested_time(problem, options) or default_time
        start = registration_of(problem).generic_state(problem)
        if communicator.rank == 0:  # the other ranks get rank 0's start
            start = read_initial(options, problem, start)
            _check_output(options)
    plotting.check_picture(options.plot, communicator)
    keywords = {name: getattr(options, name) for name in (*OPTIONS, *KEYWORDS, "steps", "progress")}
    spectrum, seconds, warnings = timed(
        partial(lyapunov, problem, span, start, **keywords), communicator
    )
    if communicator.rank == 0 and options.json:
        figures = spectrum_as_json(spectrum) | {"seconds": seconds, "warnings": warnings}
        print(json.dumps(figures, allow_nan=False), flush=True)
    elif communicator.rank == 0:
        print(spectrum_summary(problem, spectrum, seconds), flush=True)
    for warning in warnings:
        notify(communicator, f"warning: {warning}" if spectrum.converged else warning)
    if options.output is not None:
        spectrum.save(options.output, options.overwrite)
    if options.plot is not None:
        plotting.plot_spectrum(spectrum, options.plot, communicator)
    return spectrum.converged


def _check_output(options: Namespace) -> None:
    if options.output is not None:
        checks.destination(Path(options.output), options.overwrite)
    elif options.vectors is not None:
        raise ValueError("--vectors needs --output, the file that takes them")
