"""Several ranks. Each launch runs many cases, since starting one takes a second."""

import ast
import itertools
import runpy
import signal
import sys
import time
import traceback

import numpy as np
import pytest
from lowlevel_apps import Boxed, Decay, Lorenz, decay_error, quiet_core, solved, variant

import pybraid

from launch import MPI, ROOT
from ranks import on_ranks

EXAMPLE = ROOT / "examples/space_time.py"
ENDLESS = {"residual_computation": False, "max_iter": 10**9}


def outcome(function, *arguments, **keywords):
    """The class and text of what is raised, and the function that has raised it."""
    try:
        function(*arguments, **keywords)
    except BaseException as error:
        return type(error), str(error), traceback.extract_tb(error.__traceback__)[-1].name
    return None, "", ""


def boom():
    raise ZeroDivisionError("boom")


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def sabotaged(app, callback, here, *, at=1, by=boom, first=True):
    """Where `here` holds, `by` runs in one call of the callback, before or after its work."""
    work, calls = getattr(app, callback), itertools.count(1)

    def wrapper(*arguments):
        due = next(calls) == at and here
        if due and first:
            by()
        result = work(*arguments)
        if due and not first:
            by()
        return result

    setattr(app, callback, wrapper)
    return app


class Complete(Boxed):
    """Has the optional callbacks too, and a `sync` that is collective."""

    buffers = 0

    def sync(self, status):
        status.get_tcomm().Barrier()

    def time_grid(self, lower, upper):
        return np.arange(lower, upper + 1) / 16

    def buf_alloc(self, size, status):
        self.buffers += 1
        return bytearray(size)

    def buf_free(self, buffer):
        self.buffers -= 1


class Slow(Decay):
    """A sweep of 100,000 steps on each rank would outlast the launch."""

    def step(self, *arguments):
        time.sleep(0.002)
        return super().step(*arguments)


# ---- Parallel in time ----

CALLBACKS = """init init_basis step clone free sum spatial_norm inner_prod access sync time_grid
    buf_size buf_pack buf_unpack buf_alloc buf_free""".split()  # noqa: SIM905


def lorenz_history(comm):
    settings = {"delta_correction": 2, "max_levels": 3, "cfactor": (-1, 3), "abs_tol": 1e-9}
    return solved(Lorenz(), 0.2, 50, comm=comm, **settings).get_rnorms()


def solutions(world):
    from mpi4py.MPI import COMM_SELF

    complete, promoted, sparse = Complete(), Decay(np.ones(2000, "f4")), Decay(1j)
    solved(complete, delta_correction=2).destroy()
    promoted.step = lambda u, *rest: Decay.step(promoted, u.astype(complex), *rest)
    solved(promoted)
    solved(sparse, ntime=5, min_coarse=1, cfactor=(-1, 5))
    return {
        "errors": [
            decay_error(complete.seen, [1, -2, 3]),
            decay_error(promoted.seen, 1),
            decay_error(sparse.seen, 1j, 1, 5),
        ],
        "points": len(complete.seen),
        "leaked": (complete.live, complete.buffers),
        "histories": [lorenz_history(comm) for comm in (world, COMM_SELF)],
        "id": quiet_core(Decay()).get_my_id(),
    }


def failure_and_recovery(world, callback, settings):
    app = sabotaged(Complete(), callback, world.rank == (callback != "buf_pack"), first=False)
    core = quiet_core(app, delta_correction=1, access_level=2, **settings)
    failure = outcome(core.drive)
    core.set_residual_computation(True)
    core.drive()
    return failure, core.converged and decay_error(app.seen, [1, -2, 3]) < 1e-11


