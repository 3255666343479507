"""The `pybraid` command."""

import json
import re
import sys

import numpy as np
import pytest
from matplotlib.image import imread

import pybraid
from pybraid._cli.main import main
from pybraid._cli.trajectory_plot import draw

from launch import MPI

COMMAND = [sys.executable, "-m", "pybraid"]
SMALL_KS = "ks --nx 32 --length 22 --time 20 --steps 512"
DIVERGING = "lorenz --levels 7 --no-theta --no-lock"


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs a command line in this process, and gives (status, output, errors)."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capfd.readouterr())


def under_mpi(ranks, line, folder):
    done = MPI.run(ranks, [*COMMAND, *line.split()], cwd=folder, check=False)
    return done.returncode, done.stdout, done.stderr


def test_json_is_the_result_of_solve_with_the_same_keywords(command):
    flags = "--rho 30 --time 3 --steps 1500 --method backward_euler --levels 3 --coarsening 3 2"
    flags += " --relaxation FCF --cycle F --no-theta --rank 2 --defer-level 1 --relax-vectors"
    status, out, _ = command(f"lorenz {flags} --no-coarse-vectors --tol 1e-9 --no-lock --json")
    result = pybraid.solve(
        pybraid.problems.Lorenz(rho=30),
        (0, 3),
        [-5.789, -9.434, 15.962],
        **{"steps": 1500, "method": "backward_euler", "levels": 3, "coarsening": (3, 2)},
        **{"relaxation": "FCF", "cycle": "F", "theta": False, "rank": 2, "defer_level": 1},
        **{"relax_vectors": True, "coarse_vectors": False, "tol": 1e-9, "lock": False},
    )
    printed = json.loads(out)
    assert status == 0
    assert printed.pop("seconds") > 0
    assert printed.pop("settings") == vars(result.settings) | {"coarsening": [3, 2]}
    assert printed == {
        "windows": 1,
        "fell_back": False,
        "converged": True,
        "iterations": result.iterations,
        "residuals": result.residuals.tolist(),
        "last": result.y[-1].tolist(),
    }


@pytest.mark.parametrize(
    ("ranks", "line"),
    [(2, f"{SMALL_KS} --levels 2 --coarsening 4"), (4, "lorenz --time 0.01 --steps 2")],
)
def test_only_rank_0_prints(command, tmp_path, ranks, line):
    alone = json.loads(command(f"{line} --json")[1])
    status, out, err = under_mpi(ranks, f"{line} --json --plot out.png", tmp_path)
    assert (status, json.loads(out)["last"]) == (0, alone["last"])
    assert err.count("iteration") == alone["iterations"]
    assert (tmp_path / "out.png").exists()


def test_unasked_sequential_stepping_is_explained(command):
    assert "too few to coarsen" in command("lorenz --time 0.01 --steps 3")[2]
    assert command("lorenz --time 0.01 --steps 3 --levels 1")[2] == ""


@pytest.mark.parametrize(
    ("flags", "solver"),
    [("", r"512(/\d+){3} steps, nested cycles"), ("--cycle V", "512/128/32/8 steps, V-cycles")],
)
def test_summary(command, tmp_path, flags, solver):
    status, out, err = command(f"{SMALL_KS} --levels 4 --no-progress {flags}")
    assert (status, err) == (0, "")
    assert re.search(f"MGRIT on {solver}", out)
    assert "Converged in" in out
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("", "required"),
        ("heat", "invalid choice"),
        ("ks --colour red", "--colour"),
        ("ks --nx 7", "nx must be at least 8"),
        ("ks --steps many", "--steps"),
        ("ks --time 1 --lyapunov-times 1", "not allowed with"),
        ("ks --time -1", "--time must be positive"),
        ("ks --lyapunov-times 1e300", "steps must be at most"),
        ("ks --coarsening 4 1", "at least 2"),
        ("ks --plot picture.doc", ".png"),
        ("ks --plot picture.png/", ".png"),
        ("ks --plot picture.pgf", ".png"),
        ("ks --plot missing/picture.png", "no folder missing"),
        ("lorenz --rank 4", "dimension"),
        ("lorenz --tol nan", "finite"),
        ("lorenz --window 0", "window must be at least 1"),
        ("lorenz --resume", "needs a file"),
        ("lorenz --resume a.h5 --output b.h5", "in place"),
        ("lorenz --resume a.h5 --overwrite", "between overwrite and resume"),
        ("lorenz --save-every 2", "needs --output"),
        ("lorenz --output missing/run.h5", "no folder missing"),
        ("lorenz --output .", "folder"),
        ("lorenz --initial missing.txt", "missing.txt"),
        ("plot missing.h5", "missing.h5"),
    ],
)
def test_bad_option_gets_one_message_and_status_2(command, line, text):
    status, out, err = command(line)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert text in err


@pytest.mark.parametrize("line", ["ks --colour red", "ks --coarsening 1", "ks --plot a/b.png"])
def test_bad_option_under_mpi(command, tmp_path, line):
    assert under_mpi(3, line, tmp_path) == (2, "", command(line)[2])


def test_divergence_gets_status_1_and_advice(tmp_path):
    status, out, err = under_mpi(2, DIVERGING, tmp_path)
    assert status == 1
    assert "NOT CONVERGED" in out
    assert err.count("fewer levels") == 1


def test_json_of_a_failure_has_nulls_for_nan(command):
    status, out, _ = command(f"{DIVERGING} --json")
    printed = json.loads(out, parse_constant=pytest.fail)
    assert (status, printed["converged"], printed["last"]) == (1, False, [None] * 3)


def test_help_is_printed_once(tmp_path):
    status, out, _ = under_mpi(2, "ks --help", tmp_path)
    assert (status, out.count("usage:")) == (0, 1)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        (SMALL_KS, 0),
        ("lorenz", 0),
        ("lorenz --levels 1", 0),
        ("lorenz96 --n 12 --steps 512", 0),
        (DIVERGING, 1),
        ("ks --nx 8", 1),
    ],
)
def test_plot_is_saved(command, tmp_path, line, status):
    assert command(f"{line} --plot out.png")[0] == status
    assert imread(tmp_path / "out.png")[..., :3].std() > 0.05


def test_plot_shows_the_trajectory_the_residuals_and_a_failure():
    problem = pybraid.problems.KuramotoSivashinsky(nx=32, length=22)
    with pytest.warns(pybraid.ConvergenceWarning):
        result = pybraid.solve(
            problem, (0, 20), problem.initial_state(), steps=512, max_iterations=2
        )
    figure = draw(problem, result)
    field, history = figure.axes[:2]
    np.testing.assert_array_equal(field.images[0].get_array(), result.y.T)
    np.testing.assert_array_equal(history.lines[-1].get_ydata(), result.residuals)
    assert "NOT CONVERGED" in figure.get_suptitle()
