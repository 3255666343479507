"""What can go wrong with the user's own problem."""

import re
import traceback

import numpy as np
import pytest
from scipy import sparse

import pybraid
from pybraid._methods.catalogue import METHODS


def failure_of(*arguments, **keywords):
    with pytest.warns(pybraid.ConvergenceWarning):
        result = pybraid.solve(*arguments, **keywords)
    assert not result.converged
    return result.message


@pytest.mark.parametrize("levels", [1, 2, 3])
@pytest.mark.parametrize("steps", [10, 20, 400])
@pytest.mark.parametrize("method", METHODS)
def test_blow_up_is_reported_as_one(method, steps, levels):
    message = failure_of(lambda t, u: u * u, (0, 2), 1, steps=steps, method=method, levels=levels)
    assert "blow-up of the solution" in message
    told = float(re.search(r"from t = ([\d.]+)", message)[1])
    assert told == pytest.approx(1, abs=40 / steps)


def test_steep_exponential_growth_is_no_blow_up():
    result = pybraid.solve(lambda t, y: 50 * y, (0, 5), 1, steps=5, method="euler", levels=1)
    assert result.converged
    assert result.y[-1] == 51**5


def test_coarsest_step_far_beyond_stability():
    options = {"steps": 4096, "method": "euler", "theta": False, "levels": 3, "coarsening": 4}
    message = failure_of(lambda t, y: -2000 * y, (0, 1), 1, rank=0, lock=False, **options)
    assert re.search("on level 2.*blew up.*fewer levels.*theta.*stepping .* succeeds", message)


def test_nan_from_f_is_no_result():
    assert "t = 0.5" in failure_of(
        lambda t, y: [0, np.nan if t > 0.5 else 1], (0, 1), [0, 0], steps=8
    )


def test_f_never_sees_a_state_that_is_not_finite():
    def f(t, y):
        assert np.isfinite(y).all()
        return [0, y[1] ** 9]

    assert "blow-up" in failure_of(f, (0, 2), [1, 1], steps=40)


def stiff(t, y):
    return np.array([-1000 * y[0] + 900 * y[1], -y[1] * y[1]])


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("jac", lambda t, y: [[1000, 0], [0, 0]]),
        ("jac", -1e30 * np.eye(2)),
        ("jac", sparse.eye_array(2)),
        ("jvp", lambda t, y, v: v),
        ("jac_sparsity", [[0, 1], [0, 1]]),
    ],
)
def test_wrong_derivative_is_named(name, wrong):
    options = {"steps": 16, "method": "backward_euler", name: wrong}
    assert f"Check {name}:" in failure_of(stiff, (0, 1), [1, 2], **options)


def test_derivative_that_is_not_finite_is_named_or_done_without():
    options = {"steps": 16, "theta": False, "jvp": lambda t, y, v: v * np.nan}
    assert "has no finite derivative" in failure_of(stiff, (0, 0.01), [1, 2], rank=2, **options)
    result = pybraid.solve(stiff, (0, 0.01), [1, 2], **options)
    assert (result.converged, result.settings.rank, result.fell_back) == (True, 0, False)


def test_random_f_is_named():
    random = np.random.default_rng(0)
    options = {"steps": 64, "levels": 2, "lock": False, "max_iterations": 5, "rank": 0}
    assert "two values" in failure_of(lambda t, y: random.normal() - y, (0, 1), 1, **options)


def test_right_derivative_is_not_blamed():
    def jac(t, y):
        return [[-1000, 900], [0, -2 * y[1]]]

    assert "Check" not in failure_of(stiff, (0, 0.1), [1, 2], steps=99, jac=jac, max_iterations=1)


class Refusal(Exception):
    pass


def counted_calls(role, last_call):
    """A solve whose function of this role raises at that call; and the list of its calls."""
    calls = []

    def counting(function):
        def counted(*arguments):
            calls.append(role)
            if len(calls) == last_call:
                raise Refusal(role)
            return function(*arguments)

        return counted

    def decay(t, y):
        return -y

    def step(y, t0, t1, level):
        return y * (1 + t0 - t1)

    f, keywords = {
        "f": (counting(decay), {}),
        "jac": (decay, {"jac": counting(lambda t, y: -np.eye(2))}),
        "sparse jac": (decay, {"jac": counting(lambda t, y: -sparse.eye_array(2))}),
        "jvp": (decay, {"jvp": counting(lambda t, y, v: -v)}),
        "pattern": (counting(decay), {"jac_sparsity": np.eye(2)}),
        "step": (pybraid.Stepper(counting(step)), {}),
        "tangent": (pybraid.Stepper(step, counting(lambda y, v, *rest: step(v, *rest))), {}),
    }[role]
    return lambda: pybraid.solve(f, (0, 1), [1, 2], steps=8, **keywords), calls


@pytest.mark.parametrize("role", ["f", "jac", "sparse jac", "jvp", "pattern", "step", "tangent"])
def test_exception_at_any_moment_comes_out_whole_and_ends_the_calls(role):
    solve, calls = counted_calls(role, last_call=None)
    assert solve().converged
    for last_call in {1, 2, 3, *np.linspace(1, len(calls), 12, dtype=int), len(calls) - 1}:
        solve, made = counted_calls(role, last_call)
        with pytest.raises(Refusal) as caught:
            solve()
        assert traceback.extract_tb(caught.tb)[-1].name == "counted"
        assert len(made) == last_call


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"y0": []}, ValueError, "empty"),
        ({"y0": [np.nan, 0]}, ValueError, "finite"),
        ({"rank": 3}, ValueError, "at most the dimension"),
        ({"f": lambda t, y: 1j * y}, TypeError, "f returned complex.*make y0 complex"),
        ({"f": lambda t, y: [1j if t > 0.5 else 0.0, 0.0]}, TypeError, "f returned complex"),
        ({"f": lambda t, y: None}, TypeError, "f returned None"),
        ({"f": lambda t, y: 0.0}, ValueError, r"shape \(\), but must return \(2,\)"),
        ({"f": lambda t, y: y[: 1 + (t < 0.5)]}, ValueError, r"shape \(1,\)"),
        ({"f": lambda t, y: [y, 1]}, ValueError, "f must return an array"),
        ({"f": lambda t, y: ["1", "2"]}, TypeError, "real numbers"),
        ({"f": lambda t, y: y.T, "y0": np.ones((2, 3))}, ValueError, r"shape \(3, 2\)"),
        ({"f": lambda y: y}, TypeError, "positional argument"),
        ({"args": 3}, TypeError, r"args=\(3,\)"),
        ({"jac": np.eye(3)}, ValueError, "jac returned the shape"),
        ({"jac": lambda t, y: sparse.eye_array(3)}, ValueError, "jac returned the shape"),
        ({"jac": 1j * sparse.eye_array(2)}, TypeError, "jac returned complex"),
        ({"jac": np.eye(2), "jvp": lambda t, y, v: v}, TypeError, "not both"),
        ({"jvp": np.eye(2)}, TypeError, "jvp must be a function"),
        ({"jac_sparsity": np.eye(3)}, ValueError, r"shape \(2, 2\)"),
        ({"jac_sparsity": "band"}, TypeError, "jac_sparsity"),
        ({"method": "BDF"}, ValueError, "rk4.*Tableau"),
    ],
)
def test_bad_argument(change, error, text):
    good = {"f": lambda t, y: -y, "t_span": (0, 1), "y0": [1, 2], "steps": 8}
    with pytest.raises(error, match=text):
        pybraid.solve(**good | change)
