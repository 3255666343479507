import os

import installations
import pytest
from installations import Installation, made_once

from launch import MPI, open_mpi


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """One for all of pytest's processes, so that each library is built once."""
    own = tmp_path_factory.getbasetemp()
    return (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "compatibility"


@pytest.fixture(scope="session")
def with_mpich(shared_folder):
    return Installation(made_once(shared_folder / "own", installations.install_with_own_mpi), MPI)


@pytest.fixture(scope="session")
def with_open_mpi(shared_folder):
    prefix = made_once(shared_folder / "open", installations.install_with_open_mpi)
    return Installation(prefix, open_mpi())


@pytest.fixture(scope="session")
def without_mpi(shared_folder):
    return Installation(made_once(shared_folder / "alone", installations.install_without_mpi), None)
