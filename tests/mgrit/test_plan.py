"""`plan`, `levels="fastest"`, and what a solve says when it is expected to lose."""

import re

import numpy as np
import pytest

import pybraid
from pybraid._cli.main import main
from pybraid.problems import KuramotoSivashinsky, Lorenz

from ranks import on_ranks

KS = KuramotoSivashinsky(512)
FINE_KS = {"f": KS, "t_span": (0, 92), "y0": np.cos(KS.x * np.pi / 4) + KS.initial_state()}


def pendulum(t, y):
    return y[1], -np.sin(y[0])


SWING = {"f": pendulum, "t_span": (0, 20), "y0": [2, 0], "steps": 2000}


def test_it_gives_the_settings_of_the_solve_every_time():
    forecast = pybraid.plan(**SWING)
    assert forecast == pybraid.plan(**SWING)
    assert forecast.settings == pybraid.solve(**SWING).settings


def settings_of_solve(world):
    return pybraid.solve(**SWING).settings


def test_it_gives_those_of_a_solve_on_several_ranks():
    assert on_ranks(2, settings_of_solve) == [pybraid.plan(**SWING, ranks=2).settings] * 2


def test_more_ranks_get_more_levels_and_a_gain_that_the_coarsest_limits():
    one, some, many = (pybraid.plan(**FINE_KS, steps=32768, ranks=n) for n in (1, 16, 1024))
    assert one.speedup < 1 < some.speedup < many.speedup < 32768 / 64
    assert one.settings.levels == 2 < many.settings.levels


def test_the_ranks_that_break_even_do():
    ranks = pybraid.plan(**FINE_KS, steps=32768).break_even
    assert pybraid.plan(**FINE_KS, steps=32768, ranks=ranks).speedup > 1
    assert pybraid.plan(**FINE_KS, steps=32768, ranks=ranks // 3).speedup < 1


def test_a_solve_that_is_expected_to_lose_says_from_how_many_ranks_it_would_win():
    result = pybraid.solve(**SWING)
    stated = re.search(r"expected to be faster: MGRIT would win from about (\d+)", result.message)
    assert result.settings.levels > 1
    assert int(stated[1]) == pybraid.plan(**SWING).break_even


def test_fastest_steps_in_sequence_where_that_wins_and_calls_it_no_fallback():
    result = pybraid.solve(**SWING, levels="fastest")
    assert (result.settings.levels, result.fell_back) == (1, False)
    np.testing.assert_array_equal(result.y, pybraid.solve(**SWING, levels=1).y)


def test_fastest_counts_batches_and_ranks():
    batched = pybraid.solve(**SWING, levels="fastest", vectorized=True)
    assert batched.settings.levels > 1 and "expected" not in batched.message
    assert pybraid.plan(**SWING, levels="fastest", ranks=16).settings.levels > 1


def test_a_run_begun_as_fastest_can_be_resumed_with_levels(tmp_path):
    def stop(t, y):
        if t[-1] > 10:
            raise KeyboardInterrupt

    case = SWING | {"output": tmp_path / "run.h5", "window": 500}
    with pytest.raises(KeyboardInterrupt):
        pybraid.solve(**case, levels="fastest", callback=stop)
    result = pybraid.solve(**case, levels=2, resume=True)
    assert result.windows.levels.tolist() == [1, 1, 2, 2]


def test_the_command_takes_fastest_and_its_summary_says_when_it_loses(capsys):
    assert main(["lorenz", "--steps", "2048", "--levels", "fastest"]) == 0
    assert "in sequence" in capsys.readouterr().out
    assert main(["lorenz", "--steps", "2048"]) == 0
    assert "sequential stepping is expected to be faster" in " ".join(
        capsys.readouterr().out.split()
    )


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"ranks": 0}, ValueError, "ranks must be at least 1"),
        ({"levels": "quickest"}, TypeError, 'an integer or "fastest"'),
        ({"rank": 4}, ValueError, "at most the dimension"),
        ({"steps": None, "rtol": 1e-6}, TypeError, "plan needs steps"),
        ({"level": 2}, TypeError, "level"),
    ],
)
def test_bad_input_is_refused(keywords, error, words):
    with pytest.raises(error, match=words):
        pybraid.plan(Lorenz(), (0, 1), [1, 2, 3], **{"steps": 100} | keywords)
