"""`pybraid info`: what this installation runs on."""

from argparse import Namespace

import pybraid
from pybraid._bindings import XBRAID_DIR
from pybraid._kernels import instruction_set, instruction_sets
from pybraid._team import Team
from pybraid._windows.diagnosis import counted
from pybraid._world import GET_MPI, mpi_name, world


def run(options: Namespace, team: Team) -> bool:
    with team.failing_together():
        rows = {
            "pybraid": pybraid.__version__,
            "core": _core(),
            "MPI": _mpi(team),
            "vector instructions": f"{instruction_set()} (of {', '.join(instruction_sets())})",
            "sparse solver": _sparse_solver(),
        }
    if team.rank == 0:
        print("\n".join(f"{name + ':':21}{value}" for name, value in rows.items()))
    return True


def _core() -> str:
    if XBRAID_DIR is None:
        return "pybraid's own, with extensions"
    return f"prebuilt, from XBRAID_DIR={XBRAID_DIR}, without extensions"


def _mpi(team: Team) -> str:
    if world() is None:
        return f"none; for more than one process, {GET_MPI}"
    route = "through mpi4py" if XBRAID_DIR is None else "linked"
    return f"{mpi_name()}, {route}, {counted(team.size, 'rank')}"


def _sparse_solver() -> str:
    from pybraid._user._sparse_lu import Umfpack, sparse_lu  # SciPy is slow to load

    return "UMFPACK" if sparse_lu() is Umfpack else "SciPy's SuperLU"
