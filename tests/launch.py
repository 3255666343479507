"""Running programs, alone or under MPI, always with a time limit."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from conformance.check import MPI_ENV

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = MPI_ENV | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
ENVIRONMENT["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"  # so that waiting ranks of MPICH sleep
ACTIVATED = {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.getenv("PATH", "")])}


def run(command, *, timeout=60, env=None, cwd=None, check=True):
    """Run a command. At the time limit, stop it and all that it has started."""
    command = [str(word) for word in command]
    with subprocess.Popen(
        command,
        env=os.environ | ENVIRONMENT | (env or {}),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            stop(process)
            raise
    if check:
        assert process.returncode == 0, f"{command} gave {process.returncode}\n{out}\n{err}"
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def stop(process):
    # A launcher puts its ranks in groups of their own; only a polite signal is passed on to them.
    os.killpg(process.pid, signal.SIGTERM)
    try:
        process.wait(timeout=5)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)


@dataclass(frozen=True)
class Mpi:
    """A compiler wrapper, and the launcher that belongs to it."""

    mpicc: str
    mpiexec: str

    def run(self, ranks, command, **options):
        return run([self.mpiexec, "-n", ranks, *command], **options)


def find_mpi():
    """The MPI that mpi4py uses: the one in this environment if it has one, else the system's."""
    path = ACTIVATED["PATH"]
    return Mpi(*(shutil.which(tool, path=path) or tool for tool in ("mpicc", "mpiexec")))


def open_mpi():
    """Debian's Open MPI. Only CI must have it."""
    tools = [shutil.which(f"{tool}.openmpi") for tool in ("mpicc", "mpiexec")]
    if not all(tools):
        (pytest.fail if "CI" in os.environ else pytest.skip)("Open MPI is not installed")
    return Mpi(*tools)


MPI = find_mpi()
