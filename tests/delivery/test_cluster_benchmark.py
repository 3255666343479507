"""The C benchmark is `pybraid ks` without Python, on real ranks and on simulated ones."""

import importlib
import json
import os
import shutil
import sys

import numpy as np
import pytest

from launch import ENVIRONMENT, ROOT, run

FOLDER = ROOT / "benchmarks" / "cluster"
SIZE = {"nx": 512, "steps": 256, "lyapunov_times": 1}  # the coarse levels get a thinner mesh
WITH_DELTA = {"levels": 3, "coarsening": 4, "rank": 5, "cycle": "F"}


@pytest.fixture(scope="module")
def program():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        patch.setenv("CFLAGS", "-O0 -fno-lto -Wall -Wextra -Werror")  # it compiles far sooner
        yield importlib.import_module("program")


@pytest.fixture(scope="module")
def real(program, tmp_path_factory):
    return program.Program(False, tmp_path_factory.mktemp("real"), timeout=200)


def by_the_command(keywords):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in (SIZE | keywords).items()]
    return json.loads(run([sys.executable, "-m", "pybraid", "ks", *flags, "--json"]).stdout)


def assert_same_history(report, keywords):
    """Without optimisation the kernels round differently, which shows in the last residuals."""
    printed = by_the_command(keywords)
    assert report["converged"]
    assert report["iterations"] == printed["iterations"] > 3
    np.testing.assert_allclose(report["residuals"], printed["residuals"], rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(("ranks", "keywords"), [(1, {}), (2, WITH_DELTA)])
def test_residual_history_is_that_of_the_command(program, real, ranks, keywords):
    assert_same_history(real.run(program.Case(**SIZE, keywords=keywords), ranks), keywords)


@pytest.mark.parametrize("newton_only", [False, True])
def test_sequential_stepping_ends_where_the_command_does(program, real, newton_only):
    report = real.run(program.Case(**SIZE, keywords={"levels": 1}, newton_only=newton_only))
    np.testing.assert_allclose(report["last"], by_the_command({"levels": 1})["last"], atol=1e-11)


def test_simulated_ranks_give_that_history_too(program, tmp_path):
    if not shutil.which("smpirun"):
        (pytest.fail if "CI" in os.environ else pytest.skip)("SimGrid is not installed")
    simulated = program.Program(True, tmp_path, timeout=200)
    assert_same_history(simulated.run(program.Case(**SIZE, keywords=WITH_DELTA), 24), WITH_DELTA)


def test_page_has_the_tables_of_the_stored_results(tmp_path):
    printed = run([sys.executable, FOLDER / "report.py", "--figure", tmp_path / "scaling.png"])
    rows = [line for line in printed.stdout.splitlines() if line.startswith("|")]
    page = (ROOT / "docs" / "cluster.md").read_text().splitlines()
    assert len(rows) > 20
    assert [row for row in rows if row not in page] == []
    assert (tmp_path / "scaling.png").exists()
