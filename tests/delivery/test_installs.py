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
# It installs far sooner; the other tests use the optimised build.
UNOPTIMISED = {"CFLAGS": "-O0 -g0", "PIP_COMPILE": "false"}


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
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    command = [sys.executable, "-m", "build", "--sdist", "--no-isolation", "--outdir", folder, ROOT]
    run(command, cwd=folder, timeout=BUILD_LIMIT)
    return next(folder.iterdir())


def unpack(sdist, folder):
    with tarfile.open(sdist) as archive:
        archive.extractall(folder / "source", filter="data")
    return next((folder / "source").iterdir())


@pytest.fixture(scope="module")
def wheel(sdist, tmp_path_factory):
    """Built from a git URL, of a repository that holds just the sdist."""
    folder = tmp_path_factory.mktemp("wheel")
    source = unpack(sdist, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Add all"]):
        run([*git, *words], cwd=source)
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", f"git+{source.as_uri()}"]
    run(command, cwd=folder, env=UNOPTIMISED, timeout=BUILD_LIMIT)
    return next(folder.glob("*.whl"))


def test_wheel_with_the_open_mpi_of_the_system_and_no_extras(wheel, tmp_path):
    mpiexec, environment = open_mpi().mpiexec, Environment(tmp_path, wheel)
    assert_solved_once(environment.solve(mpiexec))
    own_problem = [environment.bin / "python", ROOT / "examples" / "ks_in_python.py"]
    assert "Python: Converged" in run([mpiexec, "-n", 2, *own_problem], cwd=tmp_path).stdout
    # In a checkout, the source folder comes before the installed package.
    run([environment.bin / "python", "-c", "import pybraid"], cwd=ROOT)


def test_wheel_with_mpich(wheel, tmp_path):
    environment = Environment(tmp_path, f"{wheel}[mpich]")
    assert_solved_once(environment.solve(environment.bin / "mpiexec"))


def test_main_command_of_the_readme(sdist, tmp_path):
    unpacked = unpack(sdist, tmp_path)
    assert "scripts/demo" in (unpacked / "README.md").read_text()
    env = UNOPTIMISED | {"PYTHON": sys.executable}
    summary = run(["scripts/demo", "--nx", 64], env=env, cwd=unpacked, timeout=BUILD_LIMIT).stdout
    for text in ("nx=64", "8192/512/128/32 steps", "rank 9", "Converged", "on 2 ranks"):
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
