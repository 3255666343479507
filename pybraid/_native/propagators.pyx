"""The compiled steppers."""

import os

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport uintptr_t
from libc.stdlib cimport calloc, free


cdef extern from "differences.h" nogil:
    ctypedef bint cbool "bool"

    ctypedef struct Site:
        double t, t_end
        const double *y

    ctypedef struct Function:
        void (*call)(void *, const Site *, const double *, double *) noexcept nogil
        void *data

    ctypedef struct Columns:
        int count, pitch
        const double *t
        const double *t_end
        const double *y

    ctypedef struct BatchFunction:
        void (*call)(void *, const Columns *, double *) noexcept nogil
        void *data
        int width
        cbool compiled

    ctypedef void *InlinedStep

    ctypedef struct Inlining:
        InlinedStep (*compile)(void *) noexcept nogil
        void *compiler
        void *args
        cbool uses_time

    ctypedef struct StageMatrix:
        int stages
        const double *weights
        const Site *sites

    ctypedef struct StageSolver:
        cbool (*factor)(void *, const StageMatrix *) noexcept nogil
        cbool (*solve)(void *, double, double *) noexcept nogil
        void (*destroy)(void *) noexcept nogil
        void *data
        cbool costly, is_iterative

    ctypedef struct Differences:
        double length
        cbool is_strict, is_random
        long taken, unreliable

    ctypedef struct CEquation "Equation":
        int size
        double norm_weight, typical
        Function rhs, product, jacobian
        BatchFunction batch
        Inlining inlining
        Differences *differences

    ctypedef struct Lapack:
        void *getrf
        void *getrs
        void *gbtrf
        void *gbtrs

    const int KRYLOV_VECTORS_IN_C "KRYLOV_VECTORS"
    const int INLINED_PITCH_IN_C "INLINED_PITCH"
    const int WIDEST_LANES

    void evaluate_rhs(const CEquation *, const Site *, double *)
    Differences *new_differences(int, const double *, cbool)
    void note_state(Differences *, int, const double *)
    void linearise_at(const CEquation *, const Site *, const double *)
    void differentiate_along(const CEquation *, const double *, double *)
    void differentiate_entries(const CEquation *, double *, double *)
    StageSolver new_lu_solver(const CEquation *, int, const Lapack *)
    StageSolver new_gmres_solver(const CEquation *, int, StageSolver)


cdef extern from "stepper.h" nogil:
    ctypedef void *braid_Vector

    ctypedef struct TwoStageMethod:
        double a[2][2]
        double d[2]

    ctypedef struct KsEffort:
        int thinning
        double looseness
        cbool compact, newton_only
        double slack

    ctypedef struct StageBlock:
        int first, count
        cbool implicit
        const double *inverse

    ctypedef struct RungeKutta:
        int stages, block_count
        const double *a
        const double *b
        const double *c
        const StageBlock *blocks

    ctypedef struct Interval:
        double start, stop, length

    ctypedef enum StepOutcome:
        STEP_DONE
        STEP_NO_TANGENT
        STEP_NO_MEMORY

    ctypedef struct VectorShape:
        int size, padded

    int VECTOR_ALIGNMENT

    ctypedef struct braid_FusedOps:
        void (*copy)(void *, int, const braid_Vector *, const braid_Vector *) noexcept
        void (*project)(void *, int, const braid_Vector *, int, const braid_Vector *,
                        double *) noexcept
        void (*orthonormalize)(void *, int, const braid_Vector *, double *) noexcept

    ctypedef struct FineGrid:
        double start, stop
        int steps, offset
        const double *listed

    ctypedef struct KeptStates:
        int next
        double *rows

    ctypedef struct StepBatch:
        int count, steps, stride
        const FineGrid *grid
        double h
        const int *first
        double **source "from"
        double **to
        const KeptStates *kept
        int every

    ctypedef struct StepperMemory:
        size_t size
        void (*forget)(CStepper *) noexcept
        void (*save)(const CStepper *, double *) noexcept
        void (*restore)(CStepper *, const double *) noexcept

    ctypedef struct CStepper "Stepper":
        VectorShape shape
        const braid_FusedOps *ops
        StepOutcome (*step)(CStepper *, const Interval *, double *, int,
                            const braid_Vector *) noexcept
        void (*step_batch)(CStepper *, const StepBatch *) noexcept
        int batch_width
        void (*destroy)(CStepper *) noexcept
        StepperMemory memory
        long plans_made

    ctypedef struct KernelSet:
        const char *name
        CStepper *(*new_lorenz)(const TwoStageMethod *, double, double, double) noexcept
        CStepper *(*new_ks)(const TwoStageMethod *, int, double, KsEffort) noexcept
        CStepper *(*new_runge_kutta)(const CEquation *, const RungeKutta *, StageSolver) noexcept
        CStepper *(*new_black_box)(const CEquation *) noexcept
        CEquation (*describe_lorenz)(double, double, double) noexcept
        CEquation (*describe_ks)(int, double) noexcept
        CEquation (*describe_lorenz96)(int, double) noexcept

    const KernelSet *pybraid_kernel_set(int index)


