"""An exception in Access, from a callback with no exception clause, must not crash the process."""

from cpython.ref cimport PyObject, Py_INCREF, Py_DECREF
cimport mpi4py.libmpi as libmpi
import numpy as np

ctypedef PyObject *braid_Vector
ctypedef PyObject *braid_App

include "braid.pyx"


cdef int hand_over(value, braid_Vector *out):
    state = np.array((value,), dtype="float")
    Py_INCREF(state)
    out[0] = <braid_Vector>state
    return 0


cdef int step(braid_App a, braid_Vector guess, braid_Vector f, braid_Vector u, braid_StepStatus s):
    (<object>u)[0] *= 0.5
    return 0


cdef int start(braid_App a, double t, braid_Vector *out):
    return hand_over(1.0, out)


cdef int copy(braid_App a, braid_Vector u, braid_Vector *out):
    return hand_over((<object>u)[0], out)


cdef int drop(braid_App a, braid_Vector u):
    Py_DECREF(<object>u)
    return 0


cdef int axpby(braid_App a, double p, braid_Vector u, double q, braid_Vector v):
    (<object>v)[0] = p * (<object>u)[0] + q * (<object>v)[0]
    return 0


cdef int magnitude(braid_App a, braid_Vector u, double *out):
    out[0] = abs((<object>u)[0])
    return 0


cdef int look(braid_App a, braid_Vector u, braid_AccessStatus s):
    raise KeyError("a slip in the output code")


cdef int size(braid_App a, int *out, braid_BufferStatus s):
    out[0] = sizeof(double)
    return 0


cdef int pack(braid_App a, braid_Vector u, void *buffer, braid_BufferStatus s):
    (<double *>buffer)[0] = (<object>u)[0]
    return 0


cdef int unpack(braid_App a, void *buffer, braid_Vector *out, braid_BufferStatus s):
    return hand_over((<double *>buffer)[0], out)


cdef braid_Core core
braid_Init(libmpi.MPI_COMM_WORLD, libmpi.MPI_COMM_WORLD, 0, 1, 8, NULL, step, start, copy, drop,
           axpby, magnitude, look, size, pack, unpack, &core)
braid_SetPrintLevel(core, 0)
braid_SetFileIOLevel(core, 0)
try:
    braid_Drive(core)
except KeyError:
    print("raised by braid_Drive")
braid_Destroy(core)
