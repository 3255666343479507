"""driver.c, unchanged, against what XBraid gave for it."""

import pytest
from core_programs import CONFORMANCE, Library, case_name, recorded_cases, run_driver

from conformance.check import differences
from launch import open_mpi

CASES = recorded_cases("A") + recorded_cases("B")
# Heat and Lorenz with Delta correction, each with F-points after the last C-point.
UNEVEN = [case for case in CASES if "m=3" in case["arguments"].split()]
VARIED = UNEVEN + [case for case in CASES if "fmg=1 storage=0" in case["arguments"]]
VARIED += [case for case in CASES if "refine=2" in case["arguments"]]


@pytest.fixture(scope="module")
def open_mpi_driver(tmp_path_factory):
    library = Library.install(open_mpi(), tmp_path_factory.mktemp("openmpi"), ["-O0"])
    return library.link("driver", [CONFORMANCE / "driver.c"])


@pytest.mark.parametrize("ranks", [1, 2, 3, 5])
@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_recorded_case(driver, case, ranks):
    assert differences(run_driver(driver, case["arguments"], ranks), case) == []


@pytest.mark.parametrize(
    ("case", "ranks"),
    [pytest.param(case, 1, id=f"{case_name(case)}-1") for case in CASES]
    + [pytest.param(case, 3, id=f"{case_name(case)}-3") for case in VARIED],
)
def test_recorded_case_under_sanitizers(sanitized_driver, case, ranks):
    assert differences(run_driver(sanitized_driver, case["arguments"], ranks), case) == []


@pytest.mark.parametrize("case", VARIED, ids=case_name)
def test_recorded_case_under_open_mpi(open_mpi_driver, case):
    assert differences(run_driver(open_mpi_driver, case["arguments"], 3), case) == []


@pytest.mark.parametrize(
    ("arguments", "overruled"),
    [("seq=1", "periodic=1"), ("rank=2", "richardson=1"), ("rank=2", "space=1")],
)
def test_feature_that_another_setting_switches_off(driver, arguments, overruled):
    want = run_driver(driver, f"nt=16 tol=1e-8 {arguments}")
    assert differences(run_driver(driver, f"nt=16 tol=1e-8 {arguments} {overruled}"), want) == []