KRYLOV_VECTORS, INLINED_PITCH = KRYLOV_VECTORS_IN_C, INLINED_PITCH_IN_C

include "kernels/functions.pxi"
include "kernels/batches.pxi"
include "kernels/reversal.pxi"
include "kernels/equations.pxi"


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


cdef addresses_of(rows):
    return <uintptr_t>address(rows) + np.arange(len(rows), dtype=np.uintp) * rows.strides[0]


cdef kept_table(next_kept, int count, int steps, int every, int size):
    """An array for the kept states of each interval, and the KeptStates that point to them."""
    table = np.empty(count * sizeof(KeptStates), dtype=np.byte)
    cdef KeptStates *entries = <KeptStates *>address(table)
    kept = []
    for first in () if next_kept is None else np.broadcast_to(next_kept, count):
        if first < 1:
            raise ValueError("kept steps are counted from 1")
        kept.append(np.empty((len(range(first, steps + 1, every)), size)))
        entries[len(kept) - 1] = KeptStates(first, address(kept[-1]))
    return kept, table


cdef class Method:
    """A _schedule.Schedule, laid out for C."""

    cdef RungeKutta compiled
    cdef object lent

    def __cinit__(self, schedule):
        cdef StageBlock *blocks = <StageBlock *>calloc(len(schedule.blocks), sizeof(StageBlock))
        if blocks == NULL:
            raise MemoryError
        self.lent = schedule
        self.compiled = RungeKutta(len(schedule.b), len(schedule.blocks), address(schedule.a),
                                   address(schedule.b), address(schedule.c), blocks)
        for i, block in enumerate(schedule.blocks):
            blocks[i] = StageBlock(block.first, block.size, block.implicit, NULL)
            if block.inverse is not None:
                blocks[i].inverse = address(block.inverse)

    def __dealloc__(self):
        free(<void *>self.compiled.blocks)


