"""The `pybraid` command."""

import contextlib
import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from pybraid._command import analysing, plotting, solving
from pybraid._command.arguments import build_parser
from pybraid._command.summary import complain
from pybraid._team import Team
from pybraid._world import world

CONVERGED, NOT_CONVERGED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
COMMANDS = {"lyapunov": analysing.run, "plot": plotting.run}  # the rest name a problem to solve


def main(argv: Sequence[str] | None = None) -> int:
    team = _join_world()
    try:
        options = _parse(argv, team)
        succeeded = COMMANDS.get(options.command, solving.run)(options, team)
    except (TypeError, ValueError, MemoryError, OSError) as error:
        complain(team, f"error: {str(error) or 'out of memory'}")
        return BAD_INPUT
    except KeyboardInterrupt:
        complain(team, "interrupted")
        return INTERRUPTED
    return CONVERGED if succeeded else NOT_CONVERGED


def _join_world() -> Team:
    with warnings.catch_warnings(record=True) as caught:
        team = Team(world())
    for warning in caught:
        complain(team, f"warning: {warning.message}")
    return team


def _parse(argv: Sequence[str] | None, team: Team) -> Namespace:
    # Every rank reads the arguments, but one copy of the help is enough.
    with contextlib.redirect_stdout(sys.stdout if team.rank == 0 else io.StringIO()):
        return build_parser().parse_args(argv)
