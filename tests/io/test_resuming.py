"""A run is resumed only with the function and the args that have started it."""

import logging
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import pybraid
from pybraid._cli.main import main
from pybraid._io.digests import digests_of

from ranks import on_ranks

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def lorenz(t, y, rho):
    return 10 * (y[1] - y[0]), y[0] * (rho - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]


def solve(f, path, y0=(0, 1, 0), **more):
    """From this start, the first step does not depend on rho."""
    keywords = {"steps": 400, "window": 100, "method": "euler", "levels": 1} | more
    return pybraid.solve(f, (0, 1), y0, output=path, resume=True, **keywords)


def break_off(f, path, windows=2, **more):
    calls = iter(range(windows))
    with pytest.raises(StopIteration):
        solve(f, path, callback=lambda t, y: next(calls), **more)


@dataclass
class Parameters:
    table: np.ndarray


def with_one_entry(value):
    table = np.zeros(5000)
    table[2500] = value
    return table


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (float, r"args\[0\]"),
        (str, r"args\[0\]"),
        (with_one_entry, r"args\[0\]"),
        (lambda x: {"a": [1, "b", x]}, r"args\[0\]\['a'\]\[2\]"),
        (lambda x: Parameters(with_one_entry(x)), r"args\[0\]\.table"),
        (lambda x: scipy.sparse.diags([x, 2.0]), r"args\[0\]\.data"),
    ],
)
def test_other_args_are_refused_though_no_step_shows_them(path, make, name):
    def f(t, y, unused):
        return -y

    first = solve(f, path, args=(make(1.0),))
    assert solve(f, path, args=(make(1.0),)).last.tolist() == first.last.tolist()
    with pytest.raises(ValueError, match=f"other args: {name} differs"):
        solve(f, path, args=(make(1 + 1e-15),))


def test_equal_values_have_equal_digests():
    loop = ["a"]
    loop.append(loop)
    table = np.arange(6).reshape(2, 3)
    first = 28, table, {"a": 1, "b": 2}, logging.getLogger("one"), loop
    second = 28.0, np.asfortranarray(table, "f4"), {"b": 2, "a": 1}, logging.getLogger("two"), loop
    assert digests_of(first) == digests_of(second) != digests_of((28, table.T, *first[2:]))


def test_args_that_f_changes_are_no_parameters(path):
    def f(t, y, calls, work):
        calls["f"] += 1
        return np.negative(y, out=work)

    args = {"f": 0}, np.empty(3)
    break_off(f, path, args=args)
    assert solve(f, path, args=args).last[1] == pytest.approx((1 - 1 / 400) ** 400)


@pytest.mark.parametrize("save_every", [1, 1000])
@pytest.mark.parametrize(
    "changed",
    [
        lambda t, y: lorenz(t, y, 28.1),
        lambda t, y: lorenz(t, y, 28 + (t > 0.3)),
        lambda t, y: lorenz(t, y, 28 + (y[2] > 10)),
    ],
)
def test_other_f_is_refused_though_its_first_step_is_the_same(path, changed, save_every):
    break_off(lambda t, y: lorenz(t, y, 28), path, save_every=save_every)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"another f.*step from t = "):
        solve(changed, path)
    assert path.read_bytes() == before


def test_change_in_a_tiny_entry_is_seen(path):
    solve(lambda t, y: -y, path, [1e12, 1e-12])
    with pytest.raises(ValueError, match="another f"):
        solve(lambda t, y: -y * [1, 1.01], path, [1e12, 1e-12])


def test_other_rounding_and_a_change_in_the_future_are_accepted(path):
    break_off(lambda t, y: (-y[0], y[0] / 3 * 3 - y[0] * 0.1 * 10), path, y0=[0.7, 0])
    assert solve(
        lambda t, y: (-y[0] * (1 + (t > 0.6)), y[0] * 0.7 / 0.7 - y[0]), path, [0.7, 0]
    ).converged


def solve_on_ranks(world, path, rho):
    return solve(lambda t, y: lorenz(t, y, rho), path, levels=2).converged


def test_samples_come_from_all_ranks(path):
    assert on_ranks(3, solve_on_ranks, path, 28) == [True] * 3
    assert solve_on_ranks(None, path, 28)
    with pytest.raises(ValueError, match="another f"):
        solve(lambda t, y: lorenz(t, y, 28 + (t > 0.95)), path)


@pytest.mark.parametrize("version", [1, 2])
def test_stored_run_of_a_users_function_resumes_with_its_args_only(path, version):
    shutil.copy(STORED / f"own_unfinished_v{version}.h5", path)
    with pytest.raises(ValueError, match="other args"):
        solve(lorenz, path, args=(29.0,), levels=2)
    y = [np.array([0.0, 1, 0])]
    for _ in range(400):
        y.append(y[-1] + np.array(lorenz(0, y[-1], 28)) / 400)
    np.testing.assert_allclose(solve(lorenz, path, args=(28.0,), levels=2).y, y, atol=1e-6)


def test_initial_state_from_an_unfinished_run_is_reported(path, capfd):
    flags = ["lorenz", "--initial", str(path), "--time", "0.1", "--no-progress"]
    break_off(lorenz, path, args=(28,))
    assert main(flags) == 0
    assert (
        "has not finished; starting from its last stored state, at t = 0.5 of 1"
        in capfd.readouterr().err
    )
    solve(lorenz, path, args=(28,))
    assert (main(flags), capfd.readouterr().err) == (0, "")
