"""The flags of the `pybraid` command."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable
from dataclasses import fields
from typing import NoReturn

from pybraid._cli import library
from pybraid._methods.catalogue import METHODS
from pybraid._version import __version__
from pybraid.problems._registry import REGISTRY, Registration


class Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Leave the reporting to the caller, who knows which rank should print."""
        raise ValueError(f"{message} (see {self.prog} --help)")


def build_parser() -> Parser:
    parser = Parser(
        prog="pybraid",
        description="Integrate a chaotic system, parallel in time. Run it under mpiexec.",
        epilog="Exit status: 0 converged, 1 not converged, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pybraid {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in REGISTRY.items():
        subparser = commands.add_parser(
            name,
            help=f"solve {command.title}",
            description=f"Solve {command.title}. What is left out gets a default that suits it.",
            epilog=parser.epilog,
            allow_abbrev=False,
        )
        subparser.set_defaults(problem=name)
        _add_problem_flags(subparser, command, command.lyapunov_times, "2048 per Lyapunov time")
        _add_solver_flags(subparser)
        _add_delta_flags(subparser, is_solve=True)
        _add_run_flags(subparser)
    _add_analyses(
        commands.add_parser("lyapunov", help="find Lyapunov exponents", allow_abbrev=False)
    )
    _add_plot_flags(
        commands.add_parser(
            "plot",
            help="draw a stored result",
            description="Draw a file that --output has written, or is writing.",
            allow_abbrev=False,
        )
    )
    commands.add_parser("info", help="print the core, MPI, vector instructions and sparse solver")
    library.add_flags(
        commands.add_parser("build-library", help="build the C library", allow_abbrev=False)
    )
    return parser


def _add_analyses(parser: Parser) -> None:
    problems = parser.add_subparsers(dest="problem", required=True)
    for name, command in REGISTRY.items():
        subparser = problems.add_parser(
            name,
            help=f"of {command.title}",
            description=f"Find the leading Lyapunov exponents of {command.title}.",
            allow_abbrev=False,
        )
        steps = f"steps of {command.spectrum_step}"
        _add_problem_flags(subparser, command, command.spectrum_times, steps)
        _add_analysis_flags(subparser)
        _add_solver_flags(subparser)
        _add_delta_flags(subparser, is_solve=False)
        _add_output_flags(subparser, "write the spectrum and the vectors to an HDF5 file")


def _add_analysis_flags(parser: Parser) -> None:
    add = parser.add_argument_group("analysis").add_argument
    add("--rank", type=int, help="the number of exponents (default: enough for the dimension)")
    add("--transient", type=float, metavar="T", help="time to discard (default: a tenth)")
    add("--finite-time", type=float, metavar="T", help="the interval of finite-time exponents")
    add("--vectors", choices=["backward", "covariant"], help="store them in --output")
    add("--times", type=float, nargs="+", metavar="T", help="at these times (default: 101)")
    add("--orthonormalize-every", type=int, metavar="STEPS", help="(default: as needed)")
    add("--join-tol", type=float, metavar="TOL", help="the mismatch that slices may keep")


def _add_plot_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("file", help="the HDF5 file")
    add("--plot", "--output", metavar="PICTURE", help="(default: the file's name, with .png)")
    add("--overwrite", action=BooleanOptionalAction, help="replace the default picture")


def _add_problem_flags(parser: Parser, command: Registration, times: float, steps: str) -> None:
    group = parser.add_argument_group("problem")
    for field in fields(command.kind):
        group.add_argument(
            f"--{field.name}",
            type=int if isinstance(field.default, int) else float,
            help=f"{command.parameters[field.name]} (default: {field.default:.4g})",
        )
    span = group.add_mutually_exclusive_group()
    span.add_argument(
        "--lyapunov-times",
        type=float,
        metavar="N",
        help=f"the span, in times of tenfold error growth (default: {times})",
    )
    span.add_argument("--time", type=float, metavar="T", help="the span, in plain units")
    group.add_argument("--steps", type=int, help=f"time steps (default: {steps})")
    group.add_argument("--method", choices=METHODS, help="the Runge-Kutta method")
    group.add_argument(
        "--initial", metavar="FILE", help="the start: text, .npy, or an --output file"
    )


def _add_solver_flags(parser: Parser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add("--levels", type=int, help="time grids; 1 steps in sequence")
    add("--coarsening", type=int, nargs="+", metavar="M", help="factors; the last is repeated")
    add("--relaxation", choices=["F", "FCF"], help="the sweeps before each restriction")
    add("--cycle", choices=["V", "F"], help="the multigrid cycle")
    add("--theta", action=BooleanOptionalAction, help="theta methods on coarse levels")
    add("--tol", type=float, help="absolute tolerance on the residual")
    add("--max-iterations", type=int, metavar="N", help="for each window")
    add("--lock", action=BooleanOptionalAction, help="freeze converged points (default: on)")
    add("--window", type=int, metavar="STEPS", help="solve so many steps at a time")


def _add_delta_flags(parser: Parser, is_solve: bool) -> None:
    add = parser.add_argument_group("Delta correction").add_argument
    if is_solve:
        add("--rank", type=int, help="Lyapunov vectors; 0 turns the correction off")
        add("--lyapunov", action=BooleanOptionalAction, default=False, help="print their exponents")
    add("--defer-level", type=int, metavar="LEVEL", help="the first level that computes it")
    add("--coarse-vectors", action=BooleanOptionalAction, help="evolve them on the coarsest level")
    add("--relax-vectors", action=BooleanOptionalAction, help="evolve them during relaxation")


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
    add("--save-every", type=int, metavar="K", help="keep every K-th state only")
    add("--resume", nargs="?", const=True, metavar="FILE", help="continue it, if it exists")
    add("--no-resume", dest="resume", action="store_const", const=None, help="do not")
