"""The Fortran interface, with Open MPI: the MPICH wheel has no mpif90."""

import json
import re

import pytest
from installations import FLAGS, require

from conformance.check import differences
from launch import ROOT, run

CONFORMANCE = ROOT / "tests" / "conformance"
CASES = [*map(json.loads, (CONFORMANCE / "fortran_cases.jsonl").read_text().splitlines())]
ROUTINES = {
    "": "init split_commworld drive destroy print_stats",
    "set_": """fmg incr_max_levels default_print_file residual timegrid sync max_levels min_coarse
        max_iter skip storage temporal_norm nfmg nfmg_vcyc seq_soln print_level access_level abs_tol
        rel_tol nrelax cfactor richardson_estimation print_file""",
    "get_": "num_iter nlevels rnorms spatial_accuracy",
    "test_": "init_access clone sum spatialnorm buf all",
    "access_status_get_": "tild tindex single_error_est_access",
    "step_status_get_": """tstart_tstop tindex level iter tol old_fine_tolx single_error_est_step
        rnorms""",
    "step_status_set_": "rfactor old_fine_tolx tight_fine_tolx",
    "buffer_status_": "get_message_type set_size",
    "sync_status_get_": """iter level nlevels nrefine ntpoints done callingfunction num_error_est
        all_error_est tiul timevalues""",
}
NAMES = {prefix + name for prefix, names in ROUTINES.items() for name in names.split()}
OF_COARSENING = {"set_spatial_coarsen", "set_spatial_refine", "test_coarsen_refine"}


def link(library, source, folder, *flags):
    require("gfortran", "mpif90.openmpi")
    archive = library.prefix / "lib" / "libbraid.a"
    run(["mpif90.openmpi", *flags, source, archive, "-o", "program"], cwd=folder, timeout=200)
    return folder / "program"


@pytest.fixture(scope="module")
def driver(with_open_mpi, tmp_path_factory):
    return link(with_open_mpi, CONFORMANCE / "fortran_driver.f90", tmp_path_factory.mktemp("f90"))


@pytest.mark.parametrize("ranks", [1, 2, 3])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["arguments"] or "defaults")
def test_recorded_case(with_open_mpi, driver, case, ranks, tmp_path):
    printed = with_open_mpi.run(ranks, [driver, *case["arguments"].split()], cwd=tmp_path).stdout
    assert differences(json.loads(re.search("^{.*", printed, re.M)[0]), case) == []


def test_checks(with_open_mpi, driver, tmp_path):
    printed = with_open_mpi.run(1, [driver, "checks=1"], cwd=tmp_path).stdout
    passed = ": all tests passed successfully"
    expected = ["InitAccess", "Clone", "Sum", f"SpatialNorm{passed}", f"Buf{passed}"]
    assert re.findall("Finished braid_Test(.*)", printed) == expected


def test_example(with_open_mpi, tmp_path):
    flags = ["-std=f2008", "-Wall", "-Wno-unused-dummy-argument", "-Werror"]
    program = link(with_open_mpi, ROOT / "examples" / "decay.f90", tmp_path, *flags)
    assert f"u(1) = {1.001**-1000:.6f}" in with_open_mpi.run(2, [program], cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("before", "said"),
    [
        ("call braid_set_sync_f90(core)", "lacks the subroutine braid_sync_f90"),
        ("call braid_test_all_f90(app, mpi_comm_world, 0d0, 0d0, 1d0)", "no fails detected"),
    ],
)
def test_optional_subroutine_is_needed_only_if_turned_on(with_open_mpi, tmp_path, before, said):
    drive = "call braid_drive_f90"
    source = tmp_path / "changed.f90"
    source.write_text(
        (ROOT / "examples/decay.f90").read_text().replace(drive, f"{before}\n{drive}")
    )
    done = with_open_mpi.run(1, [link(with_open_mpi, source, tmp_path)], cwd=tmp_path, check=False)
    assert said in done.stdout + done.stderr
    assert (done.returncode != 0) == ("lacks" in said)


@pytest.mark.parametrize(
    ("switches", "spelling", "names"),
    [
        ([], "braid_{}_f90_".format, NAMES),
        (["FMANGLE=2", "Fortran_Sync=0"], "braid_{}_f90".format, NAMES - {"set_sync"}),
        (["FMANGLE=3", "Fortran_Residual=0"], "braid_{}_f90__".format, NAMES - {"set_residual"}),
        (
            ["FMANGLE=4", "Fortran_SpatialCoarsen=1"],
            lambda name: f"braid_{name}_f90".upper(),
            NAMES | OF_COARSENING,
        ),
    ],
    ids=range(1, 5),
)
def test_symbols(switches, spelling, names, tmp_path):
    defines = [f"-Dbraid_{switch}" for switch in ["SEQUENTIAL", *switches]]
    sources = sorted((ROOT / "xbraid" / "fortran").glob("*.c"))
    run(["cc", *FLAGS, *defines, f"-I{ROOT}/xbraid/include", "-c", *sources], cwd=tmp_path)
    listing = run(["nm", *tmp_path.glob("*.o")]).stdout
    assert set(re.findall(r" T (braid_\w+)", listing, re.I)) == set(map(spelling, names))
    assert spelling("init_vec") in re.findall(r" w (\w+)", listing)


def test_c_program_links_with_the_whole_archive(with_mpich, tmp_path):
    archive = with_mpich.prefix / "lib" / "libbraid.a"
    whole = ["-Wl,--whole-archive", archive, "-Wl,--no-whole-archive"]
    program = with_mpich.link(tmp_path / "decay", ROOT / "examples" / "decay.c", *whole)
    assert "u(1) = " in with_mpich.run(1, [program], cwd=tmp_path).stdout
