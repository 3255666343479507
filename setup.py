"""Builds the two extension modules. Neither links an MPI library: see pybraid/binding/mpi.h."""

from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup

HEADER_FOLDERS = ["pybraid/binding", "pybraid/kernels", "xbraid/include"]
HEADERS = [path for folder in [*HEADER_FOLDERS, "xbraid/src"] for path in glob(f"{folder}/*.h")]

# No -march: the kernels pick their instruction set when they run.
FLAGS = ["-O3", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden", "-g0"]


def extension(name: str, *folders: str) -> Extension:
    c_sources = sorted(path for folder in folders for path in glob(f"{folder}/*.c"))
    return Extension(
        f"pybraid.{name}",
        [f"pybraid/{name}.pyx", *c_sources],
        include_dirs=HEADER_FOLDERS,
        depends=sorted(HEADERS),
        libraries=["m"],
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [
            extension("_kernels", "pybraid/kernels"),
            extension("_bindings", "pybraid/binding", "xbraid/src"),
        ],
        build_dir="build/cython",
        language_level=3,
    )
)
