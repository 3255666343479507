"""What a solver holds, keeps and gives back."""

import sys
import tracemalloc

import numpy as np
import pytest

import pybraid
from pybraid._mgrit.tuning.defaults import complete_settings, first_guess
from pybraid._mgrit.window import Position, make_solver
from pybraid._model.grid import time_grid
from pybraid._parallel.communicator import Communicator
from pybraid.problems import KuramotoSivashinsky, Lorenz
from pybraid.problems._kuramoto_sivashinsky import KsFactory
from pybraid.problems._registry import system_of

from launch import run


def solver_for(problem, span, steps, **keywords):
    grid, start = time_grid((0, span), steps), Position(0, problem.initial_state(), np.empty(0))
    system = system_of(problem, grid, start.state)
    settings = complete_settings(system, grid, {"lock": False, **keywords}, first_guess(system))
    return make_solver(system, grid.piece(0, steps), start, settings, Communicator(), steps)


def test_solver_that_never_runs_holds_no_vectors_and_is_freed():
    tracemalloc.start()
    for _ in range(20):
        assert solver_for(Lorenz(), 1, 100_000).vectors_in_use == 0
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < peak / 10


def test_second_solve_starts_from_the_first_and_takes_no_more_vectors():
    whole = solver_for(Lorenz(), 10, 4096, levels=3).drive(100)
    solver = solver_for(Lorenz(), 10, 4096, levels=3)
    first, in_use = solver.drive(3), solver.vectors_in_use
    np.testing.assert_array_equal([*first, *solver.drive(100)], whole)
    assert solver.vectors_in_use == in_use > 0


def test_results_are_independent_and_repeatable():
    problem = KuramotoSivashinsky(nx=32)
    start = problem.initial_state()
    first = pybraid.solve(problem, (0, 10), start, steps=512)
    kept = first.y.copy()
    pybraid.solve(problem, (0, 10), start / 2, steps=512)
    np.testing.assert_array_equal(pybraid.solve(problem, (0, 10), start, steps=512).y, kept)
    np.testing.assert_array_equal(first.y, kept)
    np.testing.assert_array_equal(start, problem.initial_state())


def test_steps_that_differ_by_rounding_share_one_plan(monkeypatch):
    steppers, make = [], KsFactory.two_stage_kernel

    def make_and_keep(*arguments):
        steppers.append(make(*arguments))
        return steppers[-1]

    monkeypatch.setattr(KsFactory, "two_stage_kernel", make_and_keep)
    problem = KuramotoSivashinsky(nx=8, length=8)
    result = pybraid.solve(
        problem, (0, 7), problem.initial_state(), steps=100_000, levels=3, rank=2, window=100_000
    )
    assert len(set(np.diff(result.t))) > 10
    assert [stepper.plans_made for stepper in steppers] == [1, 1, 1]


WITHOUT_ROOM_FOR_A_SQUARE_ARRAY = """
import resource, pybraid

def solve(nx):
    ks = pybraid.problems.KuramotoSivashinsky(nx)
    for method in ("lobatto3c", "sdirk3"):
        options = {"steps": 8, "levels": 2, "coarsening": 4, "rank": 9, "method": method}
        print(pybraid.solve(ks, (0, 0.1), ks.initial_state(), **options).converged)

solve(64)  # loads the libraries
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 6 * 4096**2, -1))
solve(4096)
"""


def test_ks_on_4096_points_forms_no_square_array(tmp_path):
    done = run([sys.executable, "-c", WITHOUT_ROOM_FOR_A_SQUARE_ARRAY], cwd=tmp_path)
    assert done.stdout.split() == ["True"] * 4


def test_exception_in_a_listener_ends_the_solve():
    norms = []

    def give_up(norm, front):
        norms.append(norm)
        raise KeyError("enough")

    with pytest.raises(KeyError, match="enough"):
        solver_for(Lorenz(), 10, 4096, levels=3).drive(100, give_up)
    assert len(norms) == 1
