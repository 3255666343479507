"""The compiled steppers."""

import os

import numpy as np

from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport uintptr_t


cdef extern from "stepper.h" nogil:
    ctypedef void *braid_Vector

    ctypedef struct TwoStageMethod:
        double a[2][2]
        double d[2]

    ctypedef enum StepOutcome:
        STEP_DONE

    ctypedef struct VectorShape:
        int size, padded

    int VECTOR_ALIGNMENT

    ctypedef struct CStepper "Stepper":
        VectorShape shape
        StepOutcome (*step)(CStepper *, double, double *, int, const braid_Vector *) noexcept
        void (*destroy)(CStepper *) noexcept
        long plans_made

    ctypedef struct KernelSet:
        const char *name
        CStepper *(*new_lorenz)(const TwoStageMethod *, double, double, double) noexcept
        CStepper *(*new_ks)(const TwoStageMethod *, int, double) noexcept

    const KernelSet *pybraid_kernel_set(int index)


def instruction_sets():
    """The sets that this processor can run, best first."""
    names = []
    while pybraid_kernel_set(len(names)):
        names.append(pybraid_kernel_set(len(names)).name.decode())
    return names


def instruction_set():
    """The set in use: the best one, unless PYBRAID_SIMD names another."""
    usable = instruction_sets()
    name = os.environ.get("PYBRAID_SIMD") or usable[0]
    if name not in usable:
        raise ValueError(f"PYBRAID_SIMD is {name!r}; this processor runs {', '.join(usable)}")
    return name


cdef const KernelSet *kernels() except NULL:
    return pybraid_kernel_set(instruction_sets().index(instruction_set()))


cdef TwoStageMethod two_stage(a, d) except *:
    cdef TwoStageMethod method
    cdef int i
    for i in range(2):
        method.a[i][0], method.a[i][1], method.d[i] = a[i][0], a[i][1], d[i]
    return method


cdef as_vectors(rows, VectorShape shape):
    """A copy of the rows, each padded and aligned as the kernels expect."""
    if rows.shape[1:] != (shape.size,):
        raise ValueError(f"a state has {shape.size} entries")
    room = np.zeros(len(rows) * shape.padded + VECTOR_ALIGNMENT)
    first = -room.ctypes.data % VECTOR_ALIGNMENT // room.itemsize
    vectors = room[first:first + len(rows) * shape.padded].reshape(-1, shape.padded)[:, :shape.size]
    vectors[:] = rows
    return vectors


cdef class Stepper:
    """An equation joined to a two-stage method; kernels/stepper.h defines `a` and `d`."""

    cdef CStepper *compiled

    @staticmethod
    cdef Stepper owning(CStepper *compiled):
        if compiled == NULL:
            raise MemoryError("no room for the stepper's work arrays")
        cdef Stepper self = Stepper.__new__(Stepper)
        self.compiled = compiled
        return self

    def __init__(self):
        raise TypeError("use Stepper.lorenz or Stepper.kuramoto_sivashinsky")

    def __dealloc__(self):
        if self.compiled != NULL:
            self.compiled.destroy(self.compiled)

    @staticmethod
    def lorenz(a, d, double sigma, double rho, double beta):
        cdef TwoStageMethod method = two_stage(a, d)
        return Stepper.owning(kernels().new_lorenz(&method, sigma, rho, beta))

    @staticmethod
    def kuramoto_sivashinsky(a, d, int nx, double length):
        cdef TwoStageMethod method = two_stage(a, d)
        return Stepper.owning(kernels().new_ks(&method, nx, length))

    @property
    def plans_made(self):
        return self.compiled.plans_made

    def capsule(self):
        """The C stepper, valid for as long as this object lives."""
        return PyCapsule_New(self.compiled, "pybraid.Stepper", NULL)

    def step(self, state, double h, tangents=()):
        """Return the state after one step, and the tangents times the step's Jacobian."""
        rows = as_vectors(np.array([state, *tangents], dtype=float), self.compiled.shape)
        cdef uintptr_t[::1] addresses = np.array([row.ctypes.data for row in rows], dtype=np.uintp)
        cdef braid_Vector *vectors = <braid_Vector *>&addresses[0]
        outcome = self.compiled.step(self.compiled, h, <double *>vectors[0], len(rows) - 1,
                                     vectors + 1)
        if outcome != STEP_DONE:
            raise ArithmeticError(f"the step of {h:g} failed")
        return rows[0], rows[1:]
