"""The installed headers, as C and as C++."""

import shutil

import pytest
from core_programs import WARNINGS

from launch import run

CALLERS = """FInterp FRestrict FRefine FAccess FRefine_AfterInitHier Drive_TopCycle FCRelax
    Drive_AfterInit BaseStep_diff ComputeFullRNorm FASResidual Residual InitGuess Warmup"""
CONSTANTS = {f"braid_ASCaller_{name}": code for code, name in enumerate(CALLERS.split())} | {
    "braid_Int_Max": "INT_MAX",
    "braid_Int_Min": "INT_MIN",
    "braid_RAND_MAX": 32768,
    "braid_INVALID_RNORM": -1,
    "braid_ERROR_GENERIC": 1,
    "braid_ERROR_MEMORY": 2,
    "braid_ERROR_ARG": 4,
}
QUERIES = {
    "Access Step Sync": "GetIter GetNLevels GetNRefine GetNTPoints GetDone GetCallingFunction",
    "Access Step Sync Buffer CoarsenRef": "GetLevel",
    "Access Step Buffer": "GetTIndex",
    "Access Step": "GetT GetCFactor GetDeltaRank GetBasisVec",
    "Access": "GetResidual GetTILD GetWrapperTest GetLocalLyapExponents",
    "Step": """GetTstop GetTstartTstop GetTol GetRNorms GetOldFineTolx SetOldFineTolx
        SetTightFineTolx SetRFactor SetRSpace""",
    "Step Sync": "GetTIUL",
    "Sync": "GetTimeValues GetProc GetTComm",
    "Buffer": "GetMessageType SetSize SetBasisSize",
}


def program_that_names_everything():
    functions = [
        f"(void (*)(void))braid_{kind}Status{name}"
        for kinds, names in QUERIES.items()
        for kind in ["", *kinds.split()]
        for name in names.split()
    ]
    return "\n".join(
        [
            "#include <assert.h>",
            '#include "braid_ext.h"',
            *(f'static_assert({name} == {value}, "{name}");' for name, value in CONSTANTS.items()),
            f"void (*functions[])(void) = {{{', '.join(functions)}}};",
            'int main(void) { printf("%d", braid_Rand()); }',
        ]
    )


def language_flags(language):
    if language == "c++" and not shutil.which("c++"):
        pytest.skip("there is no C++ compiler")
    # Open MPI's and MPICH's own C++ bindings would need their C++ libraries.
    return ["-x", language, "-DOMPI_SKIP_MPICXX", "-DMPICH_SKIP_MPICXX"]


@pytest.mark.parametrize("language", ["c", "c++"])
def test_constants_and_status_functions_link(library, tmp_path, language):
    source = tmp_path / "names.c"
    source.write_text(program_that_names_everything())
    program = library.link(f"names-{language}", [*language_flags(language), source])
    assert run([program.path]).stdout == "16838"


@pytest.mark.parametrize("language", ["c", "c++"])
@pytest.mark.parametrize("header", ["braid_defs.h", "braid_status.h", "braid.h", "braid_ext.h"])
def test_header_stands_alone(library, header, language):
    flags = [*WARNINGS, *language_flags(language), "-fsyntax-only"]
    done = run([library.mpi.mpicc, *flags, library.prefix / "include" / header], check=False)
    assert (done.returncode, done.stderr) == (0, "")
