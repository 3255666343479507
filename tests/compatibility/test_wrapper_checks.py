"""The braid_Test* checks, on sound callbacks and on planted faults."""

import re

import pytest
from installations import PROGRAMS

from launch import run

SOURCES = [PROGRAMS / "faults.c", PROGRAMS / "modes.c"]
JUDGING = {"SpatialNorm", "Buf", "CoarsenRefine", "InnerProd", "Delta", "All"}


@pytest.fixture(scope="module")
def report(without_mpi, tmp_path_factory):
    program = without_mpi.link(tmp_path_factory.mktemp("checks") / "faults", *SOURCES)
    return lambda fault: run([program, fault]).stdout


def part(text, name):
    """What the first check of this name has printed."""
    return re.search(rf"Starting braid_Test{name}\n.*?\n{name} returns", text, re.S)[0]


def verdicts(text):
    return re.findall(r"^   braid_Test(\w+):   Test (\d) (Passed|Failed)$", text, re.M)


@pytest.mark.parametrize(
    ("fault", "failing", "tests"),
    [
        ("none", "", ""),
        ("no-access", "", ""),
        ("squared-norm", "SpatialNorm All", "SpatialNorm2 SpatialNorm3"),
        ("small-buffer", "Buf Delta All", "Buf1 BufBasis1 BufBasis2"),
        ("lossy-buffer", "Buf Delta All", "Buf1 BufBasis1"),
        ("small-basis-buffer", "Delta", "BufBasis2"),
        ("random-coarsen", "CoarsenRefine All", "CoarsenRefine2"),
        ("random-refine", "CoarsenRefine All", "CoarsenRefine3"),
        ("dependent-basis", "Delta", "InitBasis2"),
        # braid_TestDelta has only the inner product to measure a round trip with.
        ("shifted-product", "InnerProd Delta", "InnerProd1 InnerProd2 BufBasis1 BufBasis2"),
        ("no-free", " ".join(sorted(JUDGING)), ""),
        (
            "nan-norm",
            "SpatialNorm Buf CoarsenRefine All",
            "SpatialNorm1 SpatialNorm2 SpatialNorm3 Buf1 CoarsenRefine2 CoarsenRefine3",
        ),
    ],
)
def test_fault_fails_its_own_tests_and_no_others(report, fault, failing, tests):
    text = report(fault)
    assert set(re.findall(r"(\w+) returns 1", text)) == JUDGING - set(failing.split())
    assert {a + b for a, b, verdict in verdicts(text) if verdict == "Failed"} == set(tests.split())
    assert ("Finished braid_TestAll: some tests failed\n" in text) == ("All" in failing)
    assert text.endswith("\n0 vectors in use\n")


def test_lines_that_scripts_match(report):
    text = part(report("none"), "All")
    norm = [("SpatialNorm", number) for number in "123"]
    tests = [*norm, *norm, ("Buf", "1"), ("Buf", "1"), *(("CoarsenRefine", n) for n in "23")]
    assert verdicts(text) == [(*test, "Passed") for test in tests]
    finished = re.findall(r"^Finished braid_Test(\w+): all tests passed successfully$", text, re.M)
    assert finished == ["SpatialNorm", "SpatialNorm", "Buf", "Buf", "CoarsenRefine"]
    assert "\nFinished braid_TestAll: no fails detected, however some results must be\n" in text
    names = {name for name, *_ in verdicts(part(report("none"), "Delta"))}
    assert names == {"InnerProd", "InitBasis", "BufBasis"}


def test_all_leaves_out_the_checks_of_absent_callbacks(report):
    text = part(report("no-optional"), "All")
    assert "no fails" in text and not re.search("TestCoarsenRefine|TestResidual", text)


@pytest.mark.parametrize(("name", "values"), [("InitAccess", "1"), ("Clone", "11"), ("Sum", "021")])
def test_what_access_sees(report, name, values):
    assert re.findall("access (.*)", part(report("none"), name)) == [f"-1 1 {u}" for u in values]


def test_what_coarsen_sees(report):
    assert "neighbours 0 -0.25 0.25 -0.5 0.5\n" in part(report("none"), "CoarsenRefine")


def test_step_may_ask_for_its_points_and_owns_none(report):
    assert "owned 0 0 -1\n" in part(report("none"), "Residual")


@pytest.mark.parametrize(
    ("fault", "line", "error"),
    [("wrong-tangent", "tangent 0", 1 / 1.5), ("ignored-fstop", "fstop", 4)],
)
def test_printed_errors(report, fault, line, error):
    def printed(fault):
        return float(re.search(rf"\|\| {line} - .* = (\S+),", report(fault))[1])

    assert printed("none") < 1e-8
    assert printed(fault) == pytest.approx(error, rel=1e-2)


def test_only_the_first_rank_in_space_reports(with_mpich, report, tmp_path):
    text = with_mpich.run(2, [with_mpich.link(tmp_path / "faults", *SOURCES), "none"]).stdout
    assert text.count("Passed") == report("none").count("Passed")
    assert text.count("All returns 1") == 2
