"""In V-cycles with locking, the coarse levels of KS use a thinner mesh and loose solves."""

import numpy as np
import pytest

import pybraid
from pybraid._model.grid import time_grid
from pybraid.problems import KuramotoSivashinsky
from pybraid.problems._kuramoto_sivashinsky import EXACT, KsFactory

from oracles import ks_lobatto_steps
from ranks import on_ranks

KS, SPAN, STEPS = KuramotoSivashinsky(512), (0, 24), 512
NOISE = np.random.default_rng(0).normal(0, 1, KS.nx)  # most of which the thin mesh cannot see
ROUGH = NOISE + 2 * np.sin(2 * np.pi * 7 * KS.x / KS.length)


def solve(**keywords):
    keywords = {"levels": 3, "coarsening": 4, "window": STEPS, "cycle": "V"} | keywords
    return pybraid.solve(KS, SPAN, ROUGH, steps=STEPS, **keywords)


def efforts_of(result):
    return KsFactory(KS).efforts(result.settings, time_grid(SPAN, STEPS).piece(0, STEPS))


def end_of_solve(world, rank):
    return solve(comm=world, rank=rank).last


@pytest.mark.parametrize("rank", [0, 9])
def test_shortcuts_change_neither_the_solution_nor_much_the_iterations(rank):
    cheap, exact = solve(rank=rank), solve(rank=rank, lock=False)
    assert [effort.thinning for effort in efforts_of(cheap)] == [1, 2, 2]
    assert efforts_of(cheap)[0] == EXACT
    assert efforts_of(exact) == [EXACT] * 3
    defects = cheap.y[1:] - ks_lobatto_steps(cheap.y[:-1], SPAN[1] / STEPS)
    assert np.sqrt(np.mean(defects**2, axis=1).sum()) < 1e-8
    assert cheap.iterations <= exact.iterations + 1


def test_bits_do_not_depend_on_the_number_of_ranks():
    np.testing.assert_array_equal(on_ranks(2, end_of_solve, 4)[0], solve(rank=4).last)
