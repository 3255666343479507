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
# The number of processes that a launcher has started. Slurm's SLURM_NTASKS is not among them: it is
# also set in a batch script, for a program that runs without srun.
MPIEXEC_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
SRUN_SIZE = "SLURM_STEP_NUM_TASKS"


def comm_world() -> Intracomm | None:
    """The communicator of all ranks, or None if MPI is missing or not running."""
    mpi = _loaded_mpi()
    if mpi is None:
        return None
    if mpi.Is_finalized():
        _warn_of_running_alone("MPI has been finalized")
    elif not mpi.Is_initialized():
        _warn_of_running_alone(
            "MPI has not been initialized: unset MPI4PY_RC_INITIALIZE (or mpi4py.rc.initialize), "
            "or call mpi4py.MPI.Init() first"
        )
    else:
        return _checked_world(mpi)
    return None


@functools.cache
def _loaded_mpi() -> ModuleType | None:
    try:
        if _mpich_wheel_meets_pmix():
            _start_without_aborting()
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        if _is_one_of_several():
            _warn_of_running_alone(f"no MPI library was found: {GET_MPI}")
        return None
    return MPI


@functools.cache
def _checked_world(mpi: ModuleType) -> Intracomm:
    world: Intracomm = mpi.COMM_WORLD
    if world.Get_size() == 1 and _is_one_of_several():
        _warn_of_running_alone(_why_unconnected())
    return world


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


def _mpich_wheel_meets_pmix() -> bool:
    """Open MPI's mpiexec and `srun --mpi=pmix` use PMIx, which that build of MPICH lacks."""
    if "mpi4py.MPI" in sys.modules or not _pmix_variables():
        return False
    from importlib.metadata import distributions  # slow to load

    return any(distributions(name="mpich"))


def _pmix_variables() -> list[str]:
    return [name for name in os.environ if name.startswith("PMIX_")]


def _start_without_aborting() -> None:
    """MPICH aborts if it finds PMIx's variables. Without them, it starts alone."""
    wanted = os.environ.pop("MPI4PY_RC_INITIALIZE", None)  # which would overrule mpi4py.rc
    is_wanted = str(wanted or mpi4py.rc.initialize).lower() not in ("0", "false", "no", "off", "n")
    mpi4py.rc(initialize=False, finalize=True if is_wanted else mpi4py.rc.finalize)
    try:
        from mpi4py import MPI
    finally:
        os.environ.update({} if wanted is None else {"MPI4PY_RC_INITIALIZE": wanted})
    if is_wanted:
        is_mpich = MPI.get_vendor()[0] == "MPICH"
        hidden = {name: os.environ.pop(name) for name in _pmix_variables() if is_mpich}
        MPI.Init_thread()
        os.environ.update(hidden)


def _is_one_of_several() -> bool:
    """An mpiexec knows best: it may itself use srun, to reach the nodes."""
    for name in (*MPIEXEC_SIZES, SRUN_SIZE):
        if os.environ.get(name, "").isdecimal():
            return int(os.environ[name]) > 1
    return any(os.environ.get(name, "0") != "0" for name in ("PMIX_RANK", "PMI_RANK"))


def _why_unconnected() -> str:
    if SRUN_SIZE in os.environ and "OMPI_COMM_WORLD_SIZE" not in os.environ:
        return (
            f"srun has not connected its tasks for {mpi_name()}. Try srun --mpi=pmi2 for MPICH, "
            "srun --mpi=pmix for Open MPI, or the library's own mpiexec"
        )
    return f"this mpiexec belongs to another MPI library than the one mpi4py loaded, {mpi_name()}"


@functools.cache  # so that it warns once
def _warn_of_running_alone(cause: str) -> None:
    warnings.warn(f"each process runs the whole solve alone, because {cause}", stacklevel=2)
