"""The subcommands that solve a built-in problem, such as `pybraid lorenz`."""

import json
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from pybraid._api.solve import solve
from pybraid._cli import plotting
from pybraid._cli.initial_value_problem import InitialValueProblem, problem_from_flags
from pybraid._cli.printing import notify
from pybraid._cli.spectrum_summary import exponent_table, figures_as_json
from pybraid._cli.timing import timed
from pybraid._cli.trajectory_summary import as_json, summary
from pybraid._model.checks import LARGEST_INDEX
from pybraid._model.result import Result
from pybraid._model.settings import OPTIONS
from pybraid._parallel.communicator import Communicator


def run(options: Namespace, communicator: Communicator) -> bool:
    output = _output(options)
    ivp = problem_from_flags(options, communicator, output if options.resume else None)
    plotting.check_picture(options.plot, communicator)
    work = partial(solve, ivp.problem, ivp.span, ivp.start, steps=ivp.steps)
    result, seconds, warnings = timed(
        partial(work, **_keywords(options, ivp, output)), communicator
    )
    if communicator.rank == 0:
        print(_report(ivp, result, seconds, options.json), flush=True)
    for text in [result.message] * (result.fell_back and result.converged) + warnings:
        notify(communicator, text)
    if options.plot is not None and output is not None:
        plotting.plot_file(output, options.plot, communicator)
    elif options.plot is not None:
        plotting.plot_result(ivp.problem, result, options.plot, communicator)
    return result.converged


def _report(ivp: InitialValueProblem, result: Result, seconds: float, as_object: bool) -> str:
    spectrum = result.spectrum
    if as_object:
        figures = figures_as_json(spectrum) if spectrum else {}
        return json.dumps(as_json(result, seconds) | figures, allow_nan=False)
    table = f"\n\n{exponent_table(spectrum)}" if spectrum and spectrum.converged else ""
    return summary(ivp, result, seconds) + table


def _output(options: Namespace) -> Path | None:
    """`--resume FILE` is short for `--output FILE --resume`."""
    names = {Path(name) for name in (options.output, options.resume) if isinstance(name, str)}
    if len(names) > 1:
        raise ValueError("--resume continues a file in place, so --output cannot name another")
    if options.resume and not names:
        raise ValueError("--resume needs a file, after it or after --output")
    if options.save_every is not None and not names and options.plot is None:
        raise ValueError("--save-every needs --output")
    return names.pop() if names else None


def _keywords(options: Namespace, ivp: InitialValueProblem, output: Path | None) -> dict[str, Any]:
    names = [*OPTIONS, "lyapunov", "progress", "save_every", "overwrite"]
    keywords = {name: getattr(options, name) for name in names}
    if output is not None:
        return keywords | {"output": output, "resume": bool(options.resume)}
    if options.plot is None:
        return keywords | {"callback": lambda t, y: None, "save_every": LARGEST_INDEX}
    if options.save_every is None:
        keywords["save_every"] = plotting.thinning(ivp.steps, ivp.problem.dimension)
    return keywords
