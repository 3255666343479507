"""The number of ranks changes nothing in V-cycles, and the ranks fail together."""

import copy
import os
import pickle
import signal
import warnings

import numpy as np
import pytest

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz

from ranks import on_ranks

LORENZ, KS = Lorenz(), KuramotoSivashinsky(nx=37, length=22)
CASES = {
    "lorenz": (LORENZ, (0, 10), {"steps": 4096, "levels": 3, "rank": 3}),
    "low rank": (LORENZ, (0, 5), {"steps": 2001, "coarsening": 3, "rank": 2, "cycle": "F"}),
    "given grid": (LORENZ, np.linspace(1, 2, 900) ** 2, {"levels": 3}),
    "ks": (KS, (0, 20), {"steps": 515, "levels": 3, "coarsening": (8, 4), "rank": 5}),
    "ks in sequence": (KS, (0, 20), {"steps": 515, "levels": 1}),
    "8 steps": (LORENZ, (0, 0.04), {"steps": 8, "levels": 2, "coarsening": 4}),
    "2 steps": (LORENZ, (0, 0.01), {"steps": 2}),
    "windows": (LORENZ, (0, 40), {"steps": 16_001}),
    "thinned": (LORENZ, (0, 4), {"steps": 2000, "window": 333, "save_every": 7}),
    "stub of a window": (KS, (0, 20), {"steps": 257, "window": 128, "rank": 5}),
    "fallback": (LORENZ, (0, 10), {"steps": 4096, "levels": 7, "theta": False}),
    "failed window": (LORENZ, (0, 10), {"steps": 4096, "window": 999, "max_iterations": 2}),
    "unfinished": (LORENZ, (0, 10), {"steps": 4096, "levels": 3, "max_iterations": 4}),
}


def solve_case(name, comm=None, **changes):
    problem, t_span, keywords = CASES[name]
    arguments = {"t_span": t_span, "y0": problem.initial_state(), "cycle": "V"}
    arguments |= keywords | changes
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pybraid.ConvergenceWarning)
        return pybraid.solve(problem, comm=comm, **arguments)


def own_and_whole(result):
    whole = result.gather()
    return {
        "outcome": (result.converged, result.iterations, result.message),
        "residuals": result.residuals,
        "own": (result.t, result.y),
        "whole": whole and (whole.t, whole.y),
    }


def assert_same_as_alone(name, shares):
    alone = solve_case(name)
    joined = [np.concatenate(parts) for parts in zip(*(s["own"] for s in shares), strict=True)]
    for t, y in (joined, shares[0]["whole"]):
        np.testing.assert_array_equal(t, alone.t)
        np.testing.assert_array_equal(y, alone.y)
    for rank, share in enumerate(shares):
        assert share["outcome"] == (alone.converged, alone.iterations, alone.message)
        np.testing.assert_allclose(share["residuals"], alone.residuals, rtol=1e-12)
        assert len(share["own"][0]) <= len(alone.t) // len(shares) + 1
        assert (share["whole"] is None) == (rank > 0)


def solve_all_cases(world):
    return {name: own_and_whole(solve_case(name)) for name in CASES}


@pytest.fixture(scope="module", params=[2, 3, 4, 5])
def solved(request):
    return on_ranks(request.param, solve_all_cases)


@pytest.mark.parametrize("name", CASES)
def test_same_result_as_on_one_rank(solved, name):
    assert_same_as_alone(name, [cases[name] for cases in solved])


def solve_on_odd_ranks(world):
    half = world.Split(world.rank % 2)
    if world.rank % 2:
        return own_and_whole(solve_case("lorenz", half))
    return half.allreduce(world.rank)


def test_half_of_the_world():
    answers = on_ranks(4, solve_on_odd_ranks)
    assert answers[::2] == [2, 2]
    assert_same_as_alone("lorenz", answers[1::2])


