# The functions of bindings/bundled/mpi.h. A communicator is an mpi4py object, or NULL for a lone
# process, which needs no MPI library at all.

import sys
import time
import traceback

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.stdlib cimport abort
from libc.string cimport memcpy


cdef extern from "mpi.h":
    ctypedef enum MPI_Datatype:
        MPI_BYTE

    ctypedef enum MPI_Op:
        MPI_SUM


cdef object loaded_mpi():
    return sys.modules["mpi4py.MPI"]


cdef object memory(const void *address, int count, MPI_Datatype kind):
    view = PyMemoryView_FromMemory(<char *>address, <Py_ssize_t>count * <int>kind, PyBUF_WRITE)
    return [view, loaded_mpi().BYTE if kind == MPI_BYTE else loaded_mpi().DOUBLE]


cdef object named(MPI_Op op):
    return loaded_mpi().SUM if op == MPI_SUM else loaded_mpi().MAX


cdef void *hand_to_c(thing) noexcept:
    Py_INCREF(thing)
    return <void *>thing


cdef object take_from_c(void **handle):
    thing = <object>handle[0]
    Py_DECREF(thing)
    handle[0] = NULL
    return thing


cdef int end_job() noexcept:
    """The ranks cannot agree on a failure of MPI itself, and would wait for ever."""
    traceback.print_exc()
    return pybraid_abort(NULL, 1)


cdef public int pybraid_abort(void *comm, int code) noexcept with gil:
    if "mpi4py.MPI" in sys.modules:
        (<object>comm if comm else loaded_mpi().COMM_WORLD).Abort(code)
    abort()
    return code


cdef public double pybraid_wtime() noexcept with gil:
    return time.perf_counter()


cdef public int pybraid_comm_rank(void *comm, int *rank) noexcept with gil:
    rank[0] = (<object>comm).Get_rank() if comm else 0
    return 0


cdef public int pybraid_comm_size(void *comm, int *size) noexcept with gil:
    size[0] = (<object>comm).Get_size() if comm else 1
    return 0


cdef public int pybraid_comm_dup(void *comm, void **copy) noexcept with gil:
    try:
        copy[0] = hand_to_c((<object>comm).Dup()) if comm else NULL
    except BaseException:
        return end_job()
    return 0


cdef public int pybraid_comm_split(void *comm, int colour, int key, void **part) noexcept with gil:
    try:
        part[0] = hand_to_c((<object>comm).Split(colour, key)) if comm else NULL
    except BaseException:
        return end_job()
    return 0


cdef public int pybraid_comm_free(void **comm) noexcept with gil:
    if comm[0]:
        take_from_c(comm).Free()
    return 0


cdef public int pybraid_allreduce(const void *mine, void *total, int count, MPI_Datatype kind,
                                  MPI_Op op, void *comm) noexcept with gil:
    if not comm:
        memcpy(total, mine, <size_t>count * <int>kind)
        return 0
    try:
        (<object>comm).Allreduce(memory(mine, count, kind), memory(total, count, kind), named(op))
    except BaseException:
        return end_job()
    return 0


cdef public int pybraid_exscan(const void *mine, void *left, int count, MPI_Datatype kind,
                               MPI_Op op, void *comm) noexcept with gil:
    try:
        if comm:
            (<object>comm).Exscan(memory(mine, count, kind), memory(left, count, kind), named(op))
    except BaseException:
        return end_job()
    return 0


cdef public int pybraid_irecv(void *buffer, int count, MPI_Datatype kind, int source, int tag,
                              void *comm, void **request) noexcept with gil:
    try:
        request[0] = hand_to_c((<object>comm).Irecv(memory(buffer, count, kind), source, tag))
    except BaseException:
        return end_job()
    return 0


cdef public int pybraid_isend(const void *buffer, int count, MPI_Datatype kind, int target, int tag,
                              void *comm, void **request) noexcept with gil:
    try:
        request[0] = hand_to_c((<object>comm).Isend(memory(buffer, count, kind), target, tag))
    except BaseException:
        return end_job()
    return 0


cdef public int pybraid_wait(void **request, void *_status) noexcept with gil:
    try:
        take_from_c(request).Wait()
    except BaseException:
        return end_job()
    return 0
