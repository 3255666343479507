"""`pybraid.solve_ivp` against SciPy's, and all kinds of call on several ranks."""

import inspect
import math
import pickle
import warnings

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose, assert_array_equal

import pybraid

from ranks import on_ranks

TIGHT = {"rtol": 1e-10, "atol": 1e-10, "vectorized": True}


def forced(t, y, force=0.5):
    return np.array([y[1], force * np.cos(2 * t) - y[0]])


def position(t, y, *args):
    return y[0].real


position.terminal, position.direction = 4, 1


def test_signature_is_scipys():
    ours, theirs = (
        [(p.name, p.kind, p.default) for p in inspect.signature(each.solve_ivp).parameters.values()]
        for each in (pybraid, scipy.integrate)
    )
    assert ours == theirs


@pytest.mark.parametrize(
    ("t_span", "y0", "keywords"),
    [
        ((0, 30), [1, 0], {"method": "DOP853", "args": (0.2,)}),
        ((30, 0), [1, 1j], {"events": [position, lambda t, y: 1]}),
        ((0, 3), [1, 0], {"method": "Radau", "jac": [[0, 1], [-1, 0]], "events": position}),
    ],
)
def test_result_is_scipys(t_span, y0, keywords):
    times = np.linspace(*t_span, 17)
    keywords = keywords | TIGHT | {"t_eval": times, "dense_output": True}
    ours, theirs = (m.solve_ivp(forced, t_span, y0, **keywords) for m in (pybraid, scipy.integrate))
    ours = pickle.loads(pickle.dumps(ours))
    assert ours.solver == "pybraid" and set(ours) == {*theirs, "solver"}
    assert all(ours[name] == theirs[name] for name in ("status", "success", "message"))
    pairs = [(ours.t, theirs.t), (ours.y, theirs.y), (ours.sol.t_min, theirs.sol.t_min)]
    pairs += [(ours.sol(t), theirs.sol(t)) for t in (times[1], times[:5])]
    pairs += [(ours.sol.interpolants[0](t_span[0]), y0)]
    for name in ("t_events", "y_events"):
        pairs += zip(ours[name] or (), theirs[name] or (), strict=True)
    for mine, wanted in pairs:
        assert np.shape(mine) == np.shape(wanted)
        assert_allclose(mine, wanted, atol=1e-7)
    assert isinstance(ours.sol, scipy.integrate.OdeSolution)


def test_nfev_counts_the_calls_which_batches_make_fewer():
    calls = []
    result = pybraid.solve_ivp(lambda *p: calls.append(0) or forced(*p), (0, 200), [1, 0], **TIGHT)
    assert result.nfev == pytest.approx(len(calls), abs=10)  # those that choose the solver
    assert result.nfev < len(result.t)


def needs_scalar_time(t, y):
    return np.array([y[1], math.cos(t) - y[0]])


def mixes_columns(t, y):
    return -y * np.linalg.norm(y)


@pytest.mark.parametrize(
    ("f", "keywords"),
    [
        (forced, {}),
        (forced, TIGHT | {"method": "LSODA"}),
        (forced, {"method": scipy.integrate.BDF}),
        (needs_scalar_time, TIGHT),
        (lambda t, y: -y if t < 1 else y, TIGHT),
        (mixes_columns, TIGHT),
        (lambda t, y: y**2, TIGHT | {"rtol": 1e-8}),
    ],
)
def test_calls_that_go_to_scipy(f, keywords):
    ours, theirs = (m.solve_ivp(f, (0, 2), [1, 0], **keywords) for m in (pybraid, scipy.integrate))
    assert (ours.solver, ours.status) == ("scipy", theirs.status)
    assert_array_equal(ours.y, theirs.y)


@pytest.mark.parametrize("changes", [{"y0": [[1, 0]]}, {"t_eval": [3]}, {"method": "rk4"}])
def test_bad_input_gets_scipys_error(changes):
    with pytest.raises(ValueError, match="`"):
        pybraid.solve_ivp(**{"fun": forced, "t_span": (0, 1), "y0": [1, 0], **TIGHT, **changes})


def van_der_pol(t, y):
    return y[1], 1000 * (1 - y[0] ** 2) * y[1] - y[0]


def all_kinds(comm):
    """Each gives this rank's t and y, and what all ranks have."""
    sampled = {"events": [position, lambda t, y: t - 1], "dense_output": True}
    calls = [
        (forced, (30, 0), [1, 1j], {"steps": 600, "window": 256, "save_every": 7, **sampled}),
        (forced, (0, 30), [1, 0], {"steps": 600, "t_eval": [0, 0.01, 12.3], **sampled}),
        (forced, (0, 1), [1, 0], {"steps": 1, "t_eval": [0, 0.5, 1], **sampled}),
        (forced, (0, 30), [1j, 0], TIGHT | sampled),
        (lambda t, y: [math.floor(t)], (0, 3), [1], {"rtol": 1e-7, **sampled}),
        (van_der_pol, (0, 900), [2, 0], {"method": "Radau", "t_eval": [1, 500, 900], **sampled}),
    ]
    found = []
    for *problem, keywords in calls:
        result = pybraid.solve(*problem, **keywords, comm=comm)
        whole = result.gather()
        shared = result.last, *result.t_events, result.sol(sum(problem[1]) / 2)
        found.append(((whole.y[0], whole.t[[0, -1]], whole.y[-1]) if whole else (), shared))
    result = pybraid.solve_ivp(forced, (0, 30), [1, 0], t_eval=[1, 2, 29], comm=comm, **TIGHT)
    return [*found, ((), (result.t, result.y, result.solver == "pybraid"))]


def refusals(comm):
    def fails_on_last_rank(t, y):
        return 1 // (comm.rank < comm.size - 1)

    calls = [
        lambda: pybraid.solve(forced, (0, 1), [1, 0], rtol=10.0**-comm.rank),
        lambda: pybraid.solve(forced, (0, 1), [1j if comm.rank else 1, 0], steps=9),
        lambda: pybraid.solve(forced, (0, 1), [1, 0], t_eval=[comm.rank]),
        lambda: pybraid.solve(forced, (0, 1), [1, 0], events=position if comm.rank else None),
        lambda: pybraid.solve(forced, (0, 1), [1, 0], steps=9, events=fails_on_last_rank),
        lambda: pybraid.solve(lambda t, y: y**2, (0, 2), 1.0),
        lambda: pybraid.solve_ivp(forced, (0, 1), [comm.rank, 0]),
    ]
    messages = []
    warnings.simplefilter("error", pybraid.ConvergenceWarning)
    for call in calls:
        with pytest.raises(Exception) as caught:
            call()
        messages.append(str(caught.value))
    return messages


def kinds_and_refusals(comm):
    return all_kinds(comm), refusals(comm)


@pytest.mark.parametrize("count", [2, 3])
def test_on_several_ranks(count):
    alone = all_kinds(None)
    words = ["rtol", "type of y0", "t_eval", "events", "zero", "no step", "COMM_SELF"]
    for rank, (kinds, messages) in enumerate(on_ranks(count, kinds_and_refusals)):
        for (whole, shared), (whole_alone, shared_alone) in zip(kinds, alone, strict=True):
            pairs = zip((*shared, *whole), shared_alone + whole_alone * (rank == 0), strict=True)
            for mine, wanted in pairs:
                assert_allclose(mine, wanted, rtol=1e-4, atol=1e-5)
        assert all(word in message for word, message in zip(words, messages, strict=True)), messages
