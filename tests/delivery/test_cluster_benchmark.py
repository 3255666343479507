"""The C benchmark is `pybraid ks` without Python, on real ranks and on simulated ones."""

import importlib
import os
import shutil
import sys

import numpy as np
import pytest

import pybraid

from launch import ENVIRONMENT, ROOT, run

FOLDER = ROOT / "benchmarks" / "cluster"
SIZE = {"nx": 512, "steps": 256, "lyapunov_times": 1}  # the coarse levels get a thinner mesh
WITH_DELTA = {"levels": 3, "coarsening": 4, "rank": 5, "cycle": "F"}
NESTED = {"levels": 3, "coarsening": (2, 4)}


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


def by_solve(case, ranks=1):
    """On one process, with the levels that are planned for so many ranks."""
    problem, t_span = case.problem, (0, case.grid.stop)
    keywords = {"steps": case.steps, "window": case.steps} | case.keywords
    planned = pybraid.plan(problem, t_span, case.start, ranks=ranks, **keywords).settings
    if planned.levels > 1:
        keywords |= {"levels": planned.levels, "coarsening": planned.coarsening}
    return pybraid.solve(problem, t_span, case.start, **keywords)


def assert_same_history(report, result):
    """Without optimisation the kernels round differently, which shows in the last residuals."""
    assert report["converged"]
    assert report["iterations"] == result.iterations > 3
    np.testing.assert_allclose(report["residuals"], result.residuals, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(
    ("ranks", "keywords", "cycle"),
    [(1, {}, "nested"), (2, NESTED, "nested"), (1, {"cycle": "V"}, "V"), (2, WITH_DELTA, "F")],
)
def test_residual_history_is_that_of_solve(program, real, ranks, keywords, cycle):
    case = program.Case(**SIZE, keywords=keywords, save_every=16)
    result = by_solve(case, ranks)
    assert result.settings.cycle == cycle
    assert_same_history(real.run(case, ranks), result)


def test_planner_is_told_of_newton_steps(program):
    own, newton = (program.Case(256, 8192, 4, newton_only=flag) for flag in (False, True))
    assert newton.forecast(512).speedup > 2 * own.forecast(512).speedup


@pytest.mark.parametrize("newton_only", [False, True])
def test_sequential_stepping_ends_where_solve_does(program, real, newton_only):
    case = program.Case(**SIZE, keywords={"levels": 1}, newton_only=newton_only)
    np.testing.assert_allclose(real.run(case)["last"], by_solve(case).y[-1], atol=1e-9)


def test_simulated_ranks_give_that_history_too(program, tmp_path):
    if not shutil.which("smpirun"):
        (pytest.fail if "CI" in os.environ else pytest.skip)("SimGrid is not installed")
    simulated = program.Program(True, tmp_path, timeout=200)
    for keywords in NESTED, WITH_DELTA:
        case = program.Case(**SIZE, keywords=keywords)
        assert_same_history(simulated.run(case, 24), by_solve(case, 24))


def test_page_has_the_tables_of_the_stored_results(tmp_path):
    printed = run([sys.executable, FOLDER / "report.py", "--figure", tmp_path / "scaling.png"])
    rows = [line for line in printed.stdout.splitlines() if line.startswith("|")]
    page = (ROOT / "docs" / "cluster.md").read_text().splitlines()
    assert len(rows) > 10
    assert [row for row in rows if row not in page] == []
    assert (tmp_path / "scaling.png").exists()


def test_report_of_one_study_has_its_table_and_names_the_others(tmp_path):
    records = (FOLDER / "results.jsonl").read_text().splitlines(keepends=True)
    results, figure = tmp_path / "targets.jsonl", tmp_path / "scaling.png"
    results.write_text("".join(line for line in records if "save_every" in line))
    printed = run([sys.executable, FOLDER / "report.py", "--results", results, "--figure", figure])
    assert "| Speed-up |" in printed.stdout
    assert "--only check" in printed.stdout
    assert "--only scaling" in printed.stdout
    assert not figure.exists()
