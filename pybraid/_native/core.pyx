"""The MGRIT core, run on compiled steppers."""

import contextlib
import mmap

import numpy as np

include "library.pxi"  # of bindings/bundled or bindings/prebuilt, as setup.py has chosen


cdef extern from "braid.h" nogil:
    ctypedef void *braid_Core
    int braid_ERROR_ARG, braid_ERROR_MEMORY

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


cdef int check(int code) except -1:
    """The one place where the core's error codes become exceptions."""
    if code & braid_ERROR_MEMORY:
        raise MemoryError("the time grids do not fit in memory")
    if code & braid_ERROR_ARG:
        raise ValueError("the core refused a setting; its reason is on standard error")
    return 0


cdef double *address(array):
    return <double *><size_t>array.ctypes.data


include "bindings/array_solver.pxi"
include "bindings/raw_status.pxi"
include "bindings/raw_callbacks.pxi"
include "bindings/raw_core.pxi"