def bad_input(world):
    odd = world.rank == 1
    growing = variant(Decay, [1.0], buf_pack=lambda _, u, s: bytes(9 if s.get_t() == 0 else 9999))
    return {
        "ntime must be an integer": outcome(quiet_core, Decay(), ntime="4" if odd else 4),
        "disagree on the call: Core": outcome(quiet_core, Decay(), ntime=4 + odd),
        "at least 1": outcome(quiet_core, Decay(), max_levels=0 if odd else 2),
        "disagree on the call: braid_SetMaxIter": outcome(quiet_core, Decay(), max_iter=5 + odd),
        "disagree on the call: drive": outcome(solved, Decay(), **({"fmg": ()} if odd else {})),
        "disagree on the call: braid_SetSync": outcome(
            quiet_core, Decay(), sync=print if odd else None
        ),
        "cannot write": outcome(quiet_core, Decay(), print_file=ROOT / "no/such/folder"),
        "app.comm_x": outcome(quiet_core, variant(Decay, comm_x=world)),
        "must divide": outcome(pybraid.Core.split_commworld, 3),
        "increasing": outcome(solved, Decay(), time_grid=lambda a, b: np.arange(b - a + 1)),
        "buf_size must allow": outcome(solved, growing),
    }


def free_communicators(world):
    """Libraries hand out the lowest free numbers, so a leak shifts the last of a batch."""
    batch = [world.Dup() for _ in range(20)]
    numbers = {comm.py2f() for comm in batch}
    for comm in batch:
        comm.Free()
    return numbers


def leaks_communicators(world):
    from mpi4py.MPI import COMM_SELF

    before = free_communicators(world)
    for comm_t in (world, COMM_SELF):
        solved(Decay(), ntime=4, comm_t=comm_t)
        outcome(solved, variant(Decay, access=lambda *_: boom()), ntime=4, comm_t=comm_t)
    return free_communicators(world) != before


# ---- Parallel in space ----


def space_failures(world, px):
    """Each fault strikes the last rank, and not before a collective call of the same callback."""
    model, last = runpy.run_path(EXAMPLE)["Lorenz96"], world.rank == world.size - 1
    comm_x, comm_t = pybraid.Core.split_commworld(px)
    apps = {
        "step": sabotaged(model(comm_x), "step", last, at=3, first=False),
        "init": sabotaged(model(comm_x), "init", last),
        "ctrl-c": sabotaged(model(comm_x), "step", last, at=3, by=ctrl_c),
    }
    results = {
        name: outcome(solved, app, 0.01, 8, comm_t=comm_t, **ENDLESS) for name, app in apps.items()
    }
    slow = sabotaged(model(comm_x), "step", last, by=lambda: time.sleep(0.3), first=False)
    core = quiet_core(slow, 0.01, 4, comm_t=comm_t)
    core.grace_period = 0.01
    core.drive()
    return results, core.converged


def space_checks(world):
    model, odd = runpy.run_path(EXAMPLE)["Lorenz96"], world.rank == 1
    apps = {
        "": model(world),
        "spatial_norm is wrong": variant(model, world, spatial_norm=lambda _, u: abs(u).max()),
        "inner_prod is wrong": variant(model, world, inner_prod=lambda _, u, v: u @ v),
        "sum is wrong": variant(model, world, sum=lambda _, a, x, b, y: a * x + b * y + odd),
        "step is wrong": sabotaged(model(world), "step", odd, first=False),
    }
    return {words: outcome(pybraid.check, app) for words, app in apps.items()}


def everything_on_two(world):
    one, long = world.rank == 1, {"ntime": 200_000, "cfactor": (-1, 1000)}
    return {
        "solutions": solutions(world),
        "failures": {
            (callback, bool(settings)): failure_and_recovery(world, callback, settings)
            for callback, settings in itertools.product(CALLBACKS, [{}, ENDLESS])
        },
        "long sweep": outcome(solved, sabotaged(Slow(), "step", one, at=9), skip=False, **long),
        "in sequence": outcome(solved, sabotaged(Slow(), "step", not one), max_levels=1, **long),
        "ctrl-c": outcome(solved, sabotaged(Slow(), "step", one, by=ctrl_c), skip=False, **long),
        "bad input": bad_input(world),
        "leaks": leaks_communicators(world),
        "space": space_failures(world, 2),
        "checks": space_checks(world),
    }


@pytest.fixture(scope="module")
def two():
    ranks = on_ranks(2, everything_on_two, timeout=60)
    return {key: [rank[key] for rank in ranks] for key in ranks[0]}


def assert_boom(outcomes, culprit):
    for rank, result in enumerate(outcomes):
        if rank == culprit:
            assert result == (ZeroDivisionError, "boom", "boom")
        else:
            assert result[:2] == (RuntimeError, f"on rank {culprit}: ZeroDivisionError: boom")


