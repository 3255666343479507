# The solver behind `solve`: the core on arrays, which compiled steppers advance.

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pycapsule cimport PyCapsule_GetPointer


cdef extern from "array_app.h" nogil:
    bint C_HAS_EXTENSIONS "HAS_EXTENSIONS"
    int C_FEWEST_COARSE_STEPS "FEWEST_COARSE_STEPS"

    ctypedef struct Stepper:
        pass

    ctypedef enum StepOutcome:
        STEP_DONE, STEP_UNSOLVED, STEP_OVERFLOW, STEP_NO_TANGENT

    ctypedef struct LevelStepper:
        Stepper *stepper
        int factor

    ctypedef struct StepFailure:
        StepOutcome outcome
        int level, iteration
        double t, h

    ctypedef struct VectorPool:
        long in_use
        bint exhausted

    ctypedef struct ArrayJob:
        double tstart, tstop, uniform_step, tol
        int steps, first, count, level_count, rank, defer_level, basis_stride
        bint tol_is_relative, fcf, f_cycles, relax_vectors, coarse_vectors
        bint locking, increments, containment, gathering
        LevelStepper *levels
        const double *basis
        const double *times
        double *bases
        double *trajectory
        int (*listen)(void *, int, double) noexcept
        void *listener

    ctypedef struct ArrayApp:
        VectorPool pool
        StepFailure failure, fine_failure

    int array_job_prepare(ArrayJob *, const double *)
    void array_job_release(ArrayJob *)
    int array_app_open(ArrayApp *, const ArrayJob *, void *, braid_Core *)
    int array_app_drive(ArrayApp *, braid_Core, int)
    void array_app_close(ArrayApp *, braid_Core *)
    double array_app_defect(ArrayApp *, double, double, const double *, const double *)


HAS_EXTENSIONS = C_HAS_EXTENSIONS
FEWEST_COARSE_STEPS = C_FEWEST_COARSE_STEPS


class Fault(IntEnum):
    """Why a step has failed."""

    UNSOLVED = STEP_UNSOLVED
    OVERFLOW = STEP_OVERFLOW
    NO_TANGENT = STEP_NO_TANGENT


cdef int listen(void *listener, int iteration, double norm) noexcept with gil:
    cdef SolverBase solver = <SolverBase>listener
    try:
        PyErr_CheckSignals()
        for stepper in solver.steppers:
            stepper.raise_error()
        if solver.failure_notice is not None and solver.failure_notice.received():
            return 1
        if iteration >= 0 and solver.on_iteration is not None and solver.interruption is None:
            return bool(solver.on_iteration(norm, solver.locked))
    except BaseException as error:
        solver.interrupt(error)
        return 1
    return 0


cdef described(StepFailure step):
    if step.outcome == STEP_DONE:
        return None
    return step.iteration, step.level, step.t, step.h, step.outcome


cdef mapped_array(size_t rows, size_t columns):
    """A large one is not from malloc, whose heap would grow by a window's size now and then."""
    if rows * columns < 2**17:
        return np.empty((rows, columns))
    try:
        pages = mmap.mmap(-1, 8 * rows * columns, mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError(f"no room for {rows} states of {columns} numbers") from None
    with contextlib.suppress(AttributeError, OSError):  # not every system has huge pages
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages).reshape(rows, columns)


cdef class SolverBase:
    """The steppers of the levels, and the exceptions that wait until all ranks have stopped."""

    cdef ArrayJob job
    cdef object comm, steppers, on_iteration, failure_notice, interruption

    def __dealloc__(self):
        PyMem_Free(self.job.levels)

    cdef set_levels(self, steppers, coarsening):
        self.steppers = steppers
        self.job.listen, self.job.listener = listen, <void *>self
        self.job.levels = <LevelStepper *>PyMem_Malloc(len(steppers) * sizeof(LevelStepper))
        if self.job.levels == NULL:
            raise MemoryError
        self.job.level_count = len(steppers)
        for level, (stepper, factor) in enumerate(zip(steppers, (*coarsening, 1), strict=True)):
            self.job.levels[level].factor = factor
            self.job.levels[level].stepper = <Stepper *>PyCapsule_GetPointer(
                stepper.capsule(), "pybraid.Stepper")

    cdef interrupt(self, error):
        if self.interruption is None:
            self.interruption = error
        if self.failure_notice is not None:
            self.failure_notice.send()

    cdef raise_what_was_held(self, bint out_of_memory):
        for stepper in self.steppers:
            stepper.raise_error()
        interruption, self.interruption = self.interruption, None
        if interruption is not None:
            raise interruption
        if out_of_memory:
            raise MemoryError("the stored time points do not fit in memory")


