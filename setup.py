"""Builds the two extension modules.

As a rule the bindings contain our core and link no MPI library: see bindings/bundled/mpi.h.
With XBRAID_DIR set, they link the library in that folder, and its MPI.
"""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from glob import glob
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py
from setuptools.errors import CCompilerError

XBRAID_DIR = os.environ.get("XBRAID_DIR")
CORE = "prebuilt" if XBRAID_DIR else "bundled"
HEADERS = sorted(glob("pybraid/**/*.h", recursive=True) + glob("xbraid/*/*.h"))
OWN_HEADER_FOLDERS = ["pybraid/_native/bindings/bundled", "xbraid/include"]
MOST_COMPILERS = 4  # for each module; a login node has many cores, and little memory for one user

# No -march: the kernels pick their instruction set when they run.
FLAGS = ["-O3", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden", "-g0"]
# Vectors wider than a register are passed only to functions that are inlined.
FLAGS += ["-Wno-psabi"]
# Inlining across the core and its callbacks saves a seventh of a Lorenz solve.
INLINING = ["-flto=auto", "--param=max-inline-insns-auto=200", "--param=inline-unit-growth=200"]
# For debugging, and for tests that care more for the time of the build.
if "-O0" in os.environ.get("CFLAGS", "").split():
    FLAGS, INLINING = [flag for flag in FLAGS if flag not in ("-O3", "-g0")], []


def extension(name: str, folders: list[str], header_folders: list[str]) -> Extension:
    c_sources = sorted(path for folder in folders for path in glob(f"{folder}/*.c"))
    return Extension(
        f"pybraid._native.{name}",
        [f"pybraid/_native/{name}.pyx", *c_sources],
        include_dirs=[
            "pybraid/_native/bindings",
            "pybraid/_native/kernels",
            *header_folders,
            numpy.get_include(),
        ],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        depends=list(HEADERS),
        libraries=["m"],
        extra_compile_args=list(FLAGS),
    )


def bindings() -> Extension:
    if not XBRAID_DIR:
        folders = ["pybraid/_native/bindings", "pybraid/_native/bindings/nested", "xbraid/src"]
        return extension("core", folders, OWN_HEADER_FOLDERS)
    adapter = "pybraid/_native/bindings/prebuilt"
    module = extension("core", ["pybraid/_native/bindings", adapter], [adapter])
    run_path(f"{adapter}/find.py")["link_prebuilt"](module, XBRAID_DIR)
    return module


def compile_side_by_side(compile_all, sources: list[str], *arguments, **keywords) -> list[str]:
    """setuptools takes the files of a module in turn, and the kernels of each one are slow."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_COMPILERS)) as pool:
        return list(pool.map(lambda file: compile_all([file], *arguments, **keywords)[0], sources))


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        self.inlining = [flag for flag in INLINING if self.links_with([flag, "-Werror"])]
        self.parallel = self.parallel or len(self.extensions)
        self.compiler.compile = partial(compile_side_by_side, self.compiler.compile)
        super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        if ext.name.endswith(".core"):
            ext.extra_compile_args += self.inlining
            ext.extra_link_args += FLAGS + self.inlining
        ext.depends.append(self.record_flags(ext))
        super().build_extension(ext)

    def record_flags(self, ext: Extension) -> str:
        """A file that changes with them, lest a module built for another core be reused."""
        flags = repr([ext.define_macros, ext.extra_compile_args, ext.extra_link_args])
        record = Path(self.build_temp, f"{ext.name}.flags")
        if not record.exists() or record.read_text() != flags:
            record.parent.mkdir(parents=True, exist_ok=True)
            record.write_text(flags)
        return str(record)

    def links_with(self, flags: list[str]) -> bool:
        with TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("int probe(void) { return 0; }\n")
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=flags)
                self.compiler.link_shared_object(objects, "probe.so", folder, extra_postargs=flags)
            except CCompilerError:
                return False
        return True


class BuildWithCoreSources(build_py):
    """`pybraid build-library` needs them."""

    def run(self) -> None:
        super().run()
        target = Path(self.build_lib, "pybraid", "xbraid")
        shutil.rmtree(target, ignore_errors=True)
        for folder in ("fortran", "include", "packaging", "src"):
            shutil.copytree(Path("xbraid", folder), target / folder)
        shutil.copy("xbraid/Makefile", target)


def translated(module: Extension, build_dir: str) -> list[Extension]:
    include_path = ["pybraid/_native", f"pybraid/_native/bindings/{CORE}"]
    return cythonize([module], build_dir=build_dir, include_path=include_path, language_level=3)


MODULES = translated(bindings(), f"build/cython/{CORE}")
MODULES += translated(
    extension("propagators", ["pybraid/_native/kernels"], OWN_HEADER_FOLDERS), "build/cython"
)

setup(
    cmdclass={"build_ext": BuildExtensions, "build_py": BuildWithCoreSources}, ext_modules=MODULES
)
