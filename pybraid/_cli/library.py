"""`pybraid build-library`: the C library, from the sources that the package carries."""

import os
import shlex
import shutil
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from pybraid._parallel.communicator import Communicator
from pybraid._parallel.startup import GET_MPI


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", help="gets include/, lib/ and braid/, and then serves as XBRAID_DIR")
    compiler = parser.add_mutually_exclusive_group()
    compiler.add_argument("--mpicc", help="the MPI compiler (default: $MPICC, or mpicc)")
    compiler.add_argument("--sequential", action="store_true", help="build without MPI, by $CC")
    add("--shared", action="store_true", help="build libbraid.so too")


def run(options: Namespace, communicator: Communicator) -> bool:
    with communicator.failing_together():
        if communicator.rank == 0:
            _build(Path(options.folder).resolve(), options)
    return True


def _build(folder: Path, options: Namespace) -> None:
    if any(mark in str(folder) for mark in '"$`\\\n'):
        raise ValueError(f"make cannot install into a folder of this name: {folder}")
    if not shutil.which("make"):
        raise OSError("building the library needs make")
    choice = "sequential=yes" if options.sequential else f"MPICC={_mpicc(options.mpicc)}"
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as objects:
        command = ["make", "-s", f"-j{min(os.cpu_count() or 1, 8)}", "install", choice]
        command += [f"PREFIX={folder}", "DESTDIR=", f"BUILD={objects}"]
        command += ["shared=yes"] if options.shared else []
        if subprocess.run(command, cwd=_sources(), check=False).returncode:
            raise OSError(f"the build with {choice} has failed; the reason is above")
    print(f"Built the library with {choice}. For other packages:")
    print(f"  export XBRAID_DIR={shlex.quote(str(folder))}")
    print(f"  export PKG_CONFIG_PATH={shlex.quote(str(folder / 'lib' / 'pkgconfig'))}")


def _mpicc(given: str | None) -> str:
    """The `mpich` extra puts one beside Python, which need not be on the path."""
    name, *flags = shlex.split(given or os.environ.get("MPICC", "")) or ["mpicc"]
    found = shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
    if found is None:
        raise OSError(f"{name} was not found: give --mpicc or --sequential, or {GET_MPI}")
    return shlex.join([os.path.abspath(found), *flags])


def _sources() -> Path:
    """Inside an installed package, or beside that of a checkout."""
    package = Path(__file__).parent.parent
    for folder in (package / "xbraid", package.parent / "xbraid"):
        if (folder / "Makefile").exists():
            return folder
    raise OSError(f"{package} lacks the sources of the C library")
