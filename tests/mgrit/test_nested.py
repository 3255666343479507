"""The nested cycle through `solve`: its residuals recomputed, its work counted, and its ranks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

from oracles import ks_lobatto_steps, lorenz96_rhs, lorenz_rhs, rk4_residual
from ranks import on_ranks

START = Lorenz().initial_state()
LYAPUNOV_TIME = Lorenz().lyapunov_time


class CountedLorenz:
    def __init__(self):
        self.calls = 0

    def __call__(self, t, y):
        self.calls += 1
        return 10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]


def forced(t, y):
    return y[1], np.cos(2 * t) - np.sin(y[0]) - 0.5 * y[1]


@pytest.mark.parametrize(
    ("problem", "rhs", "keywords"),
    [
        (Lorenz(), lorenz_rhs, {}),
        (Lorenz(), lorenz_rhs, {"coarsening": (4, 4, 2)}),
        (Lorenz(), lorenz_rhs, {"coarsening": (4, 3), "rank": 0}),
        (Lorenz96(), lorenz96_rhs, {"rank": 40}),
        (Lorenz96(), lorenz96_rhs, {"rank": 0}),
    ],
)
def test_the_residual_of_a_chaotic_span_is_what_it_says(problem, rhs, keywords):
    span, y0 = (0, 20 * problem.lyapunov_time), problem.initial_state()
    result = pybraid.solve(problem, span, y0, steps=20_011, method="rk4", tol=1e-8, **keywords)
    assert result.settings.cycle == "nested" and result.converged
    residual = rk4_residual(rhs, result.t, result.y)
    assert residual < 1e-8
    assert residual == pytest.approx(np.linalg.norm(result.windows.residual), rel=0.01, abs=1e-11)


@pytest.mark.parametrize("coarsening", [(4,), (4, 4), (4, 4, 4)])
def test_ks_meets_its_tolerance_although_its_steps_stop_early(coarsening):
    ks = KuramotoSivashinsky(128)
    y0 = pybraid.solve(
        ks,
        (0, 100),
        np.sin(ks.x * np.pi / 8) + np.cos(ks.x * np.pi / 32) ** 3,
        steps=1000,
        levels=1,
    ).last
    result = pybraid.solve(ks, (0, 20), y0, steps=2048, coarsening=coarsening)
    defects = ks_lobatto_steps(result.y[:-1], 20 / 2048) - result.y[1:]
    assert result.settings.cycle == "nested" and result.converged
    assert np.linalg.norm(defects) / np.sqrt(ks.nx) < 1e-8


def test_a_python_function_is_called_a_few_times_as_often_as_in_stepping():
    f, steps = CountedLorenz(), 2 * 8192
    assert pybraid.solve(f, (0, 2 * LYAPUNOV_TIME), START, steps=steps).converged
    assert f.calls < 3 * 4 * steps


def test_a_vectorized_function_is_called_far_less_often():
    f, steps = CountedLorenz(), 8 * 2048
    result = pybraid.solve(f, (0, 8 * LYAPUNOV_TIME), START, steps=steps, vectorized=True, tol=1e-8)
    assert rk4_residual(lorenz_rhs, result.t, result.y) < 1e-8
    assert f.calls < 4 * steps / 10


@pytest.mark.parametrize("method", ["rk4", "sdirk2"])
@pytest.mark.parametrize("rank", [0, 3])
def test_batches_leave_the_residual_history_as_it_is(method, rank):
    case = {"steps": 512, "coarsening": (4, 2), "levels": 3, "rank": rank, "method": method}
    plain, batched = (
        pybraid.solve(CountedLorenz(), (0, 2), START, vectorized=each, tol=1e-9, **case)
        for each in (False, True)
    )
    assert plain.settings == batched.settings
    np.testing.assert_allclose(batched.residuals, plain.residuals, rtol=0.05, atol=1e-12)
    np.testing.assert_allclose(batched.y, plain.y, atol=1e-8)


@settings(max_examples=20)
@given(
    steps=st.integers(40, 400),
    factors=st.lists(st.integers(2, 4), min_size=1, max_size=2),
    rank=st.sampled_from([0, 2]),
    window=st.integers(20, 400),
    every=st.integers(1, 30),
    is_uniform=st.booleans(),
)
def test_any_layout_keeps_the_states_of_stepping(steps, factors, rank, window, every, is_uniform):
    times = np.linspace(0, 1, steps + 1) ** (1 if is_uniform else 1.3) * 2
    case = {"t_span": (0, 2) if is_uniform else times, "y0": [1, 0.5], "steps": steps}
    stepped = pybraid.solve(forced, **case, levels=1, lock=False)
    layout = {"coarsening": factors, "rank": rank, "window": window, "save_every": every}
    result = pybraid.solve(forced, **case, cycle="nested", tol=1e-11, **layout)
    np.testing.assert_array_equal(result.t, stepped.t[::every])
    np.testing.assert_allclose(result.y, stepped.y[::every], atol=1e-9)
    np.testing.assert_allclose(result.last, stepped.last, atol=1e-9)


def test_an_accurate_level_1_spares_level_0_its_costly_jacobians():
    problem, columns = Lorenz96(), []

    def f(t, y):
        columns.append(y.size // 40)
        return (np.roll(y, -1, 0) - np.roll(y, 2, 0)) * np.roll(y, 1, 0) - y + 8

    span, y0 = (0, 8 * problem.lyapunov_time), problem.initial_state()
    result = pybraid.solve(f, span, y0, steps=16384, coarsening=(8, 9), vectorized=True)
    assert result.converged and result.settings.rank == 40
    assert sum(columns) < 6 * 4 * 16384  # the Jacobians of level 0 alone would take more


def test_running_out_of_iterations_says_how_far_it_holds():
    with pytest.warns(pybraid.ConvergenceWarning, match="holds up to t = "):
        result = pybraid.solve(
            Lorenz(), (0, 20), START, steps=4096, cycle="nested", max_iterations=2
        )
    assert not result.converged and np.isnan(result.y[-1]).all()


def test_a_blow_up_is_noticed_between_the_kept_states():
    with pytest.warns(pybraid.ConvergenceWarning, match="blow-up"):
        result = pybraid.solve(lambda t, y: y**2, (0, 1.002), 1.0, steps=1000, save_every=300)
    assert not result.converged


@pytest.mark.parametrize(
    "keywords", [{"lock": False}, {"relaxation": "FCF"}, {"rank": 2}, {"coarse_vectors": True}]
)
def test_the_settings_of_v_cycles_choose_them_and_cannot_go_with_the_nested_one(keywords):
    case = {"f": Lorenz(), "t_span": (0, 2), "y0": START, "steps": 1024, **keywords}
    assert pybraid.solve(**case).settings.cycle == "V"
    with pytest.raises(ValueError, match='cycle="nested" cannot go with'):
        pybraid.solve(**case, cycle="nested")


def solve_each(comm):
    ks = KuramotoSivashinsky(64)
    lorenz = {"f": Lorenz(), "t_span": (0, 30), "y0": START, "steps": 9001, "method": "rk4"}
    waves = {"f": ks, "t_span": (0, 30), "y0": ks.initial_state(), "steps": 2051, "window": 1100}
    cases = [
        lorenz | {"coarsening": (4, 2), "levels": 3, "window": 4000},
        lorenz | {"coarsening": 8, "levels": 2, "window": 9001, "save_every": 7},
        lorenz | {"levels": 1, "save_every": 1000},
        waves | {"coarsening": 4, "levels": 2, "rank": 0},
        waves | {"coarsening": (2, 4, 2), "levels": 4, "rank": 0, "save_every": 5},
        waves | {"levels": 1},
    ]
    results = [pybraid.solve(**case, comm=comm).gather() for case in cases]
    return [result and (result.t, result.y, result.last) for result in results]


def test_given_settings_give_the_same_bits_on_any_number_of_ranks():
    for shared, alone in zip(on_ranks(3, solve_each)[0], solve_each(None), strict=True):
        for mine, theirs in zip(shared, alone, strict=True):
            np.testing.assert_array_equal(mine, theirs)


def solve_in_segments(comm):
    """So many C-points of so many entries are more than one segment holds."""
    problem = Lorenz96(2048)
    case = problem, (0, 1), problem.initial_state()
    keywords = {"steps": 5001, "window": 5001, "coarsening": 2, "levels": 2, "rank": 0, "tol": 1e-9}
    result = pybraid.solve(*case, **keywords, method="rk4", comm=comm).gather()
    return result and (rk4_residual(lorenz96_rhs, result.t, result.y), result.y[::100])


def test_two_levels_join_their_segments_alike_on_any_number_of_ranks():
    residual, y = solve_in_segments(None)
    assert residual < 1e-9
    np.testing.assert_array_equal(on_ranks(3, solve_in_segments)[0][1], y)


def count_calls(world):
    f = CountedLorenz()
    pybraid.solve(f, (0, 4 * LYAPUNOV_TIME), START, steps=8192, coarsening=(8, 4), levels=3)
    return f.calls


def test_two_ranks_share_the_work_evenly():
    first, second = on_ranks(2, count_calls)
    assert second < first < 1.2 * second  # the first also probes, and steps the coarsest level
