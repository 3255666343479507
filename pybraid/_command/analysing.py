"""`pybraid lyapunov`."""

import json
from argparse import Namespace
from functools import partial
from pathlib import Path

from pybraid import _checks
from pybraid._command import plotting
from pybraid._command.arguments import PROBLEMS
from pybraid._command.case import problem_of, read_initial, requested_time
from pybraid._command.spectrum_summary import spectrum_as_json, spectrum_summary
from pybraid._command.summary import complain
from pybraid._command.timing import timed
from pybraid._lyapunov.analysis import lyapunov
from pybraid._settings import CHECKS
from pybraid._team import Team

KEYWORDS = ("transient", "finite_time", "vectors", "times", "orthonormalize_every", "join_tol")


def run(options: Namespace, team: Team) -> bool:
    """The figures are printed before any file is written, so that a full disk cannot lose them."""
    with team.failing_together():
        problem = problem_of(options, {})
        default_time = PROBLEMS[options.problem].spectrum_times * problem.lyapunov_time
        span = 0.0, requested_time(problem, options) or default_time
        start = problem._generic_state()
        if team.rank == 0:  # whose start counts
            start = read_initial(options, problem, start)
            _check_output(options)
    plotting.check_picture(options.plot, team)
    keywords = {name: getattr(options, name) for name in (*CHECKS, *KEYWORDS, "steps", "progress")}
    spectrum, seconds, doubts = timed(partial(lyapunov, problem, span, start, **keywords), team)
    if team.rank == 0 and options.json:
        figures = spectrum_as_json(spectrum) | {"seconds": seconds, "warnings": doubts}
        print(json.dumps(figures, allow_nan=False), flush=True)
    elif team.rank == 0:
        print(spectrum_summary(problem, spectrum, seconds), flush=True)
    for doubt in doubts:
        complain(team, f"warning: {doubt}" if spectrum.converged else doubt)
    if options.output is not None:
        spectrum.save(options.output, options.overwrite)
    if options.plot is not None:
        plotting.plot_spectrum(spectrum, options.plot, team)
    return spectrum.converged


def _check_output(options: Namespace) -> None:
    if options.output is not None:
        _checks.destination(Path(options.output), options.overwrite)
    elif options.vectors is not None:
        raise ValueError("--vectors needs --output, the file that takes them")
