"""Processes that are not connected say so, and what cannot fit in memory is refused at once."""

import sys
from importlib.metadata import distributions

import pytest

from launch import run

COMMAND = [sys.executable, "-m", "pybraid", "lorenz", "--time", "0.1", "--no-progress"]
BATCH = {"SLURM_JOB_ID": "1", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
SRUN = BATCH | {"SLURM_STEP_NUM_TASKS": "4"}
PMIX = {"PMIX_RANK": "1", "PMIX_NAMESPACE": "job"}
wheel = pytest.mark.skipif(not any(distributions(name="mpich")), reason="needs the MPICH wheel")


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        pytest.param(SRUN, "srun has not connected", marks=wheel),
        pytest.param(SRUN | PMIX, "--mpi=pmi2", marks=wheel),
        pytest.param(PMIX, "another MPI library", marks=wheel),
        pytest.param(PMIX | {"MPI4PY_RC_INITIALIZE": "0"}, "not been initialized", marks=wheel),
        ({"MPI4PY_RC_INITIALIZE": "0"}, "MPI4PY_RC_INITIALIZE"),
        (BATCH, None),
        pytest.param(BATCH | {"SLURM_STEP_NUM_TASKS": "1"}, None, marks=wheel),
    ],
)
def test_unconnected_process_warns_and_solves(variables, cause):
    done = run(COMMAND, env=variables)
    assert "Converged" in done.stdout
    assert (
        (done.stderr.count("alone"), cause in done.stderr) == (1, True)
        if cause
        else not done.stderr
    )


LATE_START = """
import warnings, mpi4py
mpi4py.rc(initialize=False)
from mpi4py import MPI
import pybraid
for step in (MPI.Init, MPI.Finalize, bool):
    with warnings.catch_warnings(record=True) as caught:
        assert pybraid.solve(pybraid.problems.Lorenz(), (0, 0.1), [1, 1, 1], steps=64).converged
    print([str(warning.message).split("because ")[1][:16] for warning in caught])
    step()
try:
    pybraid.solve(pybraid.problems.Lorenz(), (0, 0.1), [1, 1, 1], steps=64, comm=MPI.COMM_SELF)
except ValueError as error:
    print(error)
"""


def test_program_that_starts_and_ends_mpi_itself():
    lines = run([sys.executable, "-c", LATE_START]).stdout.splitlines()
    assert "after Finalize" in lines.pop()
    assert lines == ["['MPI has not been']", "[]", "['MPI has been fin']"]


WITH_2_GIB = """
import resource, sys
from pybraid._cli.main import main
from pybraid._mgrit.tuning import planner
planner.probe = lambda *arguments: sys.exit("the refusal must come before the probe")
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
sys.exit(main())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems ignore the limit")
@pytest.mark.parametrize("line", ["ks --nx 1000000", "ks --nx 10000000", "lorenz96 --n 2000000"])
def test_what_cannot_fit_is_refused_before_the_probe(line):
    done = run([sys.executable, "-c", WITH_2_GIB, *line.split()], check=False)
    assert (done.returncode, "2 GiB" in done.stderr) == (2, True), done.stderr
