"""`pybraid plot` and `--plot`. Only rank 0 loads Matplotlib, which is slow to load."""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pybraid._api.load import read_result, read_summary
from pybraid._cli.printing import notify
from pybraid._model import checks
from pybraid._model.result import Result
from pybraid._model.spectrum import Spectrum
from pybraid._parallel.communicator import Communicator
from pybraid.problems._problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NUMBERS, FEWEST_STATES = 2**21, 1000  # that a picture is drawn from


def run(options: Namespace, communicator: Communicator) -> bool:
    source = Path(options.file)
    picture = options.plot or str(source.with_suffix(".png"))
    check_picture(picture, communicator, overwrite=options.overwrite or options.plot is not None)
    plot_file(source, picture, communicator)
    notify(communicator, f"wrote {picture}")
    return True


def thinning(steps: int, dimension: int) -> int:
    """The k for which every k-th state is enough for a picture."""
    return math.ceil(steps / max(MOST_NUMBERS // dimension, FEWEST_STATES)) if steps > 0 else 1


def check_picture(picture: str | None, communicator: Communicator, overwrite: bool = True) -> None:
    with communicator.failing_together():
        if communicator.rank == 0 and picture is not None:
            from pybraid._cli.trajectory_plot import check_format

            check_format(picture)
            checks.destination(Path(picture), overwrite)


def plot_result(problem: Problem, result: Result, picture: str, communicator: Communicator) -> None:
    whole = result.gather()
    with communicator.failing_together():
        if whole is not None:
            from pybraid._cli.trajectory_plot import draw

            draw(problem, whole).savefig(picture)


def plot_spectrum(spectrum: Spectrum, picture: str, communicator: Communicator) -> None:
    with communicator.failing_together():
        if communicator.rank == 0:
            from pybraid._cli.spectrum_plot import draw_spectrum

            draw_spectrum(spectrum).savefig(picture)


def plot_file(source: Path, picture: str, communicator: Communicator) -> None:
    with communicator.failing_together():
        if communicator.rank == 0:
            _figure_of(source).savefig(picture)


def _figure_of(source: Path) -> "Figure":
    from pybraid._cli.spectrum_plot import draw_spectrum
    from pybraid._cli.trajectory_plot import draw

    stored = read_summary(source, with_vectors=False)
    if isinstance(stored, Spectrum):
        return draw_spectrum(stored)
    result = read_result(source, stored, thinning(stored.rows - 1, stored.identity.y0.size))
    if not len(result.t):
        raise ValueError(f"{source} holds no states to draw. {result.message}")
    real = stored.identity.coordinates.solver_states  # a complex entry is drawn as two real ones
    result = replace(result, _states=(result.t, real(result.y)), last=real(result.last))
    return draw(stored.identity.built_in, result)
