"""`pybraid lorenz`, `pybraid ks` and `pybraid lorenz96`."""

import json
import time
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from pybraid._checks import LARGEST_INDEX
from pybraid._command import plotting
from pybraid._command.case import Case, case_of
from pybraid._command.summary import as_json, complain, summary
from pybraid._result import ConvergenceWarning, Result
from pybraid._settings import CHECKS
from pybraid._solve import solve
from pybraid._team import Team


def run(options: Namespace, team: Team) -> bool:
    output = _output(options)
    case = case_of(options, team, output if options.resume else None)
    plotting.check_picture(options.plot, team)
    result, seconds = _timed_solve(case, _keywords(options, case, output), team)
    if team.rank == 0 and options.json:
        print(json.dumps(as_json(result, seconds), allow_nan=False), flush=True)
    elif team.rank == 0:
        print(summary(case, result, seconds), flush=True)
    if result.fell_back or not result.converged:
        complain(team, result.message)
    if options.plot is not None and output is not None:
        plotting.plot_file(output, options.plot, team)
    elif options.plot is not None:
        plotting.plot_result(case.problem, result, options.plot, team)
    return result.converged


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


def _keywords(options: Namespace, case: Case, output: Path | None) -> dict[str, Any]:
    names = [*CHECKS, "progress", "save_every", "overwrite"]
    keywords = {name: getattr(options, name) for name in names}
    if output is not None:
        return keywords | {"output": output, "resume": bool(options.resume)}
    if options.plot is None:
        return keywords | {"callback": lambda t, y: None, "save_every": LARGEST_INDEX}
    if options.save_every is None:
        keywords["save_every"] = plotting.thinning(case.steps, case.problem.dimension)
    return keywords


def _timed_solve(case: Case, keywords: dict[str, Any], team: Team) -> tuple[Result, float]:
    team.all_gather(None)  # starts the clocks together
    started = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = solve(case.problem, case.span, case.start, steps=case.steps, **keywords)
    return result, max(team.all_gather(time.perf_counter() - started))
