"""The C library, installed as its users do it, and programs built against it."""

import os
import re
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from launch import ACTIVATED, MPI, ROOT, Mpi, open_mpi, run

PROGRAMS = Path(__file__).parent / "programs"
FLAGS = ["-O0", "-Wall", "-Wextra", "-Werror"]
# Without these, mpi.h brings the MPI library's own C++ classes, which draw warnings.
PLAIN_MPI = ["-DOMPI_SKIP_MPICXX", "-DMPICH_SKIP_MPICXX"]


def require(*tools):
    """Only CI must have them."""
    for tool in tools:
        if not shutil.which(tool, path=ACTIVATED["PATH"]):
            (pytest.fail if "CI" in os.environ else pytest.skip)(f"{tool} is not installed")


def build_library(*arguments, cwd, check=True):
    """Away from the checkout, this takes the sources that the installed package carries."""
    command = [sys.executable, "-m", "pybraid", "build-library", *arguments]
    env = ACTIVATED | {"CFLAGS": " ".join(FLAGS)}
    return run(command, env=env, cwd=cwd, check=check, timeout=300)


def install_with_own_mpi(folder):
    build_library(folder, "--shared", cwd=folder)


def install_without_mpi(folder):
    build_library(folder, "--sequential", cwd=folder)


def install_with_open_mpi(folder):
    """This one lacks the extensions, and so stands for XBraid itself."""
    options = [f"MPICC={open_mpi().mpicc}", f"CFLAGS={' '.join(FLAGS)}", "extensions=no"]
    places = [f"PREFIX={folder}", f"BUILD={folder / 'objects'}"]
    run(["make", "-j2", "-C", ROOT / "xbraid", "install", *options, *places], timeout=300)


def run_page(name, library, folder):
    """Run a page's `bash` blocks, which need an installed library, and give what they print."""
    text = (ROOT / "docs" / name).read_text()
    for needed in ("examples", "patches"):
        shutil.copytree(ROOT / needed, folder / needed)
    (folder / "CMakeLists.txt").write_text("".join(re.findall(r"```cmake\n(.*?)```", text, re.S)))
    script = "".join(re.findall(r"```bash\n(.*?)```", text, re.S))
    places = {
        "XBRAID_DIR": f"{library.prefix}",
        "PKG_CONFIG_PATH": f"{library.prefix}/lib/pkgconfig",
    }
    done = run(["bash", "-e", "-c", script], cwd=folder, env=ACTIVATED | places, timeout=200)
    return done.stdout + done.stderr


@dataclass(frozen=True)
class Installation:
    prefix: Path
    mpi: Mpi | None

    def compiler(self, language="c"):
        if language == "c++":
            require("c++")
        if self.mpi is None:
            return [{"c": "cc", "c++": "c++"}[language], "-Dbraid_SEQUENTIAL"]
        wrapper = Path(self.mpi.mpicc)
        name = wrapper.name if language == "c" else wrapper.name.replace("mpicc", "mpicxx")
        return [wrapper.with_name(name), *PLAIN_MPI]

    def link(self, target, *sources, language="c"):
        """As XBraid's own makefiles do, with one folder for the headers and the library."""
        braid = self.prefix / "braid"
        command = [*self.compiler(language), *FLAGS, f"-I{braid}", *sources, "-o", target]
        run([*command, braid / "libbraid.a", "-lm"], timeout=300)
        return target

    def run(self, ranks, command, **options):
        if self.mpi is None:
            return run(command, **options)
        return self.mpi.run(ranks, command, **options)

    @property
    def python_environment(self):
        """mpi4py prefers the MPI of its environment."""
        return {} if self.mpi == MPI else {"MPI4PY_LIBMPI": "libmpi.so.40"}
