"""Starting MPI, and noticing when the launcher's processes have not found each other."""

from __future__ import annotations

import functools
import os
import sys
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING

import mpi4py

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

GET_MPI = 'install an MPI library, for example with the "mpich" extra: pip install ".[mpich]"'


@functools.cache
def comm_world() -> Intracomm | None:
    """The communicator of all ranks, or None without an MPI library."""
    try:
        if _mpich_wheel_meets_open_mpi():
            _start_without_aborting()
        from mpi4py.MPI import COMM_WORLD
    except (ImportError, RuntimeError):
        _warn_if_launched(f"no MPI library was found: {GET_MPI}")
        return None
    if COMM_WORLD.Get_size() == 1:
        _warn_if_launched("this mpiexec belongs to another MPI library than the one mpi4py loaded")
    return COMM_WORLD


def linked_mpi(
    folder: str, path: str, world_handle: int, started: Callable[[], bool]
) -> ModuleType:
    """mpi4py.MPI, if it uses the very library that the prebuilt core links, the one at `path`."""
    if path and "mpi4py.MPI" not in sys.modules and "MPI4PY_LIBMPI" not in os.environ:
        os.environ["MPI4PY_LIBMPI"] = path
        try:
            comm_world()
        finally:
            del os.environ["MPI4PY_LIBMPI"]
    from mpi4py import MPI

    if MPI.COMM_WORLD.handle != world_handle or MPI.Is_initialized() != started():
        raise ImportError(
            f"pybraid was built with XBRAID_DIR={folder} and links the MPI library {path}, but "
            f"mpi4py has loaded another one: {mpi_name()}. Set MPI4PY_LIBMPI to the first, or "
            "build mpi4py with it, or install pybraid again without XBRAID_DIR."
        )
    return MPI


def mpi_name() -> str:
    """Of the library that mpi4py has loaded."""
    from mpi4py import MPI

    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def _mpich_wheel_meets_open_mpi() -> bool:
    if "OMPI_COMM_WORLD_SIZE" not in os.environ or "mpi4py.MPI" in sys.modules:
        return False
    from importlib.metadata import distributions  # slow to load

    return any(distributions(name="mpich"))


def _start_without_aborting() -> None:
    """That MPICH aborts at the sight of Open MPI's launcher. Unaware of it, it starts alone."""
    mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    if MPI.get_vendor()[0] == "MPICH":
        for name in [name for name in os.environ if name.startswith("PMIX_")]:
            del os.environ[name]
    MPI.Init_thread()


def _warn_if_launched(cause: str) -> None:
    sizes = [os.environ.get(name, "1") for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")]
    if any(size != "1" for size in sizes):
        warnings.warn(f"each process runs the whole solve alone, because {cause}", stacklevel=2)
