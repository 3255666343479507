"""The `pybraid` command."""

import contextlib
import io
import json
import math
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields

from pybraid._arguments import PROBLEMS, build_parser
from pybraid._checks import positive
from pybraid._result import ConvergenceWarning, Result
from pybraid._settings import CHECKS
from pybraid._solve import solve
from pybraid._summary import as_json, last_state, summary
from pybraid._team import Team
from pybraid._world import world
from pybraid.problems._problem import Problem

CONVERGED, NOT_CONVERGED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
STEPS_PER_LYAPUNOV_TIME = 2048


def main(argv: Sequence[str] | None = None) -> int:
    team = _join_world()
    try:
        return _run(_parse(argv, team), team)
    except (TypeError, ValueError, MemoryError, OSError) as error:
        _complain(team, f"error: {str(error) or 'out of memory'}")
        return BAD_INPUT
    except KeyboardInterrupt:
        _complain(team, "interrupted")
        return INTERRUPTED


def _join_world() -> Team:
    with warnings.catch_warnings(record=True) as caught:
        team = Team(world())
    for warning in caught:
        _complain(team, f"warning: {warning.message}")
    return team


def _parse(argv: Sequence[str] | None, team: Team) -> Namespace:
    # Every rank reads the arguments, but one copy of the help is enough.
    with contextlib.redirect_stdout(sys.stdout if team.rank == 0 else io.StringIO()):
        return build_parser().parse_args(argv)


def _complain(team: Team, text: str) -> None:
    if team.rank == 0:
        print(f"pybraid: {text}", file=sys.stderr, flush=True)


def _run(options: Namespace, team: Team) -> int:
    kind = PROBLEMS[options.problem].kind
    problem = kind(**{field.name: getattr(options, field.name) for field in fields(kind)})
    span, steps = _span_and_steps(problem, options)
    if options.plot is not None:
        _check_plot_file(options.plot, team)
    result, seconds = _timed_solve(problem, span, steps, options, team)
    last = last_state(result)
    if team.rank == 0 and options.json:
        print(json.dumps(as_json(result, seconds, last), allow_nan=False), flush=True)
    elif team.rank == 0:
        print(summary(problem, span, result, seconds), flush=True)
    if result.settings.levels == 1 and options.levels != 1 and result.converged:
        _complain(team, "the steps are too long or too few to coarsen, so MGRIT was not used")
    if not result.converged:
        _complain(team, result.message)
    if options.plot is not None:
        _plot(problem, result, options.plot, team)
    return CONVERGED if result.converged else NOT_CONVERGED


def _span_and_steps(problem: Problem, options: Namespace) -> tuple[float, int]:
    if options.time is not None:
        span = positive("--time", options.time)
    else:
        span = positive("--lyapunov-times", options.lyapunov_times) * problem.lyapunov_time
    if options.steps is not None:
        return span, options.steps
    steps = min(span / problem.lyapunov_time * STEPS_PER_LYAPUNOV_TIME, sys.maxsize)
    return span, math.ceil(round(steps, 6)) or 1


def _timed_solve(
    problem: Problem, span: float, steps: int, options: Namespace, team: Team
) -> tuple[Result, float]:
    keywords = {name: getattr(options, name) for name in [*CHECKS, "progress"]}
    with team.failing_together():  # also starts the clocks together
        start = problem.initial_state()
    started = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = solve(problem, (0, span), start, steps=steps, **keywords)
    return result, max(team.all_gather(time.perf_counter() - started))


def _check_plot_file(path: str, team: Team) -> None:
    with team.failing_together():
        if team.rank == 0:
            from pybraid._plot import check_destination  # Matplotlib is slow to load

            check_destination(path)


def _plot(problem: Problem, result: Result, path: str, team: Team) -> None:
    whole = result.gather()
    with team.failing_together():
        if whole is not None:
            from pybraid._plot import draw

            draw(problem, whole).savefig(path)