cdef class Solver(SolverBase):
    """One rank's share of a window.

    `trajectory` receives the states at `grid.times`, and `bases` the basis at those of them
    whose index is a multiple of `basis_stride`, itself a multiple of the coarsest stride.
    """

    cdef ArrayApp app
    cdef braid_Core core
    cdef object lent
    cdef readonly object trajectory, bases

    def __cinit__(self, comm, grid, steppers, start, basis, settings, basis_stride, *,
                  bint locking, bint increments, bint containment, bint gathering):
        self.comm = comm
        start = np.ascontiguousarray(start, dtype=float)
        times = np.ascontiguousarray(grid.times, dtype=float)
        basis = np.ascontiguousarray(basis, dtype=float)
        self.lent = times, basis
        self.trajectory = mapped_array(len(times), len(start))
        self.bases = np.zeros((len(times[-grid.first % basis_stride::basis_stride]), *basis.shape))
        self.job.trajectory = address(self.trajectory)
        self.job.bases, self.job.basis_stride = address(self.bases), basis_stride
        self.job.basis, self.job.rank = address(basis), len(basis)
        self.job.locking, self.job.increments = locking, increments
        self.job.containment, self.job.gathering = containment, gathering
        self.set_grid(grid, times)
        self.set_levels(steppers, settings.coarsening)
        self.set_iteration(settings)
        check_error(array_job_prepare(&self.job, address(start)))
        if self.job.locking and not HAS_EXTENSIONS:  # as a stored run may ask
            raise ValueError("with XBRAID_DIR there is no locking: resume with lock=False")
        self.return_to_measured()

    cdef set_grid(self, grid, times):
        self.job.tstart, self.job.tstop, self.job.steps = grid.start, grid.stop, grid.steps
        self.job.uniform_step = grid.uniform_step or 0
        self.job.times, self.job.first, self.job.count = address(times), grid.first, len(times)

    cdef set_iteration(self, settings):
        self.job.fcf, self.job.f_cycles = settings.relaxation == "FCF", settings.cycle == "F"
        self.job.tol, self.job.defer_level = settings.tol, settings.defer_level
        self.job.tol_is_relative = settings.tol_is_relative
        self.job.relax_vectors = settings.relax_vectors
        self.job.coarse_vectors = settings.coarse_vectors

    def return_to_measured(self):
        """Start a new core from the iterate whose residual was measured last, or from `start`."""
        array_app_close(&self.app, &self.core)
        check_error(array_app_open(&self.app, &self.job, communicator(self.comm), &self.core))

    def __dealloc__(self):
        array_app_close(&self.app, &self.core)
        array_job_release(&self.job)

    def drive(self, int max_iterations, on_iteration=None, failure_notice=None):
        """Iterate from the solution in hand; collective. Return each iteration's residual norm.

        An iteration without a norm has NO_NORM. `on_iteration` gets each as it comes, and the
        last locked point; a true answer abandons the solve.
        """
        cdef int code, count
        self.on_iteration, self.failure_notice = on_iteration, failure_notice
        with nogil:
            code = array_app_drive(&self.app, self.core, max_iterations)
        self.on_iteration = self.failure_notice = None
        self.raise_what_was_held(self.app.pool.exhausted)
        check_error(code)
        braid_GetNumIter(self.core, &count)
        norms = np.empty(count + 1)
        braid_GetRNorms(self.core, &count, address(norms))
        return norms[:count]

    def defects(self, const double[:, :] before, const double[:, :] after, const double[:] starts,
                const double[:] stops):
        """The norm of after[i] - Phi(before[i]), for steps on level 0. Rows are contiguous."""
        cdef double[::1] norms = np.empty(len(starts))
        cdef Py_ssize_t i
        for i in range(starts.shape[0]):
            norms[i] = array_app_defect(&self.app, starts[i], stops[i], &before[i, 0], &after[i, 0])
        self.raise_what_was_held(self.app.pool.exhausted)
        return np.asarray(norms)

    @property
    def failure(self):
        return described(self.app.failure)

    @property
    def fine_failure(self):
        return described(self.app.fine_failure)

    @property
    def locked(self):
        cdef int locked
        cdef double blow_up
        braid_GetFront(self.core, &locked, &blow_up)
        return locked

    @property
    def blow_up(self):
        cdef int locked
        cdef double blow_up
        braid_GetFront(self.core, &locked, &blow_up)
        return blow_up

    @property
    def vectors_in_use(self):
        return self.app.pool.in_use
