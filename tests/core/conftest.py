import pytest
from core_programs import CONFORMANCE, HERE, SANITIZERS, Library, run_probe

from launch import MPI


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return Library.install(MPI, tmp_path_factory.mktemp("optimised"), ["-O2"])


@pytest.fixture(scope="session")
def sanitized_library(tmp_path_factory):
    return Library.install(MPI, tmp_path_factory.mktemp("sanitized"), SANITIZERS)


@pytest.fixture(scope="session")
def driver(library):
    return library.link("driver", [CONFORMANCE / "driver.c"])


@pytest.fixture(scope="session")
def sanitized_driver(sanitized_library):
    return sanitized_library.link("driver", [CONFORMANCE / "driver.c"])


@pytest.fixture(scope="session")
def probe_program(sanitized_library):
    """Always sanitized, so that every test that uses it also checks memory."""
    return sanitized_library.link("probe", sorted((HERE / "probe").glob("*.c")))


@pytest.fixture
def probe(probe_program, tmp_path):
    """Runs the probe in the test's own folder, and gives its Trace."""
    return lambda arguments, ranks=1: run_probe(probe_program, arguments, ranks, tmp_path)
