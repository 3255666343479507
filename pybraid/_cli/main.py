"""The `pybraid` command."""

import contextlib
import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from pybraid._cli import analysing, info, library, plotting, solving
from pybraid._cli.arguments import build_parser
from pybraid._cli.printing import notify
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.startup import comm_world

CONVERGED, NOT_CONVERGED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130
# Every other subcommand is the name of a problem to solve.
COMMANDS = {
    "lyapunov": analysing.run,
    "plot": plotting.run,
    "info": info.run,
    "build-library": library.run,
}


def main(argv: Sequence[str] | None = None) -> int:
    with warnings.catch_warnings(record=True) as early:
        warnings.simplefilter("default", UserWarning)
        communicator = Communicator(comm_world())
        warnings.showwarning = lambda text, *_, **__: notify(communicator, f"warning: {text}")
        for warning in early:
            notify(communicator, f"warning: {warning.message}")
        return _run(argv, communicator)


def _run(argv: Sequence[str] | None, communicator: Communicator) -> int:
    try:
        options = _parse(argv, communicator)
        succeeded = COMMANDS.get(options.command, solving.run)(options, communicator)
    except (TypeError, ValueError, MemoryError, OSError) as error:
        notify(communicator, f"error: {str(error) or 'out of memory'}")
        return BAD_INPUT
    except KeyboardInterrupt:
        notify(communicator, "interrupted")
        return INTERRUPTED
    return CONVERGED if succeeded else NOT_CONVERGED


def _parse(argv: Sequence[str] | None, communicator: Communicator) -> Namespace:
    # Every rank reads the arguments, but one copy of the help is enough.
    with contextlib.redirect_stdout(sys.stdout if communicator.rank == 0 else io.StringIO()):
        return build_parser().parse_args(argv)