def solve_with_a_receive_open(world):
    request = world.irecv()
    share = own_and_whole(solve_case("lorenz"))
    world.send("the user's own", dest=1 - world.rank)
    return share, request.wait()


def test_messages_of_the_user_are_left_alone():
    shares, received = zip(*on_ranks(2, solve_with_a_receive_open), strict=True)
    assert received == ("the user's own",) * 2
    assert_same_as_alone("lorenz", shares)


def errors_when_one_rank_differs(world, changes):
    errors = []
    for change in changes:
        with pytest.raises((TypeError, ValueError)) as caught:
            solve_case("lorenz", **change if world.rank == 1 else {})
        errors.append(str(caught.value))
    assert solve_case("lorenz").converged
    return errors


def test_bad_input_on_one_rank_raises_on_all():
    faults = {
        "at least 2": {"coarsening": 1},
        "disagree on rank": {"rank": 4},
        "must be finite": {"y0": [0, np.nan, 0]},
        "strictly increasing": {"t_span": [0, 2, 1], "steps": None},
        "disagree on steps": {"steps": 4000},
        "disagree on t_span": {"t_span": (0, 9)},
    }
    for errors in on_ranks(3, errors_when_one_rank_differs, list(faults.values())):
        for text, error in zip(faults, errors, strict=True):
            assert text in error


def solve_on_grids_that_differ_inside(world):
    times = np.linspace(0, 1, 1001)
    times[500] += 1e-5 * world.rank
    with pytest.raises(ValueError) as caught:
        solve_case("given grid", t_span=times)
    return str(caught.value)


def test_ranks_must_list_the_same_times():
    assert all("disagree on t_span" in e for e in on_ranks(2, solve_on_grids_that_differ_inside))


def pickle_own_and_whole(world):
    result = solve_case("lorenz", world.Dup())
    return pickle.dumps(result), pickle.dumps(copy.deepcopy(result).gather())


def test_pickled_slice_cannot_pass_for_the_whole():
    own, whole = map(pickle.loads, on_ranks(2, pickle_own_and_whole)[0])
    assert (len(own.t), len(whole.gather().t)) == (2049, 4097)
    with pytest.raises(RuntimeError, match="gather before pickling"):
        own.gather()


def diverge(world):
    result = solve_case("lorenz", levels=7, theta=False, lock=False)
    return result.converged, result.message


def test_divergence_is_known_on_every_rank():
    assert on_ranks(3, diverge) == [diverge(None)] * 3
    assert "level 6" in diverge(None)[1]


def interrupt_one_rank(world):
    if world.rank == 1:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
        signal.alarm(1)
    try:
        solve_case("lorenz", steps=200_000, tol=1e-300, max_iterations=10**6, lock=False)
    except KeyboardInterrupt:
        return "interrupted"


def test_interrupt_on_one_rank_ends_the_solve_on_all():
    assert on_ranks(2, interrupt_one_rank) == ["interrupted"] * 2


def by_v_cycles(comm):
    """Over so long a span, the front passes the first ranks long before the end."""
    calls = []

    def lorenz(t, y):
        calls.append(t)
        return 10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]

    times = 24 * np.linspace(0, 1, 2402) ** 1.05
    keywords = {"cycle": "V", "levels": 2, "coarsening": 2, "rank": 0, "window": 2401}
    keywords |= {"method": "heun", "tol": 1e-9, "comm": comm}
    result = pybraid.solve(lorenz, times, [-6, -9, 16], **keywords)
    return result.y, result.iterations, len(calls)


def test_v_cycles_share_the_open_points_anew_and_return_the_usual_slices():
    alone, iterations, _ = by_v_cycles(None)
    slices, counts, calls = zip(*on_ranks(3, by_v_cycles), strict=True)
    np.testing.assert_array_equal(np.concatenate(slices), alone)
    assert [len(y) for y in slices] == [801, 801, 800] and counts == (iterations,) * 3
    assert max(calls) < 1.1 * np.mean(calls)
