"""Files of runs with complex states, decreasing times, tolerances and events."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pybraid
from pybraid._cli.main import main


def spiral(t, z):
    return -1j * (1 + np.abs(z) ** 2) * z


def real_part(t, z):
    return z[0].real


real_part.terminal = 9
CALL = {"f": spiral, "t_span": (0, -20), "y0": [1 + 0j, 0.5], "window": 100}
CALL |= {"events": real_part, "dense_output": True}
TOLERANCES = {"rtol": 1e-8, "atol": [1e-8, 1e-9], "method": "DOP853", "window": 16}


def stop_halfway(t, z):
    if t.min(initial=0) < -7:
        raise KeyboardInterrupt


def interrupt(path, **keywords):
    with pytest.raises(KeyboardInterrupt):
        pybraid.solve(**CALL | keywords, output=path, callback=stop_halfway)


@pytest.mark.parametrize(
    "keywords",
    [
        {"steps": 1000, "save_every": 3},
        TOLERANCES,
        TOLERANCES | {"t_eval": np.linspace(0, -20, 41)},
    ],
)
def test_a_resumed_run_equals_an_uninterrupted_one(keywords, tmp_path):
    path, whole = tmp_path / "run.h5", pybraid.solve(**CALL | keywords)
    assert_allclose(whole.t_events[0], -np.pi / 2 * (np.arange(9) + 0.5), rtol=1e-5)
    interrupt(path, **keywords)
    with pytest.warns(pybraid.ConvergenceWarning, match=r"reached t = -\d.* of -20"):
        assert 0 < len(pybraid.load(path).t_events[0]) < 9
    resumed, again = (pybraid.solve(**CALL | keywords, output=path, resume=True) for _ in "12")
    for result in resumed, again, pybraid.load(path):
        for name in "t", "y", "last", "t_events", "y_events", "windows", "fell_back":
            assert_array_equal(getattr(result, name), getattr(whole, name), err_msg=name)
        assert_array_equal(result.sol([-1, -12]), whole.sol([-1, -12]))
        assert result.terminal_event == 0 and "at t = -13.35" in result.message
    with h5py.File(path) as file:
        assert_allclose(file["y"][:, 0], np.exp(-2j * file["t"][:]), atol=1e-5)


def test_the_command_draws_complex_states(tmp_path):
    pybraid.solve(spiral, (0, -1), [1j], output=tmp_path / "run.h5")
    assert not main(["plot", str(tmp_path / "run.h5")])
    assert (tmp_path / "run.png").exists()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rtol": 1e-9}, "rtol = 1e-08, not 1e-09"),
        ({"atol": [1e-8, 1e-10]}, "atol = an array"),
        ({"rtol": None, "atol": None, "steps": 99}, "steps = 0, not 99"),
        ({"t_eval": [-1]}, "t_eval = None"),
        ({"events": None}, "events = 1, not None"),
        ({"t_span": (0, 20)}, "stop = -20"),
        ({"f": lambda t, z: spiral(t, z) * np.where(t < -1, 1.01, 1)}, "its step from t = -"),
    ],
)
def test_another_run_is_not_resumed(changes, words, tmp_path):
    interrupt(tmp_path / "run.h5", **TOLERANCES)
    with pytest.raises(ValueError, match=words):
        pybraid.solve(**CALL | TOLERANCES | changes, output=tmp_path / "run.h5", resume=True)


def test_a_complex_spectrum(tmp_path):
    keywords = {"steps": 100, "vectors": "backward", "output": tmp_path / "spectrum.h5"}
    spectrum = pybraid.lyapunov(lambda t, z: (2 + 1j) * z, (1, 0), 1j, **keywords)
    loaded = pybraid.load(tmp_path / "spectrum.h5")
    assert_allclose(loaded.exponents, [-2, -2], rtol=1e-6)
    assert_allclose(loaded.y, 1j * np.exp((2 + 1j) * (loaded.t - 1)), rtol=1e-6)
    assert_array_equal(loaded.backward, spectrum.backward)
