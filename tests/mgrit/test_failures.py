"""A failed solve says so, and bad input is refused."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from oracles import lorenz_euler_defects

LORENZ = Lorenz()
GOOD = {"f": LORENZ, "t_span": (0, 1), "y0": LORENZ.initial_state(), "steps": 1000}


def failed_solve(problem, lyapunov_times, **keywords):
    t_span = 0, lyapunov_times * problem.lyapunov_time
    with pytest.warns(pybraid.ConvergenceWarning) as caught:
        result = pybraid.solve(problem, t_span, problem.initial_state(), **keywords)
    assert not result.converged
    assert [str(warning.message) for warning in caught] == [result.message]
    return result


@pytest.mark.parametrize(
    ("problem", "keywords", "fault"),
    [
        (LORENZ, {"levels": 7, "theta": False, "steps": 8192}, "on level 6.*blew up"),
        (KuramotoSivashinsky(nx=64), {"levels": 6, "steps": 2048}, "on level 5.*Newton"),
    ],
)
def test_unstable_coarsest_step_names_the_level_and_the_remedy(problem, keywords, fault):
    for options in ({"lock": False}, {"max_iterations": 3, "window": keywords["steps"]}):
        message = failed_solve(problem, 4, **keywords, **options).message
        assert re.search(f"{fault}.*fewer levels", message, re.IGNORECASE)


def test_blow_up_in_sequential_stepping_gives_its_time():
    result = failed_solve(LORENZ, 8, steps=100, levels=1)
    told = float(re.search(r"from t = (\S+) blew up", result.message)[1])
    assert told == pytest.approx(result.t[np.isfinite(result.y).all(axis=1)][-1], rel=1e-5)


@pytest.mark.parametrize("levels", [1, 2])
def test_blow_up_of_an_unresolved_mesh_is_no_solution(levels):
    result = failed_solve(KuramotoSivashinsky(nx=8), 4, steps=2048, levels=levels)
    assert "larger nx" in result.message


@pytest.mark.parametrize(
    ("problem", "lyapunov_times", "steps"), [(LORENZ, 8, 3), (KuramotoSivashinsky(), 0.006, 12)]
)
def test_unstable_steps_that_end_before_they_overflow(problem, lyapunov_times, steps):
    result = failed_solve(problem, lyapunov_times, steps=steps, method="euler", levels=1)
    assert np.isfinite(result.y).all()
    assert "unstable: use more steps" in result.message


@given(st.floats(0.1, 50), st.floats(-50, 200), st.floats(0.1, 20), st.floats(-100, 100))
def test_true_lorenz_solution_is_not_taken_for_a_runaway(sigma, rho, beta, x):
    options = {"steps": 5000, "method": "lobatto3c", "levels": 1}
    assert pybraid.solve(Lorenz(sigma, rho, beta), (0, 2), [x, 0.1, 0], **options).converged


@pytest.mark.parametrize(("lock", "advice"), [(True, "shorter window"), (False, "locking on")])
def test_unfinished_solve_says_how_far_it_holds(lock, advice):
    options = {"steps": 204_800, "window": 204_800, "levels": 2, "max_iterations": 5}
    result = failed_solve(LORENZ, 100, lock=lock, **options)
    assert result.iterations == 5
    assert advice in result.message
    told = float(re.search(r"holds up to t = ([\d.]+\d)", result.message)[1])
    norms = np.sqrt(np.cumsum(lorenz_euler_defects(result.t, result.y) ** 2))
    assert told == pytest.approx(result.t[1:][norms < 1e-10][-1], abs=0.01)


def test_without_locking_a_tolerance_below_rounding_is_a_stall():
    options = {"steps": 8192, "tol": 1e-16, "max_iterations": 30, "lock": False}
    assert "stalled" in failed_solve(LORENZ, 8, **options).message


def test_start_up_pass_alone_proves_nothing():
    assert len(failed_solve(LORENZ, 1, steps=2048, max_iterations=1).residuals) == 0


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"f": "lorenz"}, TypeError, "f must be a function"),
        ({"f": Lorenz}, TypeError, "not its class"),
        ({"jac": np.eye(3), "args": ()}, TypeError, "leave out args and jac"),
        ({"y0": [1, 2]}, ValueError, r"shape \(3,\)"),
        ({"y0": [1, np.nan, 2]}, ValueError, "y0 must be finite"),
        ({"y0": [1, 2j, 3]}, TypeError, "complex"),
        ({"y0": [1, [2], 3]}, TypeError, "y0"),
        ({"t_span": (1, 1)}, ValueError, "strictly increasing"),
        ({"t_span": [0, 1, 1, 2], "steps": None}, ValueError, "increasing, but entry 2"),
        ({"t_span": [0, 1, 2]}, ValueError, "lists 2 steps"),
        ({"t_span": 5}, ValueError, "t_span must be"),
        ({"t_span": (0, np.inf)}, ValueError, "finite"),
        ({"t_span": (1e16, 1e16 + 2)}, ValueError, "rounding"),
        ({"steps": None, "method": "rk4"}, TypeError, "steps is needed"),
        ({"steps": 0}, ValueError, "at least 1"),
        ({"steps": 10.5}, TypeError, "integer"),
        ({"steps": 2**31}, ValueError, "at most"),
        ({"method": "rk99"}, ValueError, "lobatto3c"),
        ({"levels": 0}, ValueError, "levels"),
        ({"coarsening": 1}, ValueError, "factor must be at least 2"),
        ({"coarsening": []}, ValueError, "at least one factor"),
        ({"relaxation": "C"}, ValueError, "FCF"),
        ({"cycle": "W"}, ValueError, "cycle"),
        ({"theta": 0.5}, TypeError, "True or False"),
        ({"rank": 4}, ValueError, "at most the dimension"),
        ({"defer_level": -1}, ValueError, "defer_level"),
        ({"tol": 0}, ValueError, "positive"),
        ({"tol": np.nan}, ValueError, "finite"),
        ({"max_iterations": 0}, ValueError, "max_iterations"),
        ({"lock": "on"}, TypeError, "True or False"),
        ({"window": 0.5}, TypeError, "window must be an integer"),
        ({"save_every": 0}, ValueError, "at least 1"),
        ({"output": 3}, TypeError, "file name"),
        ({"resume": True}, ValueError, "needs output"),
        ({"callback": []}, TypeError, "function"),
        ({"comm": "world"}, TypeError, "mpi4py"),
    ],
)
def test_bad_argument(change, error, text):
    with pytest.raises(error, match=text):
        pybraid.solve(**GOOD | change)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (KuramotoSivashinsky, "nx", 7),
        (KuramotoSivashinsky, "length", 0),
        (Lorenz, "rho", float("nan")),
        (Lorenz96, "n", 3),
    ],
)
def test_bad_parameter(kind, name, value):
    with pytest.raises(ValueError, match=name):
        kind(**{name: value})
