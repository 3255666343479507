"""For setup.py: the library under XBRAID_DIR, and the MPI that goes with it."""

import os
import re
import shlex
import subprocess
from pathlib import Path
from typing import NoReturn

from setuptools import Extension

NEEDED = "braid_SetDeltaCorrection"  # the newest function that a solve calls
OPTIONAL = ("braid_SetResidualComputation", "braid_StatusGetCFactor")  # see adapter.h


def link_prebuilt(module: Extension, xbraid_dir: str) -> None:
    root = Path(xbraid_dir).expanduser().resolve()
    headers = find(root, ("include", "braid", "."), ("braid.h",)).parent
    library = find(root, ("lib", "lib64", "braid", "."), ("libbraid.so", "libbraid.a"))
    declared = "".join(path.read_text(errors="replace") for path in headers.glob("*braid*.h"))
    if NEEDED not in declared:
        refuse(f"{headers} lacks {NEEDED}: XBraid 3.1 or later is needed")
    mpicc = shlex.split(os.environ.get("MPICC") or recorded_compiler(library) or "mpicc")
    require_same_mpi(library, mpicc)
    compiling, linking = flags_of(mpicc)
    # Only these come before the environment's own folder, which may hold another MPI's mpi.h.
    module.include_dirs += [str(headers), *(flag[2:] for flag in compiling if flag[:2] == "-I")]
    module.define_macros.append(("PYBRAID_XBRAID_DIR", c_string(root)))
    module.define_macros += [(f"PYBRAID_LACKS_{n}", "1") for n in OPTIONAL if n not in declared]
    module.depends.append(str(library))
    module.extra_compile_args += compiling
    module.extra_link_args += [str(library), *linking, "-lm"]
    if library.suffix == ".so":
        module.runtime_library_dirs.append(str(library.parent))


def refuse(reason: str) -> NoReturn:
    raise SystemExit(f"error: XBRAID_DIR is set, but {reason}. Unset it to use pybraid's own core.")


def find(root: Path, folders: tuple[str, ...], names: tuple[str, ...]) -> Path:
    for path in (root / folder / name for folder in folders for name in names):
        if path.exists():
            return path
    refuse(f"there is no {' or '.join(names)} under {root} (in {', '.join(folders)})")


def c_string(path: Path) -> str:
    return '"' + "".join(f"\\{byte:03o}" for byte in bytes(path)) + '"'


def output_of(command: list[str], given: str = "") -> str | None:
    try:
        done = subprocess.run(command, input=given, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout


def recorded_compiler(library: Path) -> str | None:
    """Our own builds name it in their pkg-config file."""
    record = library.parent / "pkgconfig" / "braid.pc"
    found = record.exists() and re.search(r"^compiler=(.+)$", record.read_text(), re.M)
    return shlex.quote(found[1]) if found and Path(found[1]).exists() else None


def require_same_mpi(library: Path, mpicc: list[str]) -> None:
    """Open MPI and the MPICH family share their names, and would crash each other."""
    symbols = output_of(["nm", "-D" if library.suffix == ".so" else "-g", str(library)]) or ""
    if re.search(r" T _?MPI_Comm_rank$", symbols, re.M):
        refuse(f"{library} was built without MPI")
    macros = output_of([*mpicc, "-E", "-dM", "-x", "c", "-"], "#include <mpi.h>\n")
    if macros is None:
        refuse(f"{mpicc[0]} does not work: set MPICC to the compiler that has built {library}")
    if symbols and ("ompi_mpi_" in symbols) != ("#define OPEN_MPI " in macros):
        refuse(f"{library} uses another MPI than {mpicc[0]}: set MPICC to the one that built it")


def flags_of(mpicc: list[str]) -> tuple[list[str], list[str]]:
    """For compiling and for linking. A wrapper that does not show them must itself be CC."""
    shown = output_of([*mpicc, "-show"])
    if shown is None and shlex.split(os.environ.get("CC", "")) != mpicc:
        refuse(f"`{mpicc[0]} -show` fails: set CC to that compiler too")
    flags = shlex.split(shown or "")[1:]
    compiling = [flag for flag in flags if flag.startswith(("-I", "-D", "-pthread"))]
    return compiling, [flag for flag in flags if not flag.startswith(("-I", "-D"))]
