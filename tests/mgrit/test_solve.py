"""Grids, outputs and defaults of `solve`, in one process."""

from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from oracles import ks_lobatto_steps, lorenz96_rhs, lorenz_euler_defects

LORENZ = Lorenz()
START = LORENZ.initial_state()


def test_65_steps_end_exactly_at_the_end():
    result = pybraid.solve(LORENZ, (0, 1), START, steps=65, levels=2, coarsening=4)
    assert result.converged
    assert result.y.shape == (66, 3)
    assert (result.t[0], result.t[-1]) == (0, 1)
    assert lorenz_euler_defects(result.t, result.y).max() < 1e-10


@given(st.floats(-100, 100), st.floats(1e-3, 0.1), st.integers(1, 300))
def test_uniform_grid_has_exact_ends(start, span, steps):
    t = pybraid.solve(LORENZ, (start, start + span), START, steps=steps, levels=1).t
    assert (len(t), t[0], t[-1]) == (steps + 1, start, start + span)
    np.testing.assert_allclose(np.diff(t), span / steps, atol=1e-13)


@pytest.mark.parametrize(
    ("problem", "span"), [(Lorenz(rho=0.5), 2), (KuramotoSivashinsky(nx=16, length=5), 5)]
)
def test_c_points_and_f_points_of_a_stable_problem_match_stepping(problem, span):
    arguments = problem, (0, span), problem.initial_state()
    stepped = pybraid.solve(*arguments, steps=1005, levels=1)
    result = pybraid.solve(*arguments, steps=1005, levels=2, coarsening=10, rank=0, tol=1e-9)
    assert result.iterations > 2
    np.testing.assert_allclose(result.y, stepped.y, atol=1e-9, rtol=0)


@given(
    steps=st.integers(40, 400),
    options=st.fixed_dictionaries(
        {
            "levels": st.integers(1, 3),
            "coarsening": st.lists(st.integers(2, 4), min_size=1, max_size=2),
            "relaxation": st.sampled_from(["F", "FCF"]),
            "cycle": st.sampled_from(["V", "F"]),
            "theta": st.booleans(),
            "rank": st.integers(0, 3),
            "defer_level": st.integers(0, 2),
            "coarse_vectors": st.booleans(),
        }
    ),
)
def test_any_cycle_gives_a_trajectory_within_the_tolerance(steps, options):
    result = pybraid.solve(LORENZ, (0, steps / 500), START, steps=steps, tol=1e-9, **options)
    assert result.converged
    np.testing.assert_array_equal(result.y[0], START)
    assert np.linalg.norm(lorenz_euler_defects(result.t, result.y)) < 1e-9


def test_lorenz_on_a_given_grid():
    times = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.003, 1000))
    result = pybraid.solve(LORENZ, times, START, levels=3)
    np.testing.assert_array_equal(result.t, times)
    assert np.linalg.norm(lorenz_euler_defects(times, result.y)) < 1e-10


def test_ks_on_a_given_grid():
    problem, times = KuramotoSivashinsky(nx=50), np.linspace(1, 2, 101) ** 2
    result = pybraid.solve(problem, times, problem.initial_state(), levels=3, coarsening=4)
    stepped = [ks_lobatto_steps(u, h) for u, h in zip(result.y[:-1], np.diff(times), strict=True)]
    np.testing.assert_allclose(result.y[1:], stepped, atol=1e-8, rtol=0)


def test_full_rank_delta_converges_quadratically():
    result = pybraid.solve(
        LORENZ, (0, 10), START, steps=8192, levels=2, theta=False, rank=3, lock=False
    )
    *_, first, second, third = result.residuals[result.residuals > 1e-12]
    assert np.log(third / second) / np.log(second / first) > 1.6


