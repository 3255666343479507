"""pybraid installed with XBRAID_DIR, which holds our core without its extensions, on Open MPI."""

import json
import shutil
import sys
from pathlib import Path
from runpy import run_path

import pytest
import with_prebuilt
from installations import FLAGS
from setuptools import Extension

from launch import ACTIVATED, MPI, ROOT, run

FIND = run_path(ROOT / "pybraid/_native/bindings/prebuilt/find.py")


@pytest.fixture(scope="module")
def installed(with_open_mpi, tmp_path_factory):
    """Options for running programs with that installation. Another MPI is first on the path."""
    folder = tmp_path_factory.mktemp("prebuilt")
    source, site = folder / "source", folder / "site"
    for name in ("pybraid", "xbraid"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("*.so", "build"))
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]
    env = ACTIVATED | {"XBRAID_DIR": str(with_open_mpi.prefix), "CFLAGS": " ".join(FLAGS)}
    env["CFLAGS"] += " -g0"  # builds sooner
    run([*pip, "--target", site, source], env=env, cwd=folder, timeout=500)
    path = [site, ROOT / "tests", ROOT / "tests" / "braid"]
    return {"cwd": folder, "env": {"PYTHONPATH": ":".join(map(str, path))}, "timeout": 200}


@pytest.fixture(scope="module")
def results(installed, with_open_mpi):
    command = [sys.executable, with_prebuilt.__file__, "results.json"]
    with_open_mpi.run(2, command, **installed)
    return json.loads((installed["cwd"] / "results.json").read_text())


def test_solves_are_those_of_our_own_core_without_locking(results):
    for name, own in with_prebuilt.solves(lock=False).items():
        assert (results[name]["converged"], results[name]["lock"]) == (True, False)
        assert results[name]["residuals"][:3] == pytest.approx(own["residuals"][:3], 1e-4, 1e-10)
        assert results[name]["last"] == pytest.approx(own["last"], abs=1e-5)


def test_iteration_counts_are_xbraids(results):
    assert [1 + len(results[k]["residuals"]) for k in ("plain", "theta", "both")] == [19, 9, 5]


def test_long_span_goes_in_windows(results):
    assert results["long"]["converged"] and results["long"]["windows"] > 1


def test_last_correction_can_be_undone(results):
    reported, measured = results["undone"]
    assert measured == pytest.approx(reported) and measured > 1e-9


def test_verdicts(results):
    assert (results["cut short"], results["checks pass"]) == ([False, False], True)


def test_extensions_are_refused(results):
    reason = "needs pybraid's own core, but pybraid was installed with XBRAID_DIR"
    refused = ["lock", "prefix locking", "a fused operation"]
    assert results["refusals"] == [f"{what} {reason}" for what in refused]


def info(**options):
    lines = run([sys.executable, "-m", "pybraid", "info"], **options).stdout.splitlines()
    return {name: value.strip() for name, value in (line.split(":", 1) for line in lines)}


def test_info_names_the_library_and_its_mpi(installed, with_open_mpi):
    shown = info(**installed)
    assert f"XBRAID_DIR={with_open_mpi.prefix}," in shown["core"]
    assert shown["MPI"].startswith("Open MPI") and "linked" in shown["MPI"]


def test_info_of_the_usual_installation(tmp_path):
    choices = {"PYBRAID_SIMD": "portable", "PYBRAID_SPARSE": "scipy"}
    shown = info(env=choices | {"MPI4PY_LIBMPI": str(tmp_path / "absent.so")})
    assert shown["core"] == "pybraid's own, with extensions"
    assert shown["MPI"].startswith("none")
    assert shown["vector instructions"].startswith("portable")
    assert shown["sparse solver"] == "SciPy's SuperLU"


def test_mpi4py_on_another_library_is_an_error(installed):
    if Path(MPI.mpiexec).parent != Path(sys.executable).parent:
        pytest.skip("this environment has no MPICH of its own")
    code = "from mpi4py import MPI; import pybraid"
    done = run([sys.executable, "-c", code], check=False, **installed)
    assert done.returncode == 1 and "mpi4py has loaded another one: MPICH" in done.stderr


def link(folder):
    module = Extension("bindings", [])
    FIND["link_prebuilt"](module, str(folder))
    return module


def test_shared_library_is_preferred_and_found_at_run_time(with_mpich, monkeypatch):
    monkeypatch.delenv("MPICC", raising=False)
    module, folder = link(with_mpich.prefix), with_mpich.prefix / "lib"
    assert str(folder / "libbraid.so") in module.extra_link_args
    assert module.runtime_library_dirs == [str(folder)]


def test_unusable_libraries_stop_the_install(
    with_mpich, with_open_mpi, without_mpi, tmp_path, monkeypatch
):
    def assert_refused(folder, reason):
        with pytest.raises(SystemExit, match=reason):
            link(folder)

    assert_refused(tmp_path, "there is no braid.h")
    (tmp_path / "braid.h").write_text("int braid_Drive();")
    assert_refused(tmp_path, "there is no libbraid.so or libbraid.a")
    (tmp_path / "libbraid.a").touch()
    assert_refused(tmp_path, "3.1 or later is needed")
    assert_refused(without_mpi.prefix, "built without MPI")
    monkeypatch.setenv("MPICC", "false")
    assert_refused(with_open_mpi.prefix, "false does not work")
    if Path(MPI.mpiexec).parent == Path(sys.executable).parent:
        monkeypatch.setenv("MPICC", with_open_mpi.mpi.mpicc)
        assert_refused(with_mpich.prefix, "uses another MPI")
