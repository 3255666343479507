"""`pybraid info`: what this installation runs on."""

from argparse import Namespace

from pybraid._model.convergence import counted
from pybraid._native.core import XBRAID_DIR
from pybraid._native.propagators import instruction_set, instruction_sets
from pybraid._parallel.communicator import Communicator
from pybraid._parallel.startup import GET_MPI, comm_world, mpi_name
from pybraid._version import __version__


def run(options: Namespace, communicator: Communicator) -> bool:
    with communicator.failing_together():
        rows = {
            "pybraid": __version__,
            "core": _core(),
            "MPI": _mpi(communicator),
            "vector instructions": f"{instruction_set()} (of {', '.join(instruction_sets())})",
            "sparse solver": _sparse_solver(),
        }
    if communicator.rank == 0:
        print("\n".join(f"{name + ':':21}{value}" for name, value in rows.items()))
    return True


def _core() -> str:
    if XBRAID_DIR is None:
        return "pybraid's own, with extensions"
    return f"prebuilt, from XBRAID_DIR={XBRAID_DIR}, without extensions"


def _mpi(communicator: Communicator) -> str:
    if comm_world() is None:
        return f"none; for more than one process, {GET_MPI}"
    route = "through mpi4py" if XBRAID_DIR is None else "linked"
    return f"{mpi_name()}, {route}, {counted(communicator.size, 'rank')}"


def _sparse_solver() -> str:
    from pybraid._propagators.sparse_lu import Umfpack, sparse_lu  # SciPy is slow to load

    return "UMFPACK" if sparse_lu() is Umfpack else "SciPy's SuperLU"