@pytest.mark.parametrize(
    "y0", [[1, 2, 3], (1.0, 2.0, 3.0), np.float32([1, 2, 3]), np.array([1.0, 9, 2, 9, 3])[::2]]
)
def test_start_may_be_any_real_sequence(y0):
    result = pybraid.solve(LORENZ, (0, 0.1), y0, steps=100)
    assert result.y[0].tolist() == [1, 2, 3]
    assert lorenz_euler_defects(result.t, result.y).max() < 1e-10


def test_state_at_rest_stays_there():
    result = pybraid.solve(KuramotoSivashinsky(nx=32), (0, 10), np.zeros(32), steps=256, levels=3)
    assert result.converged
    assert not result.y.any()


def test_result_counts_the_start_up_pass_but_has_no_residual_for_it():
    result = pybraid.solve(LORENZ, (0, 2), START, steps=2000, levels=2)
    assert len(result.residuals) == result.iterations - 1
    assert result.residuals[-1] < 1e-10 <= result.residuals[-2]


@pytest.mark.parametrize(
    ("keywords", "coarsening"),
    [
        ({"levels": 4, "cycle": "V"}, (2, 2, 2)),
        ({"levels": 1}, ()),
        ({"coarsening": 50}, (50,)),
        ({"coarsening": (4, 2), "levels": 4}, (4, 2, 2)),
        ({"coarsening": 10, "levels": 30}, (10, 10)),
    ],
)
def test_levels_follow_the_keywords_until_the_steps_run_out(keywords, coarsening):
    settings = pybraid.solve(Lorenz(rho=0.5), (0, 0.5), [1, 1, 1], steps=500, **keywords).settings
    assert (settings.levels, settings.coarsening) == (len(coarsening) + 1, coarsening)


@pytest.mark.parametrize("method", ["lobatto3c", "backward_euler"])
@pytest.mark.parametrize("cycle", [None, "V"])
def test_ks_defaults_converge_by_mgrit_and_evolve_any_basis(method, cycle):
    problem = KuramotoSivashinsky(nx=64)
    t_span = 0, 4 * problem.lyapunov_time
    result = pybraid.solve(
        problem, t_span, problem.initial_state(), steps=2048, method=method, cycle=cycle
    )
    assert result.converged
    assert not result.fell_back
    evolves = result.settings.coarse_vectors or result.settings.relax_vectors
    assert evolves == (result.settings.rank > 0) == ((method, cycle) == ("backward_euler", "V"))


def test_lorenz96_defaults_converge_by_mgrit_to_scipys_solution():
    problem = Lorenz96()
    t_span, start = (0, 2 * problem.lyapunov_time), problem.initial_state()
    result = pybraid.solve(problem, t_span, start, steps=2048)
    assert result.converged
    assert result.settings.levels > 1
    assert not result.fell_back
    exact = solve_ivp(lambda t, x: lorenz96_rhs(x), t_span, start, "DOP853", rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(result.y[-1], exact.y[:, -1], atol=1e-4)


@pytest.mark.parametrize("levels", [1, None])
def test_settings_of_a_result_repeat_it(levels):
    first = pybraid.solve(LORENZ, (0, 1), START, steps=1000, levels=levels)
    again = pybraid.solve(LORENZ, (0, 1), START, **asdict(first.settings))
    assert again.settings == first.settings
    np.testing.assert_array_equal(again.y, first.y)


def test_progress_goes_to_standard_error_on_request(capfd):
    pybraid.solve(LORENZ, (0, 1), START, steps=1000)
    assert capfd.readouterr() == ("", "")
    result = pybraid.solve(LORENZ, (0, 1), START, steps=1000, progress=True, cycle="V")
    out, err = capfd.readouterr()
    assert (out, len(err.splitlines())) == ("", result.iterations)
    assert f"{result.residuals[-1]:.2e}" in err


def test_progress_counts_the_iterations_of_each_segment(capfd):
    result = pybraid.solve(LORENZ, (0, 1), START, steps=1000, progress=True)
    lines = capfd.readouterr().err.splitlines()
    assert max(int(line.split()[1]) for line in lines) == result.iterations
    assert any(f"{result.residuals[-1]:.2e}" in line for line in lines)
