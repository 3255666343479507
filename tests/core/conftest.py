import pytest
from core_programs import CONFORMANCE, HERE, SANITIZERS, WARNINGS, Library, Program, run_probe

from launch import MPI
from once import made_once


def build_optimised(folder):
    Library.install(MPI, folder, ["-O2"]).link("driver", [CONFORMANCE / "driver.c"])


def build_sanitized(folder):
    library = Library.install(MPI, folder, SANITIZERS)
    library.link("driver", [CONFORMANCE / "driver.c"])
    library.link("adjoint_driver", [CONFORMANCE / "adjoint_driver.c"])
    library.link("nested_driver", [HERE / "nested_driver.c"])
    library.link("probe", sorted((HERE / "probe").glob("*.c")))


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    return Library(MPI, made_once(tmp_path_factory, build_optimised) / "prefix", ["-O2", *WARNINGS])


@pytest.fixture(scope="session")
def driver(library):
    return Program(MPI, library.prefix / "driver")


@pytest.fixture(scope="session")
def sanitized_driver(tmp_path_factory):
    return Program(MPI, made_once(tmp_path_factory, build_sanitized) / "prefix" / "driver")


@pytest.fixture(scope="session")
def probe_program(sanitized_driver):
    """Always sanitized, so that every test that uses it also checks memory."""
    return Program(MPI, sanitized_driver.path.with_name("probe"))


@pytest.fixture
def probe(probe_program, tmp_path):
    """Runs the probe in the test's own folder, and gives its Trace."""
    return lambda arguments, ranks=1: run_probe(probe_program, arguments, ranks, tmp_path)
