"""What release 0.1.0 has pickled loads whole, and works."""

import copy
import dataclasses
import operator
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from launch import run

FOLDER = Path(__file__).parents[1] / "stored" / "pickles_0.1.0"
NAMES = sorted(path.stem for path in FOLDER.glob("*.pickle"))
LORENZ = Lorenz(rho=29)
RUN = LORENZ, (0, 0.25), LORENZ.initial_state()


def stored(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def stepped(method="euler"):
    return pybraid.solve(*RUN, steps=64, method=method, levels=1).y


def assert_has_every_field(value):
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            assert_has_every_field(getattr(value, field.name))
        assert vars(value).keys() <= {field.name for field in dataclasses.fields(value)}


@pytest.mark.parametrize("name", NAMES)
def test_has_todays_fields_and_pickles_again(name):
    value = stored(name)
    assert_has_every_field(value)
    assert repr(pickle.loads(pickle.dumps(value))) == repr(copy.deepcopy(value)) == repr(value)


def test_loads_before_pybraid_is_imported():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).settings.method.order)"
    assert run([sys.executable, "-c", code, FOLDER / "result.pickle"]).stdout == "2\n"


@pytest.mark.parametrize("name", ["result", "result_protocol_0"])
def test_result_with_a_tableau(name):
    result = stored(name)
    assert type(result) is pybraid.Result
    assert result.settings.method == pybraid.Tableau([[0, 0], [0.5, 0]], [0, 1])
    assert (result.converged, result.windows.steps.tolist()) == (True, [32, 32])
    np.testing.assert_allclose(result.gather().y, stepped(result.settings.method), atol=1e-8)
    again = pybraid.solve(*RUN, **vars(result.settings))
    np.testing.assert_allclose(again.last, result.last, atol=1e-8)


def test_slice_of_one_rank():
    result = stored("slice")
    np.testing.assert_allclose(result.y, stepped()[33:], atol=1e-8)
    with pytest.raises(RuntimeError, match="gather before pickling"):
        result.gather()


def test_result_whose_states_are_in_a_file(monkeypatch):
    monkeypatch.chdir(FOLDER)
    np.testing.assert_allclose(stored("result_with_output").y, stepped(), atol=1e-8)


@pytest.mark.parametrize("name", ["spectrum", "result_with_spectrum"])
def test_spectrum_can_be_saved(name, tmp_path):
    spectrum = getattr(stored(name), "spectrum", stored(name))
    spectrum.gather().save(tmp_path / "spectrum.h5")
    loaded = pybraid.load(tmp_path / "spectrum.h5")
    assert loaded.settings == spectrum.settings
    for part in ("exponents", "running", "backward", "covariant"):
        np.testing.assert_array_equal(getattr(loaded, part), getattr(spectrum, part))


def test_problems_and_classes():
    assert stored("problems") == [LORENZ, Lorenz96(5, 7.0), KuramotoSivashinsky(16, 22.0)]
    for problem in stored("problems"):
        assert pybraid.solve(problem, (0, 0.01), problem.initial_state(), steps=8).converged
    expected = [pybraid.Result, pybraid.App, pybraid.solve, pybraid.ConvergenceWarning]
    assert stored("classes") == expected


def test_stepper():
    assert stored("stepper") == pybraid.Stepper(operator.add)
