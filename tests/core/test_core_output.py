"""Printed lines and files. Scripts written for XBraid match them, to the space."""

import pytest

EXAMPLE = "levels=2 tol=1e-6 timings=0"
PROGRESS = """
  Braid: Begin simulation, 10 time steps
  Braid: || r_0 || not available, wall time = 0.00e+00
  Braid: || r_1 || = 2.845538e-02, conv factor = 1.00e+00, wall time = 0.00e+00
  Braid: || r_2 || = 8.621939e-04, conv factor = 3.03e-02, wall time = 0.00e+00
  Braid: || r_3 || = 0.000000e+00, conv factor = 0.00e+00, wall time = 0.00e+00
"""
STATISTICS = """
  Braid Solver Stats:
  start time = 0.000000e+00
  stop time  = 5.000000e+00
  time steps = 10

  use seq soln?         = 0
  storage               = -1

  max iterations        = 100
  iterations            = 4

  residual norm         = 0.000000e+00
  stopping tolerance    = 1.000000e-06
  use relative tol?     = 0
                                          --> 2-norm TemporalNorm\x20

  use fmg?              = 0
  access_level          = 1
  print_level           = 2

  max number of levels  = 2
  min coarse            = 2
  number of levels      = 2
  skip down cycle       = 1
  periodic              = 0
  relax_only_cg         = 0
  finalFCRelax          = 0
  resid_compute         = 1
  tracking timings      = 0
  number of refinements = 0

  level   time-pts   cfactor   nrelax   Crelax Wt
      0        10        2        1        1.00
      1         5\x20\x20

  wall time = 0.000000

"""


@pytest.mark.parametrize(
    ("words", "text"),
    [("print=0", ""), ("print=1", PROGRESS), ("", PROGRESS + STATISTICS)],
    ids=["silent", "progress", "default"],
)
def test_print_levels(probe, words, text):
    assert probe(f"{EXAMPLE} {words} drive", ranks=2).out == text


def test_statistics_on_request(probe):
    assert probe(f"{EXAMPLE} drive stats").out == PROGRESS + STATISTICS * 2


def test_limit_is_reported_even_if_that_iteration_converged(probe):
    out = probe(f"{EXAMPLE} print=1 maxiter=4 drive").out
    assert out == PROGRESS + "  Braid: Max. iterations reached.\n\n"


def test_factor_after_a_norm_of_zero_is_the_quotient(probe):
    out = probe(f"{EXAMPLE} print=1 tol=0 maxiter=5 drive").out
    assert "r_4 || = 0.000000e+00, conv factor = nan," in out.replace("-nan", "nan")


@pytest.mark.parametrize(
    ("words", "lines"),
    [
        ("tnorm=1", [" " * 42 + "--> 1-norm TemporalNorm "]),
        ("tnorm=3", [" " * 42 + "--> Inf-norm TemporalNorm "]),
        ("fmg=1", ["  V-cycles / FMG level  = 1", "  fmg-cycles for all iteratons"]),
        ("fmg=1 nfmg=3 vcycles=2", ["  V-cycles / FMG level  = 2", "  number fmg cycles     = 3"]),
        ("seq=1", ["  skip down cycle       = 0"]),
        (
            "levels=1",
            ["  iterations            = 0", "", "  residual norm         = -1.000000e+00"],
        ),
        (
            "levels=2 m=3 relaxonly=1 nrelax1=2 weight=1.25",
            [
                f"  {0: 5d}  {10: 8d}  {3: 7d}   {1: 6d}        1.25",
                f"  {1: 5d}  {3: 8d}            {2: 6d}        1.25",
            ],
        ),
    ],
)
def test_statistics_that_depend_on_settings(probe, words, lines):
    assert "\n".join(["", *lines, ""]) in probe(f"{words} maxiter=2 drive").out


@pytest.mark.parametrize(("word", "name"), [("=log", "log"), ("", "braid_runtime.out")])
def test_print_file_is_overwritten(probe, tmp_path, word, name):
    (tmp_path / name).write_text("old")
    assert probe(f"{EXAMPLE} printfile{word} drive", ranks=2).out == ""
    assert (tmp_path / name).read_text() == PROGRESS + STATISTICS


def test_cycle_file(probe, tmp_path):
    norm = probe("rtol=1e-3 maxiter=2 drive", ranks=2).result.norms[1]
    skipped = [(level, 0, -1, 1e-3) for level in (2, 1, 0)]
    cycle = [(0, 1, -1, 1e-3)] + [(level, 1, norm, 1e-3 * norm) for level in (1, 2, 1, 0)]
    assert (tmp_path / "braid.out.cycle").read_text().splitlines() == [
        f"{level} 0 {iteration} 10 {r:1.15e} {tol:1.15e}"
        for level, iteration, r, tol in skipped + cycle
    ]


def test_no_files_at_file_level_0(probe, tmp_path):
    probe("files=0 drive")
    assert [path.name for path in tmp_path.iterdir()] == ["trace.0"]


def test_history_file(probe, tmp_path):
    norms = probe(f"{EXAMPLE} drive history=history", ranks=2).result.norms
    lines = (tmp_path / "history").read_text().splitlines()
    assert {line[0] for line in lines[:-4]} == {"#"}
    assert lines[-4:] == [f"{k:03d}      {norms[k]:1.14e}" for k in range(4)]


def read_timers(path, rank):
    title, *lines = path.read_text().splitlines()
    assert title == f"Timings for rank {rank}"
    seconds = {line[3:20].strip(): float(line[20:]) for line in lines}
    assert lines == [f"   {name:<17}{value:1.3e}" for name, value in seconds.items()]
    return seconds


def test_timer_files(probe, tmp_path):
    probe("timings=2 drive resettimer timerfile=reset timers", ranks=2)
    names = {"drive_init", "coarse solve", "step", "init", "clone", "free", "sum", "access"}
    names |= {"MPI_recv", "MPI_send", "MPI_wait", "MPI_wait_coarse"}
    for rank in range(2):
        seconds = read_timers(tmp_path / f"braid_timings_{rank:04d}.txt", rank)
        assert names <= seconds.keys()
        assert seconds["step"] > 0
        assert set(read_timers(tmp_path / f"reset_{rank:04d}.txt", rank).values()) == {0}
