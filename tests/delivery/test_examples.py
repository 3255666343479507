"""The examples in the README, in docs/ and in examples/ run as written."""

import re
import shutil
import sys

import pytest

from launch import ACTIVATED, MPI, ROOT, run

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
RUN_ELSEWHERE = ("scripts/", "benchmarks/", "pip install", "#SBATCH")


def blocks(language):
    fenced = re.compile(rf"```{language}\n(.*?)```", re.S)
    return [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, code in enumerate(fenced.findall(page.read_text()))
        if not any(path in code for path in RUN_ELSEWHERE)
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_in_the_docs(code, tmp_path):
    (tmp_path / "driver.py").write_text(code)
    done = MPI.run(2, [sys.executable, "-m", "mpi4py", "driver.py"], cwd=tmp_path)
    assert ("Warning" in done.stderr) == ("assert not result.converged" in code)


@pytest.mark.parametrize("code", blocks("sh"))
def test_commands_in_the_docs(code, tmp_path):
    for folder in ("examples", "xbraid"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("build"))
    env = ACTIVATED | {"CFLAGS": "-O0"}
    assert run(["sh", "-e", "-c", code], cwd=tmp_path, env=env, timeout=200).stdout
    for picture in re.findall(r"--plot (\S+)", code):
        assert (tmp_path / picture).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("name", "solves"),
    [
        ("kuramoto_sivashinsky.py", 1),
        ("lorenz.py", 4),
        ("own_problem.py", 1),
        ("black_box.py", 1),
        ("pde_2d.py", 1),
    ],
)
def test_python_driver(name, solves, tmp_path):
    done = MPI.run(2, [sys.executable, ROOT / "examples" / name], cwd=tmp_path)
    assert done.stdout.count("Converged") == solves


def test_poincare_section(tmp_path):
    done = MPI.run(2, [sys.executable, ROOT / "examples/poincare_section.py", 200], cwd=tmp_path)
    assert done.stdout.count("Met the tolerances") == 6
    assert (tmp_path / "poincare_section.png").exists()


@pytest.mark.parametrize("study", ["accuracy", "time"])
def test_comparison_with_scipy(study):
    command = [sys.executable, ROOT / "benchmarks/scipy_comparison.py", study, "--repeats=1"]
    assert run([*command, "--problems", "Duffing"]).stdout.count("| Duffing |") == 2


def test_ks_in_python_agrees_with_the_kernel(tmp_path):
    printed = MPI.run(2, [sys.executable, ROOT / "examples/ks_in_python.py"], cwd=tmp_path).stdout
    in_python, in_kernel = re.findall(r"Converged in (\d+)", printed)
    assert in_python == in_kernel
    assert float(re.search(r"differ by (\S+)", printed)[1]) < 1e-9


def test_slurm_job_with_mpiexec_for_srun(tmp_path):
    script = 'srun() { mpiexec -n 2 "$@"; }; . "$0"'
    smaller = ["--nx", 128, "--steps", 1024, "--lyapunov-times", 1]
    command = ["bash", "-c", script, ROOT / "examples/ks.slurm", *smaller]
    assert "Converged" in run(command, cwd=tmp_path, env=ACTIVATED).stdout
    assert (tmp_path / "ks.h5").exists()


def test_the_script_draws_the_figures_that_explain_the_method(tmp_path):
    run([sys.executable, ROOT / "scripts/draw_figures.py", tmp_path], timeout=200)
    shown = re.findall(r"\(how-it-works/(.*?)\)", (ROOT / "docs/how-it-works.md").read_text())
    assert {picture.name for picture in tmp_path.iterdir()} == set(shown)


def test_benchmark_prints_a_ratio_for_each_kind_of_work(tmp_path):
    command = [sys.executable, ROOT / "benchmarks/speed.py", "--repeats=1", "--baseline-steps=2"]
    assert len(re.findall(r"B / \d+", run(command, cwd=tmp_path, timeout=300).stdout)) == 6
