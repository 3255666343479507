"""Bad input, failures, files and the command."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import pybraid
from pybraid import ConvergenceWarning, lyapunov
from pybraid._cli.main import main
from pybraid._cli.spectrum_plot import draw_spectrum
from pybraid.problems import KuramotoSivashinsky, Lorenz

LORENZ = Lorenz()


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capfd.readouterr())


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"rank": 0}, "rank"),
        ({"rank": 4}, "at most the dimension"),
        ({"transient": 10}, "shorter than the span"),
        ({"transient": -1}, "at least 0"),
        ({"finite_time": 20}, "finite_time"),
        ({"finite_time": 1e-4}, "finite_time"),
        ({"vectors": True}, "vectors"),
        ({"times": [5]}, "times needs vectors"),
        ({"vectors": "backward", "times": [0.5]}, "end of the transient"),
        ({"vectors": "backward", "times": [11]}, "must lie"),
        ({"vectors": "backward", "times": [6, 5]}, "increasing"),
        ({"vectors": "backward", "times": [5, 5.0001]}, "same point"),
        ({"orthonormalize_every": 0}, "orthonormalize_every"),
        ({"join_tol": 0}, "join_tol"),
        ({"stesp": 10}, "unexpected keyword argument 'stesp'"),
        ({"y0": [1, np.nan, 1]}, "y0"),
    ],
    ids=str,
)
def test_bad_input_names_its_cause(keywords, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        lyapunov(LORENZ, (0, 10), **keywords)


def test_own_problem_needs_a_start_and_steps():
    with pytest.raises(TypeError, match="y0 is needed"):
        lyapunov(lambda t, y: y, (0, 1), steps=10)
    with pytest.raises(TypeError, match="steps is needed"):
        lyapunov(lambda t, y: y, (0, 1), [1.0])


def test_vectors_that_cannot_fit_are_refused_at_once():
    with pytest.raises(MemoryError, match="keep fewer times"):
        lyapunov(
            KuramotoSivashinsky(2**16, 2**14),
            (0, 1e5),
            rank=1000,
            vectors="backward",
            times=np.linspace(2e4, 1e5, 10**5),
        )


def test_finite_time_shorter_than_a_listed_step_gives_that_step():
    times = [*np.linspace(0, 0.1, 50), 1]
    spectrum = lyapunov(lambda t, y: 0 * y, times, [1.0], transient=0, finite_time=0.3)
    assert spectrum.finite_edges.tolist() == [0, 0.1, 1]


def test_blow_up_gives_no_figures(tmp_path):
    with pytest.warns(ConvergenceWarning, match=r"from t = 1\.0\d* blew up"):
        spectrum = lyapunov(
            lambda t, y: y**2, (0, 2), [1.0], steps=1000, vectors="covariant", output=tmp_path / "a"
        )
    assert not spectrum.converged
    figures = spectrum.exponents, spectrum.kaplan_yorke, spectrum.covariant, spectrum.running
    assert all(np.isnan(values).all() for values in figures)
    assert "FAILED" in draw_spectrum(spectrum).get_suptitle()
    with pytest.warns(ConvergenceWarning, match="blew up"):
        assert not pybraid.load(tmp_path / "a").converged


def test_step_that_shrinks_a_vector_to_nothing_is_warned_of():
    flatten = pybraid.Stepper(lambda y, *_: np.array([0.5 * y[0], 0 * y[1]]))
    with pytest.warns(ConvergenceWarning):
        spectrum = lyapunov(flatten, (0, 50), [1, 1], steps=50)
    assert not spectrum.exponents[1] > -30


@pytest.mark.parametrize("vectors", [None, "covariant"])
def test_file_holds_the_whole_spectrum(vectors, tmp_path):
    path = tmp_path / "spectrum.h5"
    spectrum = lyapunov(LORENZ, (0, 200), vectors=vectors, output=path)
    loaded = pybraid.load(path)
    for field in fields(spectrum):
        if not field.name.startswith("_"):
            np.testing.assert_equal(getattr(loaded, field.name), getattr(spectrum, field.name))
    with pytest.raises(FileExistsError):
        lyapunov(LORENZ, (0, 1e7), output=path)
    with pytest.raises(ValueError, match="holds a spectrum"):
        pybraid.solve(LORENZ, (0, 1), np.ones(3), steps=100, output=path, resume=True)
    lyapunov(LORENZ, (0, 20), rank=1, output=path, overwrite=True)
    assert len(pybraid.load(path).exponents) == 1


def test_file_of_format_version_1_opens():
    spectrum = pybraid.load(Path(__file__).parents[1] / "stored" / "spectrum_v1.h5")
    assert spectrum.exponents.sum() == pytest.approx(-41 / 3, abs=1e-3)
    assert spectrum.covariant.shape == (2, 3, 3)
    assert spectrum.settings.method == "rk4"


def test_spectrum_is_returned_when_its_file_cannot_be_written(tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()

    def f(t, y):
        if t > 0.5 and folder.exists():
            folder.rmdir()
        return -y

    with pytest.warns(RuntimeWarning, match="is not written"):
        spectrum = lyapunov(f, (0, 1), [1.0], steps=50, output=folder / "a.h5")
    assert spectrum.exponents == pytest.approx([-1])


def test_command_prints_what_the_function_returns(command):
    line = "lyapunov ks --length 22 --nx 32 --time 100 --rank 2 --transient 20 --json"
    status, out, err = command(line)
    spectrum = lyapunov(KuramotoSivashinsky(32, 22), (0, 100), rank=2, transient=20)
    printed = json.loads(out)
    assert status == 0
    assert printed["exponents"] == spectrum.exponents.tolist()
    assert printed["standard_error"] == spectrum.standard_error.tolist()
    assert printed["kaplan_yorke"] is None
    assert printed["seconds"] > 0
    assert "100%" in err


def test_command_stores_and_draws(command):
    flags = "--vectors covariant --times 100 150 --output a.h5 --plot direct.png --no-progress"
    status, out, err = command(f"lyapunov lorenz --time 200 {flags}")
    spectrum = pybraid.load("a.h5")
    assert (status, err) == (0, "")
    assert f"{spectrum.exponents[0]:.6f}" in out
    assert spectrum.t.tolist() == [100, 150]
    assert command("plot a.h5")[0] == 0
    np.testing.assert_array_equal(imread("a.png"), imread("direct.png"))
    running = draw_spectrum(spectrum).axes[1].lines[0].get_ydata()
    assert running[-1] == pytest.approx(spectrum.exponents[0])


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("lyapunov", 2, "required"),
        ("lyapunov lorenz --rank 4", 2, "dimension"),
        ("lyapunov lorenz --vectors backward", 2, "needs --output"),
        ("lyapunov lorenz --output absent/a.h5", 2, "absent"),
        ("lyapunov lorenz --initial absent.txt", 2, "absent.txt"),
        ("lyapunov lorenz --time 100 --steps 100", 1, "blew up"),
    ],
)
def test_command_fails_with_a_cause(line, status, cause, command):
    outcome = command(line)
    assert outcome[0] == status
    assert cause in outcome[2]


def test_solve_command_adds_the_exponents(command):
    printed = json.loads(command("lorenz --method rk4 --time 10 --lyapunov --json")[1])
    assert sum(printed["exponents"]) == pytest.approx(-41 / 3, abs=1e-4)
    assert "Kaplan-Yorke" in command("lorenz --time 2 --lyapunov")[1]
