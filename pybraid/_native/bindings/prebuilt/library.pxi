# The library of XBRAID_DIR, with its own MPI: the Python side of adapter.h.

import os

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

from pybraid._parallel.startup import linked_mpi


cdef extern from "<dlfcn.h>":
    ctypedef struct Dl_info:
        const char *dli_fname

    int dladdr(const void *, Dl_info *)


cdef extern from "braid_ext.h":
    ctypedef void *MPI_Comm  # an integer in some libraries
    MPI_Comm MPI_COMM_WORLD, MPI_COMM_SELF
    int MPI_Initialized(int *)
    const char *PYBRAID_XBRAID_DIR


cdef str linked_path():
    cdef Dl_info found
    return os.fsdecode(found.dli_fname) if dladdr(<void *>MPI_Initialized, &found) else ""


def has_started():
    cdef int started = 0
    MPI_Initialized(&started)
    return started != 0


XBRAID_DIR = os.fsdecode(PYBRAID_XBRAID_DIR)
cdef object MPI = linked_mpi(XBRAID_DIR, linked_path(), <uintptr_t>MPI_COMM_WORLD, has_started)
cdef set driven = set()


cdef object take_from_c(void **handle):
    thing = <object>handle[0]
    Py_DECREF(thing)
    handle[0] = NULL
    return thing


cdef public MPI_Comm pybraid_native(void *comm) noexcept with gil:
    return <MPI_Comm><uintptr_t>(<object>comm).handle if comm else MPI_COMM_SELF


cdef public void *pybraid_wrapped(MPI_Comm comm) noexcept with gil:
    wrapped = MPI.Intracomm.fromhandle(<uintptr_t>comm)
    Py_INCREF(wrapped)
    return <void *>wrapped


cdef public void pybraid_note_driven(void *core) noexcept with gil:
    driven.add(<uintptr_t>core)


cdef public int pybraid_forget_driven(void *core) noexcept with gil:
    cdef bint was_driven = <uintptr_t>core in driven
    driven.discard(<uintptr_t>core)
    return was_driven
