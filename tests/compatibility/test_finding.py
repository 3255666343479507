"""How other builds find the library, and the command that makes it."""

import shutil

import pytest
from installations import build_library, require, run_page

from launch import ACTIVATED, ROOT, run

DECAY = ROOT / "examples" / "decay.c"
ANSWER = f"u(1) = {1.001**-1000:.6f}"


def is_shared(program):
    return "libbraid.so" in run(["readelf", "--dynamic", program]).stdout


def test_commands_of_the_manual(with_mpich, tmp_path):
    """They build with pkg-config, and with CMake."""
    require("cmake", "pkg-config")
    assert run_page("installing.md", with_mpich, tmp_path).count(ANSWER) == 2
    assert is_shared(tmp_path / "decay") and not is_shared(tmp_path / "build" / "decay")


def test_cmake_finds_the_mpi_that_has_built_the_library(with_open_mpi, tmp_path):
    """Another MPI comes first on the path, and the project has no C."""
    require("cmake", "c++")
    (tmp_path / "main.cpp").write_text('#include "braid.hpp"\nint main() { return !OPEN_MPI; }\n')
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(main CXX)\n"
        "find_package(braid 3.1 REQUIRED)\nadd_executable(main main.cpp)\n"
        "target_link_libraries(main braid::braid)\n"
    )
    for words in ([f"-DCMAKE_PREFIX_PATH={with_open_mpi.prefix}", "."], ["--build", "."]):
        run(["cmake", *words], cwd=tmp_path, env=ACTIVATED, timeout=200)
    assert run([tmp_path / "main"], check=False).returncode == 0


def test_pkg_config_after_a_move_and_without_mpi(without_mpi, tmp_path):
    require("pkg-config")
    moved = shutil.copytree(without_mpi.prefix, tmp_path / "moved", symlinks=True)
    search = {"PKG_CONFIG_PATH": str(moved / "lib" / "pkgconfig")}
    flags = run(["pkg-config", "--cflags", "--libs", "braid >= 3.1"], env=search).stdout
    assert str(without_mpi.prefix) not in flags
    run(["cc", DECAY, *flags.split(), "-o", "decay"], cwd=tmp_path)
    assert ANSWER in run(["./decay"], cwd=tmp_path).stdout


@pytest.mark.parametrize(("headers", "libraries"), [("include", "lib"), ("braid", "braid")])
def test_folder_passes_arkodes_test_of_xbraid_dir(with_open_mpi, headers, libraries, tmp_path):
    prefix = with_open_mpi.prefix
    (tmp_path / "probe.c").write_text('#include "braid.h"\nint main() { return !braid_Rand(); }\n')
    flags = [f"-I{prefix / headers}", f"-L{prefix / libraries}", "-lbraid", "-lm"]
    run([with_open_mpi.mpi.mpicc, "probe.c", *flags], cwd=tmp_path)
    assert run([tmp_path / "a.out"], check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["braid", "--mpicc", "./absent"], "./absent was not found"),
        (["braid", "--mpicc", "false"], "has failed"),
        (["file/braid", "--sequential"], "Not a directory"),
        (["$HOME", "--sequential"], "cannot install into a folder of this name"),
    ],
)
def test_failed_build_says_why(arguments, reason, tmp_path):
    (tmp_path / "file").touch()
    done = build_library(*arguments, cwd=tmp_path, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert reason in done.stderr