cdef class Propagator:
    """An equation joined to a method. For `a` and `d`, see TwoStageMethod in kernels/stepper.h."""

    cdef CStepper *compiled
    cdef object lent
    cdef Equation equation  # None for a problem's own kernel
    cdef readonly bint is_explicit  # a Runge-Kutta step that solves no equations

    @staticmethod
    cdef Propagator owning(CStepper *compiled, lent=None, Equation equation=None):
        if compiled == NULL:
            raise MemoryError("no room for the stepper's work arrays")
        cdef Propagator self = Propagator.__new__(Propagator)
        self.compiled, self.lent, self.equation = compiled, lent, equation
        return self

    def __init__(self):
        raise TypeError("use one of the static methods")

    def __dealloc__(self):
        if self.compiled != NULL:
            self.compiled.destroy(self.compiled)

    @staticmethod
    def lorenz(a, d, double sigma, double rho, double beta):
        cdef TwoStageMethod method = two_stage(a, d)
        return Propagator.owning(kernels().new_lorenz(&method, sigma, rho, beta))

    @staticmethod
    def kuramoto_sivashinsky(a, d, int nx, double length, effort):
        cdef TwoStageMethod method = two_stage(a, d)
        cdef KsEffort shortcuts = KsEffort(effort[0], effort[1], effort[2], False, effort[3])
        return Propagator.owning(kernels().new_ks(&method, nx, length, shortcuts))

    @staticmethod
    def runge_kutta(Equation equation not None, schedule, make_solver):
        """`make_solver(equation, stages)` gives the LinearSolver, if the method needs one."""
        cdef Method method = Method(schedule)
        cdef LinearSolver solver = LinearSolver()
        if schedule.coupled_stages:
            solver = make_solver(equation, schedule.coupled_stages)
        cdef CEquation compiled = equation.compiled
        cdef StepCompiler compiler = None
        if equation.callbacks and isinstance(equation.callbacks[0], InlinableCallback):
            compiler = StepCompiler(equation.callbacks[0], schedule)
            compiled.inlining = compiler.inlining()
        cdef Propagator self = Propagator.owning(
            kernels().new_runge_kutta(&compiled, &method.compiled, solver.compiled),
            (method, solver, compiler), equation)
        self.is_explicit = not schedule.coupled_stages
        return self

    @staticmethod
    def black_box(Equation step not None):
        return Propagator.owning(kernels().new_black_box(&step.compiled), None, step)

    def raise_error(self):
        """Raise what a function of the user's has raised in a step, if anything."""
        if self.equation is not None:
            raise_first(self.equation.errors)

    @property
    def keeps_memory(self):
        """Whether a step uses what the steps before it have left."""
        return self.compiled.memory.size > 0

    @property
    def plans_made(self):
        return self.compiled.plans_made

    @property
    def batch_width(self):
        """The most intervals that are worth stepping at once; 1 if batches gain nothing."""
        return max(self.compiled.batch_width, 1)

    def capsule(self):
        """The C stepper, valid for as long as this object lives."""
        return PyCapsule_New(self.compiled, "pybraid.Stepper", NULL)

    def step(self, state, double h, tangents=(), double t=0):
        """Return the state after one step, and the tangents times the step's Jacobian."""
        rows = as_vectors(np.array([state, *tangents], dtype=float), self.compiled.shape)
        cdef uintptr_t[::1] addresses = addresses_of(rows)
        if self.advance(Interval(t, t + h, h), addresses) != STEP_DONE:
            raise ArithmeticError(f"the step of {h:g} failed")
        return rows[0], rows[1:]

    def step_batch(self, states, grid, first, int steps, int stride=1, int every=1, next_kept=None):
        """Advance each row of `states` from its point `first` of a TimeGrid.

        Return the last states, which are NaN where a step has failed, and for each interval its
        states after next_kept, next_kept + every, ... steps, if `next_kept` is given.
        """
        if self.compiled.step_batch == NULL:
            raise NotImplementedError("this propagator takes one step at a time")
        rows = as_vectors(np.asarray(states, dtype=float), self.compiled.shape)
        first = np.array(np.broadcast_to(first, len(rows)), dtype=np.intc)
        last_point = int(first.max()) + int(steps) * int(stride)
        if min(steps, stride, every) < 1 or first.min() < 0 or last_point > grid.steps:
            raise ValueError("the steps must lie on the grid")
        kept, table = kept_table(next_kept, len(rows), steps, every, self.compiled.shape.size)
        addresses = addresses_of(rows)
        listed = None if grid.listed is None else np.ascontiguousarray(grid.listed)
        cdef FineGrid fine = FineGrid(grid.start, grid.stop, grid.steps, 0, NULL)
        if listed is not None:
            fine.listed = address(listed)
        cdef double **vectors = <double **>address(addresses)
        cdef double h = stride * (grid.uniform_step or 0)
        cdef StepBatch batch = StepBatch(len(rows), steps, stride, &fine, h, <int *>address(first),
                                         vectors, vectors, NULL, every)
        if kept:
            batch.kept = <KeptStates *>address(table)
        self.compiled.step_batch(self.compiled, &batch)
        if self.equation is not None:
            self.raise_error()
        return rows, kept

    cdef int advance(self, Interval when, uintptr_t[::1] addresses) except -1:
        """Return the StepOutcome."""
        cdef braid_Vector *vectors = <braid_Vector *>&addresses[0]
        cdef StepOutcome outcome = self.compiled.step(
            self.compiled, &when, <double *>vectors[0], addresses.shape[0] - 1, vectors + 1)
        if self.equation is not None and self.equation.errors:
            self.raise_error()
        PyErr_CheckSignals()
        return outcome

    def march(self, start, const double[:] times, double h):
        """Step the state start[0] through the times, with the rows after it as tangents.

        `h` is the step, or 0 to take it from the times. Return the rows at the end, with
        orthonormal tangents, and the logarithm of the growth of each; or None if a step fails.
        """
        cdef Tracker tracker = Tracker(self)
        tracker.begin(start[0], start[1:], 1, False)
        tracker.advance(times, h)
        return None if tracker.fault else (tracker.rows, tracker.growth)


include "kernels/scaling.pxi"
include "kernels/tracker.pxi"
