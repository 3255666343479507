"""The other style of Cython program, whose app and vectors are Python objects: u' = -u."""

cimport mpi4py.libmpi as libmpi
cimport numpy as np
from cpython.ref cimport Py_DECREF, Py_INCREF, PyObject

import numpy as np

ctypedef PyObject _braid_App_struct
ctypedef PyObject _braid_Vector_struct
ctypedef _braid_App_struct *braid_App
ctypedef _braid_Vector_struct *braid_Vector

include "../../braid/braid.pyx"


cdef int give(value, braid_Vector *u):
    vector = np.array([value])
    Py_INCREF(vector)
    u[0] = <braid_Vector>vector
    return 0


cdef int step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
              braid_StepStatus status):
    cdef double start, stop
    braid_StepStatusGetTstartTstop(status, &start, &stop)
    (<object>u)[0] /= 1 + stop - start
    return 0


cdef int init(braid_App app, double t, braid_Vector *u):
    return give(1.0 if t == 0 else 0.456, u)


cdef int clone(braid_App app, braid_Vector u, braid_Vector *copy):
    return give((<object>u)[0], copy)


cdef int release(braid_App app, braid_Vector u):
    Py_DECREF(<object>u)
    return 0


cdef int add(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y):
    (<object>y)[:] = alpha * <object>x + beta * <object>y
    return 0


cdef int norm(braid_App app, braid_Vector u, double *result):
    result[0] = abs((<object>u)[0])
    return 0


cdef int show(braid_App app, braid_Vector u, braid_AccessStatus status):
    (<object>app).append((<object>u)[0])
    return 0


cdef int buffer_size(braid_App app, int *size, braid_BufferStatus status):
    size[0] = sizeof(double)
    return 0


cdef int pack(braid_App app, braid_Vector u, void *buffer, braid_BufferStatus status):
    PyBraid_VoidToDoubleArray(buffer)[0] = (<object>u)[0]
    return 0


cdef int unpack(braid_App app, void *buffer, braid_Vector *u, braid_BufferStatus status):
    return give(PyBraid_VoidToDoubleArray(buffer)[0], u)


def shapes_of_views():
    cdef double numbers[24]
    views = (convert_carray_to_numpy(numbers, 24), convert_carray_to_numpy(numbers, 6, 4),
             convert_carray_to_numpy(numbers, 2, 3, 4))
    views[0][:] = range(24)
    return [view.shape for view in views], views[1][1, 0], views[2][1, 2, 3], numbers[5]


def main():
    cdef braid_Core core
    shown = []
    braid_Init(libmpi.MPI_COMM_WORLD, libmpi.MPI_COMM_WORLD, 0, 5, 10, <braid_App>shown, step, init,
               clone, release, add, norm, show, buffer_size, pack, unpack, &core)
    braid_SetMaxLevels(core, 2)
    braid_SetAbsTol(core, 1e-6)
    braid_Drive(core)
    braid_Destroy(core)
    return shown
