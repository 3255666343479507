"""The MGRIT core, run on compiled steppers."""

import contextlib
import mmap
from enum import IntEnum

import numpy as np

include "library.pxi"  # of bindings/bundled or bindings/prebuilt, as setup.py has chosen


cdef extern from "braid.h" nogil:
    ctypedef void *braid_Core
    int braid_ERROR_GENERIC, braid_ERROR_ARG, braid_ERROR_MEMORY
    int braid_INVALID_RNORM, braid_RAND_MAX

    int braid_Drive(braid_Core)
    int braid_GetNumIter(braid_Core, int *)
    int braid_GetRNorms(braid_Core, int *, double *)
    int braid_SetAbsTol(braid_Core, double)
    int braid_SetCFactor(braid_Core, int, int)
    int braid_SetDeferDelta(braid_Core, int, int)
    int braid_SetFileIOLevel(braid_Core, int)
    int braid_SetFMG(braid_Core)
    int braid_SetLyapunovEstimation(braid_Core, int, int, int)
    int braid_SetMaxIter(braid_Core, int)
    int braid_SetMaxLevels(braid_Core, int)
    int braid_SetNFMG(braid_Core, int)
    int braid_SetNRelax(braid_Core, int, int)
    int braid_SetPrintLevel(braid_Core, int)
    int braid_SetTimings(braid_Core, int)


cdef extern from "braid_ext.h":
    int braid_GetFront(braid_Core, int *, double *)


ERROR_GENERIC, ERROR_ARG = braid_ERROR_GENERIC, braid_ERROR_ARG
NO_NORM = braid_INVALID_RNORM  # in place of the residual norm of an iteration that took none
RAND_MAX = braid_RAND_MAX


def check_error(int code, str reason="", *, bint writes_file=False):
    """The one place where the core's error codes become exceptions."""
    if code and writes_file:
        raise OSError(reason)
    if code & braid_ERROR_MEMORY:
        raise MemoryError(reason or "the time grids do not fit in memory")
    if code & braid_ERROR_ARG:
        raise ValueError(reason or "the core refused a setting; its reason is on standard error")


cdef void *communicator(comm) noexcept:
    return NULL if comm is None else <void *>comm


cdef double *address(array):
    return <double *><size_t>array.ctypes.data


include "bindings/array_solver.pxi"
include "extensions.pxi"  # from the same folder as library.pxi
include "bindings/raw_status.pxi"
include "bindings/raw_callbacks.pxi"
include "bindings/raw_adjoint.pxi"
include "bindings/raw_core.pxi"