def test_two_ranks_give_the_solution_of_one(two):
    assert [(rank["id"], rank["points"]) for rank in two["solutions"]] == [(0, 9), (1, 8)]
    for rank in two["solutions"]:
        assert max(rank["errors"]) < 1e-11 and rank["leaked"] == (0, 0)
        np.testing.assert_allclose(*rank["histories"], rtol=1e-12)


@pytest.mark.parametrize("endless", [False, True])
@pytest.mark.parametrize("callback", CALLBACKS)
def test_an_exception_ends_all_ranks_and_the_core_solves_again(two, callback, endless):
    outcomes, recovered = zip(*(rank[callback, endless] for rank in two["failures"]), strict=True)
    assert_boom(outcomes, int(callback != "buf_pack"))
    assert all(recovered)


def test_long_sweeps_are_cut_short(two):
    assert_boom(two["long sweep"], 1)
    assert_boom(two["in sequence"], 0)
    assert [kind for kind, *_ in two["ctrl-c"]] == [KeyboardInterrupt] * 2


def test_bad_input_raises_on_every_rank(two):
    for rank in two["bad input"]:
        for words, (kind, text, _) in rank.items():
            assert kind in (TypeError, ValueError, OSError) and words in text


def test_no_communicator_is_leaked(two):
    assert two["leaks"] == [False, False]


def test_check_in_space(two):
    for rank in two["checks"]:
        for words, (kind, text, _) in rank.items():
            assert kind is (ValueError if words else None) and words in text


def assert_space_recovers(ranks):
    for name in ("step", "init"):
        assert_boom([results[name] for results, _ in ranks], len(ranks) - 1)
    assert all(results["ctrl-c"][0] is KeyboardInterrupt for results, _ in ranks)
    assert all(slow_solve_converged for _, slow_solve_converged in ranks)


def test_partners_in_space_stop_together(two):
    assert_space_recovers(two["space"])


def everything_on_four(world):
    app = Decay(np.ones(2))  # with two steps, one rank has no point and another no C-point
    solved(app, ntime=2, min_coarse=0, time_grid=lambda a, b: np.arange(a, b + 1) / 2)
    return space_failures(world, 2), app.seen


@pytest.fixture(scope="module")
def four():
    return on_ranks(4, everything_on_four, timeout=60)


def test_partners_in_space_and_time_stop_together(four):
    assert_space_recovers([failures for failures, _ in four])


def test_more_ranks_than_points(four):
    assert [list(seen) for _, seen in four] == [[0], [1], [2], []]
    assert max(decay_error(seen, np.ones(2), 1, 2) for _, seen in four) < 1e-12


STRANDED = """
import runpy, sys, pybraid
comm_x, comm_t = pybraid.Core.split_commworld(2)
app = runpy.run_path(sys.argv[1])["Lorenz96"](comm_x)
if comm_x.rank == 1:
    app.with_halo = lambda rows: 1 / 0
core = pybraid.Core(app, 0, 0.1, 8, comm_t=comm_t)
core.grace_period = 0.1
core.drive()
"""


def test_a_partner_stranded_in_a_collective_call_ends_the_job():
    done = MPI.run(2, [sys.executable, "-c", STRANDED, EXAMPLE], timeout=30, check=False)
    assert done.returncode != 0
    assert all(words in done.stderr for words in ("in step", "ZeroDivisionError", "aborting"))


@pytest.mark.parametrize(("ranks", "layout"), [(1, "1 x 1"), (2, "2 x 1"), (4, "2 x 2")])
def test_the_example_matches_sequential_stepping(ranks, layout):
    given = runpy.run_path(EXAMPLE)
    u, dt = 2 + 4 * np.sin(1.0 + np.arange(given["SITES"]) ** 2), given["T_STOP"] / given["STEPS"]
    for _ in range(given["STEPS"]):
        u = u + dt * ((np.roll(u, -1) - np.roll(u, 2)) * np.roll(u, 1) - u + given["FORCING"])
    printed = MPI.run(ranks, [sys.executable, EXAMPLE], timeout=90).stdout
    assert printed.startswith(f"{layout} ranks. Converged")
    np.testing.assert_allclose(ast.literal_eval(printed.split("u = ")[1]), u, atol=1e-9)
