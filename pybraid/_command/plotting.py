"""`pybraid plot` and `--plot`. Only rank 0 loads Matplotlib, which is slow to load."""

import math
from argparse import Namespace
from pathlib import Path

from pybraid import _checks
from pybraid._command.summary import complain
from pybraid._load import read_result
from pybraid._result import Result
from pybraid._team import Team
from pybraid.problems._problem import Problem

MOST_NUMBERS, FEWEST_STATES = 2**21, 1000  # that a picture is drawn from


def run(options: Namespace, team: Team) -> bool:
    source = Path(options.file)
    picture = options.plot or str(source.with_suffix(".png"))
    check_picture(picture, team, overwrite=options.overwrite or options.plot is not None)
    plot_file(source, picture, team)
    complain(team, f"wrote {picture}")
    return True


def thinning(steps: int, dimension: int) -> int:
    """Every how many states a picture needs."""
    return math.ceil(steps / max(MOST_NUMBERS // dimension, FEWEST_STATES)) if steps > 0 else 1


def check_picture(picture: str | None, team: Team, overwrite: bool = True) -> None:
    with team.failing_together():
        if team.rank == 0 and picture is not None:
            from pybraid._command.plot import check_format

            check_format(picture)
            _checks.destination(Path(picture), overwrite)


def plot_result(problem: Problem, result: Result, picture: str, team: Team) -> None:
    whole = result.gather()
    with team.failing_together():
        if whole is not None:
            from pybraid._command.plot import draw

            draw(problem, whole).savefig(picture)


def plot_file(source: Path, picture: str, team: Team) -> None:
    with team.failing_together():
        if team.rank == 0:
            from pybraid._command.plot import draw
            from pybraid._storage.format import opened
            from pybraid._storage.subject import Subject

            with opened(source) as file:
                subject = Subject.read(file)
                result = read_result(file, thinning(len(file["t"]) - 1, subject.y0.size))
            if not len(result.t):
                raise ValueError(f"{source} holds no states to draw. {result.message}")
            draw(subject.built_in, result).savefig(picture)
