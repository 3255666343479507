"""Every name of the interface is declared with its signature, in three languages, and links."""

import re
import sys

import interface
import pytest
from installations import FLAGS, PROGRAMS
from interface import c_type, rows

from launch import run

CALLBACKS = rows(interface.CALLBACKS, "App")
FUNCTIONS = interface.functions()
NOT_METHODS = ("GetCFactor", "GetLocalLyapExponents", "BufferGetTIndex", "BufferGetLevel")
TAKE_INTEGERS = ("SetRFactor", "SetRSpace", "SetSize", "SetBasisSize")  # as methods


def listed(types):
    return ", ".join(map(c_type, types))


def pointers_in_c():
    for name, types in CALLBACKS.items():
        yield f"extern braid_PtFcn{name} a{name}; extern int (*a{name})({listed(types)});"
    for name, types in FUNCTIONS.items():
        yield f"int (*p{name})({listed(types) or 'void'}) = braid_{name};"
    yield "int (*get_last)(braid_Core, braid_BaseVector *) = _braid_UGetLast;"


@pytest.mark.parametrize(
    ("library", "language"),
    [("with_mpich", "c"), ("with_open_mpi", "c"), ("with_open_mpi", "c++"), ("without_mpi", "c")],
)
def test_functions_and_callbacks(library, language, tmp_path, request):
    source = tmp_path / "names.c"
    main = 'int main(void) { printf("%d", braid_Rand()); return 0; }\n'
    source.write_text("\n".join(['#include "braid_test.h"', *pointers_in_c(), main]))
    library = request.getfixturevalue(library)
    assert run([library.link(tmp_path / "names", source, language=language)]).stdout == "16838"


def test_shared_library_exports_the_interface_and_no_internals(with_mpich):
    listing = run(["nm", "-D", "--defined-only", with_mpich.prefix / "lib/libbraid.so"]).stdout
    exported = set(re.findall(r" T (\w+)", listing))
    assert exported >= {f"braid_{name}" for name in FUNCTIONS}
    assert [name for name in exported if not re.match("_?braid_", name)] == []


def test_build_without_extensions_has_the_interface_alone(with_open_mpi):
    listing = run(["nm", with_open_mpi.prefix / "lib/libbraid.a"]).stdout
    assert set(re.findall(r" T braid_([A-Z]\w+)", listing)) == set(FUNCTIONS)
    headers = "".join(path.read_text() for path in with_open_mpi.prefix.glob("include/*.h"))
    assert set(re.findall(r"^braid_Int braid_(\w+)\(", headers, re.M)) == set(FUNCTIONS)


def test_scalar_types_and_what_the_headers_bring(without_mpi, tmp_path):
    assert run([without_mpi.link(tmp_path / "types", "-std=c11", PROGRAMS / "types.c")]).stdout


def test_cython_declarations(with_mpich, tmp_path):
    lines = ["cimport mpi4py.libmpi as libmpi", "from mpi4py.libmpi cimport MPI_Comm"]
    lines += ["ctypedef short *braid_App", "ctypedef long *braid_Vector", 'include "braid.pyx"']
    for name, types in CALLBACKS.items():
        lines += [f"cdef int (*a{name})({listed(types)}) noexcept"]
        lines += [f"cdef braid_PtFcn{name} b{name} = a{name}"]
    for name, types in FUNCTIONS.items():
        lines += [f"cdef int (*p{name})({listed(types)}) except *", f"p{name} = braid_{name}"]
    (tmp_path / "names.pyx").write_text("\n".join([*lines, ""]))
    cython = [sys.executable, "-m", "cython", "-3", "-I", with_mpich.prefix / "include"]
    assert run([*cython, "names.pyx"], cwd=tmp_path, timeout=200).stderr == ""


def methods():
    """The class, the name, the argument types, and the C function behind each."""
    for name, types in rows(interface.CORE_IN_BOTH).items():
        yield "BraidCore", name, types, name
    for name, types in rows(interface.ADJOINT_CORE).items():
        yield "BraidAdjointCore", name, types, name
    for kind, name, types in interface.queries():
        if kind and name not in NOT_METHODS and kind + name not in NOT_METHODS:
            types = ["I"] if name in TAKE_INTEGERS else types
            yield f"Braid{kind}Status", name, types, f"{kind}Status{name}"
    yield "BraidStepStatus", "GetSpatialAccuracy", ["R", "R", "R*"], "GetSpatialAccuracy"


def echo(name, types):
    """A C function that prints its name, and its arguments after the first."""
    parameters = ", ".join(f"{c_type(short)} a{i}" for i, short in enumerate(types))
    prints = "".join(f'printf(" %ld", (long)a{i});' for i in range(1, len(types)))
    return f'int braid_{name}({parameters}) {{ printf("\\n{name}"); {prints} return 0; }}'


def call(owner, name, types):
    arguments = ", ".join(f"({c_type(short)}){i + 1}" for i, short in enumerate(types))
    method = f"static_cast<void ({owner}::*)({listed(types)})>(&{owner}::{name})"
    return f"(unused<{owner}>().*{method})({arguments});"


def test_cxx_methods_pass_their_arguments_to_the_right_function(without_mpi, tmp_path):
    source, program = tmp_path / "methods.cpp", tmp_path / "methods"
    lines = ['#include "braid_adjoint.hpp"', *(echo(*function) for function in FUNCTIONS.items())]
    lines += ["template <class T> T &unused() { return *(T *)calloc(1, sizeof(T)); }"]
    lines += ["int main() {", *(call(*method[:3]) for method in methods()), "}"]
    source.write_text("\n".join(lines))
    flags = [*FLAGS, "-Wno-unused-parameter", f"-I{without_mpi.prefix}/include"]
    run([*without_mpi.compiler("c++"), *flags, source, "-o", program])
    expected = [[name, *map(str, range(1, len(types) + 1))] for *_, types, name in methods()]
    assert [line.split() for line in run([program]).stdout.splitlines()[1:]] == expected


def test_cxx_app_defaults_and_checks(without_mpi, tmp_path):
    source = PROGRAMS / "defaults.cpp"
    done = run([without_mpi.link(tmp_path / "defaults", "-std=c++17", source, language="c++")])
    warned = re.findall(r"BraidApp::(\w+) is not overridden", done.stderr)
    assert set(warned) == {
        *("Coarsen", "Refine", "BufAlloc", "BufFree", "InitBasis", "InnerProd", "Sync")
    }
    assert "grid 0 1 100\n" in done.stdout and "verdicts 1 1 1 0\n" in done.stdout
    assert re.findall(r"^shows (.*)", done.stdout, re.M) == ["3", "3", "3", "0", "6", "3"]
