"""A built-in problem needs only its own file: the rest follows from its registration."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import pybraid
from pybraid._cli.arguments import build_parser
from pybraid._cli.main import main
from pybraid._propagators.right_hand_side import ode_system
from pybraid.problems._problem import Problem
from pybraid.problems._registry import REGISTRY, Registration


@dataclass(frozen=True)
class Decay(Problem):
    rate: float = 1.0
    dimension, lyapunov_time = 1, 1.0

    def initial_state(self):
        return np.ones(1)


def decay_system(problem, grid, start):
    return ode_system(lambda t, y: -problem.rate * y, grid, start)


@pytest.fixture
def registered(monkeypatch):
    registration = Registration(Decay, decay_system, "decay", "decay", {"rate": "per unit time"})
    monkeypatch.setitem(REGISTRY, "decay", registration)


def test_registered_problem_has_a_command_with_flags(registered):
    assert build_parser().parse_args(["decay", "--rate", "2"]).rate == 2
    assert build_parser().parse_args(["lyapunov", "decay", "--rate", "3"]).rate == 3


def test_command_solves_and_stores_a_registered_problem(registered, tmp_path, capsys):
    path = tmp_path / "decay.h5"
    assert main(f"decay --rate 2 --time 1 --steps 100 --json --output {path}".split()) == 0
    assert json.loads(capsys.readouterr().out)["converged"]
    assert pybraid.load(path).last == pytest.approx(np.exp(-2), rel=1e-7)
    with pytest.raises(ValueError, match=r"rate = 2\.0, not 3"):
        pybraid.solve(Decay(3.0), (0, 1), [1.0], steps=100, output=path, resume=True)


def test_subclass_is_solved_as_its_base():
    class Mine(pybraid.problems.Lorenz):
        pass

    mine, base = (
        pybraid.solve(problem, (0, 1), problem.initial_state(), steps=64).y
        for problem in (Mine(), pybraid.problems.Lorenz())
    )
    np.testing.assert_array_equal(mine, base)
