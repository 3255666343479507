"""Repeat the experiments of Vargas, Falgout, Günther and Schroder, "Multigrid Reduction in Time for
Chaotic Dynamical Systems". Runs alone or under mpiexec; docs/paper.md discusses the results."""

import argparse
import importlib
import os
import traceback
import warnings
from pathlib import Path

import numpy as np
from output import Output
from parallel import WORLD

import pybraid

# Each is a module. Its measure(quick) runs on all ranks, and its present(data, output) on rank 0.
EXPERIMENTS = ["counts", "starts", "rounding", "stall", "errors", "histories", "exponent", "ks"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python examples/paper", description=__doc__)
    names = ", ".join(EXPERIMENTS)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {names}; by default all")
    parser.add_argument("--folder", type=Path, default="build/paper", help="default: %(default)s")
    parser.add_argument("--quick", action="store_true", help="fewer cases, and a smaller KS mesh")
    options = parser.parse_args()
    problem = WORLD.bcast(prepare(options) if WORLD.rank == 0 else None)
    if problem:
        parser.error(problem) if WORLD.rank == 0 else parser.exit(2)
    return options


def prepare(options: argparse.Namespace) -> str | None:
    """Make the folder, or say what is wrong."""
    for name in options.names:
        if name not in EXPERIMENTS:
            return f"there is no experiment {name!r}; choose from {', '.join(EXPERIMENTS)}"
    try:
        options.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        return f"cannot make the folder {options.folder}: {error.strerror}"
    return None if os.access(options.folder, os.W_OK) else f"cannot write to {options.folder}"


def run(name: str, folder: Path, quick: bool) -> None:
    experiment = importlib.import_module(name)
    data = experiment.measure(quick)
    if WORLD.rank == 0:
        np.savez_compressed(folder / f"{name}.npz", **data)
        output = Output(folder, name, experiment.__doc__.splitlines()[0], quick)
        experiment.present(data, output)
        output.finish()


def main() -> None:
    options = parse_arguments()
    # Solves that stall or diverge are among the results, and the tables mark them.
    warnings.simplefilter("ignore", pybraid.ConvergenceWarning)
    try:
        for name in options.names or EXPERIMENTS:
            run(name, options.folder, options.quick)
    except Exception:
        if WORLD.size > 1:  # the other ranks would wait for this one
            traceback.print_exc()
            WORLD.Abort(1)
        raise


if __name__ == "__main__":
    main()
