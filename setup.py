"""Builds the two extension modules. Neither links an MPI library: see pybraid/binding/mpi.h."""

from glob import glob
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError

HEADER_FOLDERS = ["pybraid/binding", "pybraid/kernels", "xbraid/include"]
HEADERS = [path for folder in [*HEADER_FOLDERS, "xbraid/src"] for path in glob(f"{folder}/*.h")]

# No -march: the kernels pick their instruction set when they run.
FLAGS = ["-O3", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden", "-g0"]
# Vectors wider than a register are passed only to functions that are inlined.
FLAGS += ["-Wno-psabi"]
# Inlining across the core and its callbacks saves a seventh of a Lorenz solve.
INLINING = ["-flto=auto", "--param=max-inline-insns-auto=200", "--param=inline-unit-growth=200"]


def extension(name: str, *folders: str) -> Extension:
    c_sources = sorted(path for folder in folders for path in glob(f"{folder}/*.c"))
    return Extension(
        f"pybraid.{name}",
        [f"pybraid/{name}.pyx", *c_sources],
        include_dirs=[*HEADER_FOLDERS, numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        depends=sorted(HEADERS),
        libraries=["m"],
        extra_compile_args=FLAGS,
    )


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        usable = [flag for flag in INLINING if self.links_with([flag, "-Werror"])]
        bindings = next(each for each in self.extensions if each.name.endswith("_bindings"))
        bindings.extra_compile_args = bindings.extra_link_args = FLAGS + usable
        self.parallel = self.parallel or len(self.extensions)
        super().build_extensions()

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


setup(
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        [
            extension("_kernels", "pybraid/kernels"),
            extension("_bindings", "pybraid/binding", "xbraid/src"),
        ],
        build_dir="build/cython",
        language_level=3,
    ),
)
