# The nested cycle on arrays: the solver behind `solve` unless a V- or F-cycle is asked for.


cdef extern from "nested/nested_app.h" nogil:
    enum: braid_MOST_NESTED_LEVELS

    ctypedef enum CCorrection "Correction":
        BY_COARSE_STEPS, BY_DIFFERENCED_JACOBIANS, BY_TANGENT_JACOBIANS

    ctypedef enum braid_NestedStatus:
        braid_NESTED_CONVERGED, braid_NESTED_FINE_STEP_FAILED, braid_NESTED_OUT_OF_ITERATIONS
        braid_NESTED_STALLED, braid_NESTED_STOPPED

    ctypedef struct FineGrid:
        double start, stop
        int steps, offset
        const double *listed

    ctypedef struct braid_NestedCycle:
        double jacobian_cost
        int chunk, first_segment, longest_segment
        double reduction[braid_MOST_NESTED_LEVELS]
        int corrections[braid_MOST_NESTED_LEVELS]

    ctypedef struct braid_NestedResult:
        braid_NestedStatus status
        int front
        double residual

    ctypedef struct NestedJob:
        FineGrid grid
        braid_NestedCycle cycle
        CCorrection correction
        bint guesses_by_newton
        int max_iterations, memory_run, every, ranks
        size_t chunk_rows
        double *rows
        double *state

    ctypedef struct SweepHistory:
        int count
        double *norms

    ctypedef struct NestedApp:
        ArrayApp array
        SweepHistory current, slowest
        int front
        braid_NestedResult result

    int nested_app_open(NestedApp *, const ArrayJob *, const NestedJob *)
    int nested_app_drive(NestedApp *, void *)
    void nested_app_close(NestedApp *)


class Correction(IntEnum):
    """How the nested cycle corrects the C-points."""

    COARSE_STEPS = BY_COARSE_STEPS
    DIFFERENCED_JACOBIANS = BY_DIFFERENCED_JACOBIANS
    TANGENT_JACOBIANS = BY_TANGENT_JACOBIANS


class NestedStatus(IntEnum):
    CONVERGED = braid_NESTED_CONVERGED
    FINE_STEP_FAILED = braid_NESTED_FINE_STEP_FAILED
    OUT_OF_ITERATIONS = braid_NESTED_OUT_OF_ITERATIONS
    STALLED = braid_NESTED_STALLED
    STOPPED = braid_NESTED_STOPPED


cdef class NestedSolver(SolverBase):
    """One rank's part in a window. `rows` receives the states that it keeps; see NestedJob."""

    cdef NestedJob nested
    cdef NestedApp app
    cdef object times
    cdef readonly object rows, state

    def __init__(self, comm, grid, steppers, start, settings, layout):
        self.comm, self.state = comm, np.array(start, dtype=float)
        self.set_levels(steppers, settings.coarsening)
        self.job.steps, self.job.tol = layout.steps, settings.tol
        self.job.tol_is_relative = settings.tol_is_relative
        self.nested.state, self.nested.max_iterations = address(self.state), settings.max_iterations
        self.set_grid(grid, layout.offset, layout.steps)
        self.set_layout(layout)
        check_error(nested_app_open(&self.app, &self.job, &self.nested))

    cdef set_grid(self, grid, int offset, int steps):
        self.job.tstart, self.job.tstop = grid.start, grid.stop
        self.job.uniform_step = grid.uniform_step or 0
        self.nested.grid = FineGrid(grid.start, grid.stop, grid.steps, offset, NULL)
        if not grid.uniform_step:
            self.times = np.ascontiguousarray(grid.times(range(offset, offset + steps + 1)))
            self.nested.grid.listed = address(self.times)

    cdef set_layout(self, layout):
        cdef braid_NestedCycle *cycle = &self.nested.cycle
        self.rows = mapped_array(layout.own_chunks * layout.chunk_rows, len(self.state))
        self.nested.rows, self.nested.chunk_rows = address(self.rows), layout.chunk_rows
        self.nested.every, self.nested.ranks = layout.every, layout.ranks
        self.nested.correction, self.nested.memory_run = layout.correction, layout.memory_run
        self.nested.guesses_by_newton = layout.guesses_by_newton
        cycle.chunk, cycle.jacobian_cost = layout.chunk, layout.jacobian_cost
        cycle.first_segment, cycle.longest_segment = layout.first_segment, layout.longest_segment
        for level, (reduction, corrections) in enumerate(layout.coarse_solves, 1):
            cycle.reduction[level], cycle.corrections[level] = reduction, corrections

    def __dealloc__(self):
        nested_app_close(&self.app)

    def drive(self, on_iteration=None, failure_notice=None):
        """Collective. `on_iteration` gets the norm of each fine sweep, and the front."""
        cdef int code
        cdef void *comm = communicator(self.comm)
        self.on_iteration, self.failure_notice = on_iteration, failure_notice
        with nogil:
            code = nested_app_drive(&self.app, comm)
        self.on_iteration = self.failure_notice = None
        self.raise_what_was_held(self.app.array.pool.exhausted)
        check_error(code)
        self.app.front = self.app.result.front
        return NestedStatus(self.app.result.status)

    @property
    def locked(self):
        return self.app.front

    @property
    def residual(self):
        """The norm up to the front."""
        return self.app.result.residual

    @property
    def sweeps(self):
        """Of level 0, in the latest segment."""
        return self.app.current.count

    @property
    def latest_norm(self):
        return self.app.current.norms[self.app.current.count - 1] if self.app.current.count else 0

    @property
    def residuals(self):
        """The norm of each sweep of level 0, in the segment that took most."""
        return [self.app.slowest.norms[i] for i in range(self.app.slowest.count)]
