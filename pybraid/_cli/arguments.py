"""The flags of the command. Those of problems and options follow from their declarations."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, _ArgumentGroup, _SubParsersAction
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NoReturn

from pybraid._cli import library
from pybraid._model.settings import OPTIONS
from pybraid._version import __version__
from pybraid.problems._registry import REGISTRY, Registration

EXIT_STATUS = "Exit status: 0 converged, 1 not converged, 2 bad input."
GROUP_TITLES = {"solver": "solver", "delta": "Delta correction"}


class Parser(ArgumentParser):
    def __init__(self, **details: Any) -> None:
        super().__init__(**details, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        """Leave the reporting to the caller, who knows which rank should print."""
        raise ValueError(f"{message} (see {self.prog} --help)")


def build_parser() -> Parser:
    parser = Parser(
        prog="pybraid",
        description="Integrate a chaotic system, parallel in time. Run it under mpiexec.",
        epilog=EXIT_STATUS,
    )
    parser.add_argument("--version", action="version", version=f"pybraid {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for command in REGISTRY.values():
        _add_solve(commands, command)
    _add_analyses(commands.add_parser("lyapunov", help="find Lyapunov exponents"))
    _add_plot_flags(
        commands.add_parser(
            "plot",
            help="draw a stored result",
            description="Draw a file that --output has written, or is writing.",
        )
    )
    commands.add_parser("info", help="print the core, MPI, vector instructions and sparse solver")
    library.add_flags(commands.add_parser("build-library", help="build the C library"))
    return parser


def _add_solve(commands: _SubParsersAction[Parser], command: Registration) -> None:
    parser = commands.add_parser(
        command.command,
        help=f"solve {command.title}",
        description=f"Solve {command.title}. What is left out gets a default that suits it.",
        epilog=EXIT_STATUS,
    )
    parser.set_defaults(problem=command.command)
    group = _add_problem_flags(parser, command, command.lyapunov_times, "2048 per Lyapunov time")
    _add_option_flags(parser, group)
    _add_run_flags(parser)


def _add_analyses(parser: Parser) -> None:
    problems = parser.add_subparsers(dest="problem", required=True)
    for name, command in REGISTRY.items():
        subparser = problems.add_parser(
            name,
            help=f"of {command.title}",
            description=f"Find the leading Lyapunov exponents of {command.title}.",
        )
        steps = f"steps of {command.spectrum_step}"
        group = _add_problem_flags(subparser, command, command.spectrum_times, steps)
        _add_analysis_flags(subparser)
        _add_option_flags(subparser, group, without="rank")  # which counts the exponents here
        _add_output_flags(subparser, "write the spectrum and the vectors to an HDF5 file")


def _add_analysis_flags(parser: Parser) -> None:
    add = parser.add_argument_group("analysis").add_argument
    add("--rank", type=int, help="the number of exponents (default: enough for the dimension)")
    add("--transient", type=float, metavar="T", help="time to discard (default: a tenth)")
    add("--finite-time", type=float, metavar="T", help="the interval of finite-time exponents")
    add("--vectors", choices=["backward", "covariant"], help="store them in --output")
    add("--times", type=float, nargs="+", metavar="T", help="at these times (default: 101)")
    add("--orthonormalize-every", type=int, metavar="STEPS", help="(default: as needed)")
    add("--join-tol", type=float, metavar="TOL", help="the mismatch allowed between time slices")


def _add_plot_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("file", help="the HDF5 file")
    add("--plot", "--output", metavar="PICTURE", help="(default: the file's name, with .png)")
    add("--overwrite", action=BooleanOptionalAction, help="replace the default picture")


def _add_problem_flags(
    parser: Parser, command: Registration, times: float, steps: str
) -> _ArgumentGroup:
    group = parser.add_argument_group("problem")
    for field in fields(command.kind):
        shown = f"{field.default:.4g}" if isinstance(field.default, float) else field.default
        help = f"{command.parameters[field.name]} (default: {shown})"
        group.add_argument(_flag(field.name), help=help, **_takes(type(field.default)))
    span = group.add_mutually_exclusive_group()
    span.add_argument(
        "--lyapunov-times",
        type=float,
        metavar="N",
        help=f"the span, in times of tenfold error growth (default: {times})",
    )
    span.add_argument("--time", type=float, metavar="T", help="the span, in plain units")
    group.add_argument("--steps", type=int, help=f"time steps (default: {steps})")
    group.add_argument(
        "--initial", metavar="FILE", help="the start: text, .npy, or an --output file"
    )
    return group


def _add_option_flags(parser: Parser, problem: _ArgumentGroup, without: str = "") -> None:
    """A flag for each option of the solver."""
    groups = {"problem": problem}
    groups |= {name: parser.add_argument_group(title) for name, title in GROUP_TITLES.items()}
    for name, option in OPTIONS.items():
        if name != without:
            details = _takes(option.kind)
            if option.kind is not bool:
                details |= {"choices": option.choices, "metavar": option.metavar}
                details |= {"nargs": "+" if option.many else None}
            groups[option.group].add_argument(_flag(name), help=option.help, **details)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _takes(kind: Callable[[str], Any]) -> dict[str, Any]:
    return {"action": BooleanOptionalAction} if kind is bool else {"type": kind}


def _add_output_flags(parser: Parser, output: str) -> Callable[..., object]:
    add = parser.add_argument_group("output").add_argument
    add("--json", action=BooleanOptionalAction, help="print one JSON object, not a summary")
    add("--progress", action=BooleanOptionalAction, default=True, help="report on standard error")
    add("--plot", metavar="FILE", help="save a picture (.png, .pdf, .svg, ...)")
    add("--output", metavar="FILE", help=output)
    add("--overwrite", action=BooleanOptionalAction, default=False, help="replace that file")
    return add


def _add_run_flags(parser: Parser) -> None:
    add = _add_output_flags(parser, "write the states to an HDF5 file, window by window")
    add("--lyapunov", action=BooleanOptionalAction, default=False, help="print Lyapunov exponents")
    add("--save-every", type=int, metavar="K", help="keep every K-th state only")
    add("--resume", nargs="?", const=True, metavar="FILE", help="continue it, if it exists")
    add("--no-resume", dest="resume", action="store_const", const=None, help="do not resume")
