"""The user's own problem on several ranks."""

import os
import signal
import time
import traceback
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse

import pybraid
from pybraid._mgrit import nested_window

from oracles import lorenz96_rhs
from ranks import on_ranks

FIELD = np.sin(np.arange(12.0) ** 2).reshape(3, 4)


def forced(t, y):
    return lorenz96_rhs(y, forcing=8 * np.cos(t))


CASES = {
    "differences": (forced, FIELD, {"rank": 3}),
    "pattern": (forced, FIELD, {"method": "sdirk2", "jac_sparsity": np.ones((12, 12)), "rank": 0}),
    "scalar": (lambda t, y: np.sin(t * y), 1, {"levels": 3, "coarsening": 3}),
    "black box": (pybraid.Stepper(lambda y, t0, t1, _: y + (t1 - t0) * forced(t0, y)), FIELD, {}),
    "blow-up": (lambda t, y: 8 * y * y, 1, {}),
}


def solve_all_cases(world, settings=None):
    if world is not None:
        nested_window.EXCHANGED_NUMBERS = 30  # so that the states are moved in several blocks
    wholes = {}
    for name, (f, y0, keywords) in CASES.items():
        keywords = {"steps": 25, **keywords, **(vars(settings[name]) if settings else {})}
        whole = pybraid.solve(f, (0, 0.25), y0, **keywords).gather()
        wholes[name] = whole and (whole.message.split(" Here, ")[0], whole.y, whole.settings)
    return wholes


@pytest.mark.filterwarnings("ignore::pybraid.ConvergenceWarning")
def test_same_result_as_on_one_rank_with_the_same_settings():
    """The message's last sentence, on the speed, depends on the number of ranks."""
    shared = on_ranks(3, solve_all_cases)[0]
    alone = solve_all_cases(None, {name: shared[name][2] for name in CASES})
    assert {shared[name][2].cycle for name in CASES} >= {"nested", "V"}
    for name in CASES:
        assert shared[name][0] == alone[name][0]
        if name != "blow-up":
            np.testing.assert_allclose(shared[name][1], alone[name][1], rtol=1e-13, atol=1e-14)


class Refusal(Exception):
    pass


def refuse():
    raise Refusal("no more")


def interrupt():
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.1)


def fail_on_rank_1(world, fault, role, cycle):
    """Once rank 1 has failed, the rest of a sweep would take the others ten minutes."""
    calls = []

    def costly(t, y):
        calls.append(t)
        if world.rank == 1 and len(calls) == 20 and role != "jac":
            fault()
        time.sleep(0.01 * (len(calls) > 20))
        return -y

    def jac(t, y):
        if world.rank == 1 and t > 0:  # at once, since its factorisation would be kept
            fault()
        return -sparse.eye_array(2)

    f, keywords = {
        "f": (costly, {"method": "euler", "theta": False}),
        "jac": (costly, {"jac": jac, "theta": False, "method": "backward_euler"}),
        "step": (pybraid.Stepper(lambda y, t0, t1, level: -costly(t0, y)), {}),
    }[role]
    keywords |= {"levels": 2, "window": 180_000, "cycle": cycle}
    try:
        pybraid.solve(f, (0, 1), [1, 2], steps=180_000, coarsening=60_000, rank=0, **keywords)
    except BaseException as error:
        return type(error).__name__, str(error), traceback.format_exc()


def fail_in_every_way(world):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    cycles, roles = ("nested", "V"), ("f", "jac", "step")
    errors = [fail_on_rank_1(world, refuse, role, cycle) for role in roles for cycle in cycles]
    interrupted = [fail_on_rank_1(world, interrupt, "f", cycle)[0] for cycle in cycles]
    return errors, interrupted, pybraid.solve(forced, (0, 0.1), FIELD, steps=16).converged


def test_exception_on_one_rank_ends_all_promptly_and_they_can_solve_again():
    for rank, (errors, interrupted, again) in enumerate(on_ranks(3, fail_in_every_way, timeout=60)):
        for kind, text, trace in errors:
            assert (kind == "Refusal" and "in refuse" in trace) == (rank == 1)
            assert text == ("no more" if rank == 1 else "on rank 1: Refusal: no more")
        assert interrupted == ["KeyboardInterrupt"] * 2
        assert again


def use_up_communicators(but):
    """MPICH has only 2048, so that a leak of one in each solve then soon shows."""
    from mpi4py import MPI

    taken = []
    with suppress(MPI.Exception):
        while len(taken) < 2048:
            taken.append(MPI.COMM_SELF.Dup())
    for communicator in taken[-but:]:
        communicator.Free()


def errors_when_rank_1_differs(world, changes):
    errors = []
    for change in changes:
        arguments = {"y0": FIELD, "steps": 8} | (change if world.rank == 1 else {})
        with pytest.raises((TypeError, ValueError)) as caught:
            pybraid.solve(forced, (0, 0.1), **arguments)
        errors.append(str(caught.value))
    use_up_communicators(but=16)
    for keywords in 20 * [{"cycle": "nested"}, {"cycle": "V"}]:
        pybraid.solve(lambda t, y: -y, (0, 1e-6), 1, steps=8, method="euler", rank=0, **keywords)
    return errors


def test_bad_input_on_one_rank_raises_on_all_and_no_communicator_leaks():
    faults = {
        "disagree on the shape of y0": {"y0": FIELD.T},
        "disagree on method": {"method": ([[0]], [1])},
        "jac returned the shape": {"jac": np.eye(2)},
        "positional argument": {"args": (1,)},
    }
    for errors in on_ranks(2, errors_when_rank_1_differs, list(faults.values())):
        for text, error in zip(faults, errors, strict=True):
            assert text in error
