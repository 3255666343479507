"""Installing as users do: into a new environment, from each kind of source."""

import json
import shutil
import sys
import tarfile
import venv
from functools import cache
from pathlib import Path

import pytest

from launch import MPI, ROOT, open_mpi, run

SMALL_KS = ["ks", "--nx", "32", "--length", "22", "--time", "20", "--steps", "512", "--json"]
BUILD_LIMIT = 500


class Environment:
    def __init__(self, folder, requirement):
        venv.create(folder / "venv")
        self.folder, self.bin = folder, folder / "venv" / "bin"
        pip = [sys.executable, "-m", "pip", "--python", self.bin / "python"]
        run([*pip, "install", "--no-compile", requirement], cwd=folder, timeout=BUILD_LIMIT)

    def solve(self, mpiexec):
        return run([mpiexec, "-n", 2, self.bin / "pybraid", *SMALL_KS], cwd=self.folder)


@cache
def last_state_alone():
    return json.loads(run([sys.executable, "-m", "pybraid", *SMALL_KS]).stdout)["last"]


def assert_solved_once(done):
    """Two processes that each ran alone would print two objects."""
    assert json.loads(done.stdout)["last"] == pytest.approx(last_state_alone())
    assert "alone" not in done.stderr


@pytest.fixture(scope="module")
def distributions(tmp_path_factory):
    """The sdist, and the wheel that is built from it."""
    folder = tmp_path_factory.mktemp("dist")
    run([sys.executable, "-m", "build", "--outdir", folder, ROOT], cwd=folder, timeout=BUILD_LIMIT)
    return {path.suffix: path for path in folder.iterdir()}


@pytest.fixture
def unpacked(distributions, tmp_path):
    with tarfile.open(distributions[".gz"]) as archive:
        archive.extractall(tmp_path / "source", filter="data")
    return next((tmp_path / "source").iterdir())


def test_wheel_with_mpich(distributions, tmp_path):
    environment = Environment(tmp_path, f"{distributions['.whl']}[mpich]")
    assert_solved_once(environment.solve(environment.bin / "mpiexec"))
    # In a checkout, the source folder comes before the installed package.
    run([environment.bin / "python", "-c", "import pybraid"], cwd=ROOT)


def test_git_url_with_the_open_mpi_of_the_system(unpacked, tmp_path):
    mpiexec = open_mpi().mpiexec
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Add all"]):
        run([*git, *words], cwd=unpacked)
    assert_solved_once(Environment(tmp_path, f"git+{unpacked.as_uri()}").solve(mpiexec))


def test_main_command_of_the_readme(unpacked):
    assert "scripts/demo" in (unpacked / "README.md").read_text()
    options = {"env": {"PYTHON": sys.executable}, "cwd": unpacked, "timeout": BUILD_LIMIT}
    summary = run(["scripts/demo"], **options).stdout
    for text in ("nx=256", "8192/512/128/32 steps", "rank 9", "Converged", "on 2 ranks"):
        assert text in summary
    assert (unpacked / "ks.png").stat().st_size > 10_000
    shutil.rmtree(unpacked / ".venv")


def test_one_process_needs_no_mpi_library(tmp_path):
    no_library = {"MPI4PY_LIBMPI": str(tmp_path / "absent.so")}
    command = [sys.executable, "-m", "pybraid", *SMALL_KS]
    assert_solved_once(run(command, env=no_library))
    assert '"mpich" extra' in MPI.run(2, command, env=no_library).stderr


def test_launcher_of_another_mpi_library_is_named():
    if Path(MPI.mpiexec).parent != Path(sys.executable).parent:
        pytest.skip("this environment has no MPICH of its own")
    done = open_mpi().run(2, [sys.executable, "-m", "pybraid", *SMALL_KS])
    assert done.stderr.count("belongs to another MPI library") == 2
