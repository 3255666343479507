import installations
import pytest
from installations import Installation

from launch import MPI, open_mpi
from once import made_once


@pytest.fixture(scope="session")
def with_mpich(tmp_path_factory):
    return Installation(made_once(tmp_path_factory, installations.install_with_own_mpi), MPI)


@pytest.fixture(scope="session")
def with_open_mpi(tmp_path_factory):
    prefix = made_once(tmp_path_factory, installations.install_with_open_mpi)
    return Installation(prefix, open_mpi())


@pytest.fixture(scope="session")
def without_mpi(tmp_path_factory):
    return Installation(made_once(tmp_path_factory, installations.install_without_mpi), None)
