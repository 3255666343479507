"""A problem or an option that is declared gets its flags and its place in a file by itself."""

import json
from dataclasses import dataclass, replace

import pytest

import pybraid
from pybraid._cli.arguments import build_parser
from pybraid._cli.main import main
from pybraid._model.settings import OPTIONS
from pybraid.problems import Lorenz96
from pybraid.problems._registry import REGISTRY


@dataclass(frozen=True)
class Ring(Lorenz96):
    from_rest: bool = False

    def initial_state(self):
        return super().initial_state() * (not self.from_rest)


def test_new_problem_is_solved_stored_resumed_and_drawn(monkeypatch, tmp_path, capfd):
    parameters = REGISTRY["lorenz96"].parameters | {"from_rest": "start from zero"}
    ring = replace(REGISTRY["lorenz96"], kind=Ring, command="ring", parameters=parameters)
    monkeypatch.setitem(REGISTRY, "ring", ring)
    monkeypatch.chdir(tmp_path)
    lines = ["ring --n 5 --from-rest --time 0.1 --output run.h5", "ring --resume run.h5"]
    assert [main([*line.split(), "--json"]) for line in lines] == [0, 0]
    first, resumed = (json.loads(line)["last"] for line in capfd.readouterr().out.splitlines())
    assert first == resumed
    assert pybraid.load("run.h5").y[0].tolist() == [0] * 5
    assert main(["plot", "run.h5"]) == 0


@pytest.mark.parametrize("command", [["ks"], ["lyapunov", "ks"]])
def test_new_option_has_a_flag(monkeypatch, command):
    monkeypatch.setitem(OPTIONS, "new_tol", OPTIONS["tol"])
    assert build_parser().parse_args([*command, "--new-tol", "0.5"]).new_tol == 0.5
