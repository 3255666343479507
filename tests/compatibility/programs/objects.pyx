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


FAILING = set()  # names of the callbacks that raise
design = gradient = 0.0  # added to the rate of decay


cdef int fail_if_asked(name) except -1:
    if name in FAILING:
        raise KeyError(name)


cdef int give(value, braid_Vector *u):
    vector = np.array([value])
    Py_INCREF(vector)
    u[0] = <braid_Vector>vector
    return 0


cdef int step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
              braid_StepStatus status):
    cdef double start, stop
    braid_StepStatusGetTstartTstop(status, &start, &stop)
    fail_if_asked("step")
    (<object>u)[0] /= 1 + (1 + design) * (stop - start)
    return 0


cdef int init(braid_App app, double t, braid_Vector *u):
    fail_if_asked("init")
    return give(1.0 if t == 0 else 0.456, u)


cdef int clone(braid_App app, braid_Vector u, braid_Vector *copy):
    fail_if_asked("clone")
    return give((<object>u)[0], copy)


cdef int release(braid_App app, braid_Vector u):
    Py_DECREF(<object>u)
    fail_if_asked("free")
    return 0


cdef int add(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y):
    fail_if_asked("sum")
    (<object>y)[:] = alpha * <object>x + beta * <object>y
    return 0


cdef int norm(braid_App app, braid_Vector u, double *result):
    fail_if_asked("norm")
    result[0] = abs((<object>u)[0])
    return 0


cdef int show(braid_App app, braid_Vector u, braid_AccessStatus status):
    fail_if_asked("access")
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


cdef int objective(braid_App app, braid_Vector u, braid_ObjectiveStatus status, double *term):
    fail_if_asked("objective")
    term[0] = (<object>u)[0] ** 2 / 50
    return 0


cdef int objective_diff(braid_App app, braid_Vector u, braid_Vector u_bar, double f_bar,
                        braid_ObjectiveStatus status):
    (<object>u_bar)[0] = f_bar * 2 * (<object>u)[0] / 50
    return 0


cdef int step_diff(braid_App app, braid_Vector ustop, braid_Vector u, braid_Vector ustop_bar,
                   braid_Vector u_bar, braid_StepStatus status):
    global gradient
    cdef double start, stop
    fail_if_asked("step_diff")
    braid_StepStatusGetTstartTstop(status, &start, &stop)
    divisor = 1 + (1 + design) * (stop - start)
    gradient -= (<object>u_bar)[0] * (<object>u)[0] * (stop - start) / divisor ** 2
    (<object>u_bar)[0] /= divisor
    return 0


cdef int reset_gradient(braid_App app):
    global gradient
    gradient = 0.0
    return 0


cdef braid_Core new_core(list shown, int steps):
    cdef braid_Core core
    braid_Init(libmpi.MPI_COMM_WORLD, libmpi.MPI_COMM_WORLD, 0, steps / 2, steps, <braid_App>shown,
               step, init, clone, release, add, norm, show, buffer_size, pack, unpack, &core)
    braid_SetMaxLevels(core, 2)
    braid_SetAbsTol(core, 1e-6)
    return core


def main():
    shown = []
    cdef braid_Core core = new_core(shown, 10)
    braid_Drive(core)
    braid_Destroy(core)
    return shown


def with_adjoint():
    cdef double value
    shown = []
    cdef braid_Core core = new_core(shown, 50)
    braid_InitAdjoint(objective, objective_diff, step_diff, reset_gradient, &core)
    braid_SetAbsTolAdjoint(core, 1e-6)
    try:
        braid_Drive(core)
        braid_GetObjective(core, &value)
    finally:
        braid_Destroy(core)
    return value, gradient


def check_sum():
    shown = []
    braid_TestSum(<braid_App>shown, libmpi.MPI_COMM_WORLD, NULL, 0, init, show, release, clone, add)


def raised_by(function, name):
    """The name of the callback whose exception reaches the caller, if `name` raises."""
    FAILING.add(name)
    try:
        function()
    except KeyError as error:
        return error.args[0]
    finally:
        FAILING.clear()
