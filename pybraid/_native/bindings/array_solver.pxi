# The solver behind `solve`: the core on arrays, which compiled steppers advance.

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pycapsule cimport PyCapsule_GetPointer


cdef extern from "array_app.h" nogil:
    ctypedef struct Stepper:
        pass

    ctypedef enum StepOutcome:
        STEP_DONE

    ctypedef struct LevelStepper:
        Stepper *stepper
        double h

    ctypedef struct StepFailure:
        StepOutcome outcome
        int level, iteration
        double t, h

    ctypedef struct VectorPool:
        long in_use
        bint exhausted

    ctypedef struct ArrayJob:
        const LevelStepper *levels
        int factor, rank, first, basis_stride
        bint lock
        const double *basis
        const double *times
        double *bases
        double *trajectory
        double *measured
        int (*listen)(void *, int, double) noexcept
        void *listener

    ctypedef struct ArrayApp:
        VectorPool pool
        StepFailure failure, fine_failure
        bint holds

    bint array_app_open(ArrayApp *, const ArrayJob *, void *, double, double, int, braid_Core *)
    void array_app_close(ArrayApp *, braid_Core *)
    double array_app_defect(ArrayApp *, double, double, const double *, const double *)


cdef int listen(void *listener, int iteration, double norm) noexcept with gil:
    cdef Solver solver = <Solver>listener
    try:
        PyErr_CheckSignals()
        for stepper in solver.steppers:
            stepper.raise_error()
        if solver.alarm is not None and solver.alarm.heard():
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


cdef class Solver:
    """One rank's share of a window.

    `trajectory` receives the states at `grid.times`, and `bases` the basis at those of them
    whose index is a multiple of `basis_stride`, itself a multiple of the coarsest stride.
    """

    cdef ArrayJob job
    cdef ArrayApp app
    cdef LevelStepper *levels
    cdef braid_Core core
    cdef object comm, grid, settings, steppers, lent, on_iteration, alarm, interruption
    cdef readonly object trajectory, bases

    def __cinit__(self, comm, grid, steppers, start, basis, settings, basis_stride):
        self.comm, self.grid, self.settings = comm, grid, settings
        times = np.ascontiguousarray(grid.times, dtype=float)
        basis = np.ascontiguousarray(basis, dtype=float)
        factor = settings.coarsening[0] if settings.coarsening else grid.steps + 1
        measured = np.empty((len(times[-grid.first % factor::factor]), len(start)))
        measured[:] = start
        self.trajectory = mapped_array(len(times), len(start))
        self.steppers, self.lent = steppers, (times, basis, measured)
        self.set_steppers(steppers, grid.uniform_step, settings._strides)
        self.job.factor, self.job.rank, self.job.first = factor, len(basis), grid.first
        self.job.basis, self.job.times = address(basis), address(times)
        self.job.trajectory, self.job.measured = address(self.trajectory), address(measured)
        self.bases = np.zeros((len(times[-grid.first % basis_stride::basis_stride]), *basis.shape))
        self.job.bases, self.job.basis_stride = address(self.bases), basis_stride
        self.job.lock = settings.lock and settings.levels > 1
        self.job.listen, self.job.listener = listen, <void *>self
        self.return_to_measured()

    cdef set_steppers(self, steppers, uniform_step, strides):
        self.levels = <LevelStepper *>PyMem_Malloc(len(steppers) * sizeof(LevelStepper))
        if self.levels == NULL:
            raise MemoryError
        for level, stepper in enumerate(steppers):
            self.levels[level].stepper = <Stepper *>PyCapsule_GetPointer(
                stepper.capsule(), "pybraid.Stepper")
            self.levels[level].h = strides[level] * uniform_step if uniform_step else 0
        self.job.levels = self.levels

    def return_to_measured(self):
        """Start a new core from the iterate whose residual was measured last, or from `start`."""
        array_app_close(&self.app, &self.core)
        cdef void *comm = NULL if self.comm is None else <void *>self.comm
        if not array_app_open(&self.app, &self.job, comm, self.grid.start, self.grid.stop,
                              self.grid.steps, &self.core):
            raise MemoryError("no room for the first vectors")
        self.configure(self.settings)

    cdef configure(self, settings):
        if self.job.lock and XBRAID_DIR is not None:  # as a stored run may ask
            raise ValueError("with XBRAID_DIR there is no locking: resume with lock=False")
        check(braid_SetPrintLevel(self.core, 0))
        check(braid_SetFileIOLevel(self.core, 0))
        check(braid_SetTimings(self.core, 0))
        check(braid_SetMaxLevels(self.core, settings.levels))
        for level, factor in enumerate(settings.coarsening):
            check(braid_SetCFactor(self.core, level, factor))
        check(braid_SetNRelax(self.core, -1, settings.relaxation == "FCF"))
        check(braid_SetAbsTol(self.core, settings.tol))
        if settings.cycle == "F":
            check(braid_SetFMG(self.core))
        if self.job.rank:
            check(braid_SetDeferDelta(self.core, settings.defer_level, 0))
            check(braid_SetLyapunovEstimation(self.core, settings.relax_vectors,
                                              settings.coarse_vectors, False))

    def __dealloc__(self):
        array_app_close(&self.app, &self.core)
        PyMem_Free(self.levels)

    cdef interrupt(self, error):
        if self.interruption is None:
            self.interruption = error
        if self.alarm is not None:
            self.alarm.sound()

    cdef raise_what_was_held(self):
        for stepper in self.steppers:
            stepper.raise_error()
        interruption, self.interruption = self.interruption, None
        if interruption is not None:
            raise interruption
        if self.app.pool.exhausted:
            raise MemoryError("the stored time points do not fit in memory")

    def drive(self, int max_iterations, on_iteration=None, alarm=None):
        """Iterate from the solution in hand; collective. Return each iteration's residual norm.

        An iteration without a norm has -1. `on_iteration` gets each as it comes, and the last
        locked point; a true answer abandons the solve.
        """
        cdef int code, count
        self.on_iteration, self.alarm = on_iteration, alarm
        self.set_limit(max_iterations)
        with nogil:
            code = braid_Drive(self.core)
        self.on_iteration = self.alarm = None
        self.raise_what_was_held()
        check(code)
        braid_GetNumIter(self.core, &count)
        norms = np.empty(count + 1)
        braid_GetRNorms(self.core, &count, address(norms))
        return norms[:count]

    cdef set_limit(self, int iterations):
        # XBraid cannot run no iteration, but it can run a V-cycle that corrects nothing.
        self.app.holds = iterations == 0 and XBRAID_DIR is not None
        if self.app.holds:
            check(braid_SetNFMG(self.core, 0))
        check(braid_SetMaxIter(self.core, 1 if self.app.holds else iterations))

    def defects(self, const double[:, :] before, const double[:, :] after, const double[:] starts,
                const double[:] stops):
        """The norm of after[i] - Phi(before[i]), for steps on level 0. Rows are contiguous."""
        cdef double[::1] norms = np.empty(len(starts))
        cdef Py_ssize_t i
        for i in range(starts.shape[0]):
            norms[i] = array_app_defect(&self.app, starts[i], stops[i], &before[i, 0], &after[i, 0])
        self.raise_what_was_held()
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
