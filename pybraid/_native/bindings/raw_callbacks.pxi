# The core's callbacks, each relayed by name to _braid/callback_runner.py. The vectors stay in
# Python, where the garbage collector sees them, and the core holds integer handles. After a failure
# the relay answers None, and these keep the core's messages flowing until it can stop.

from libc.stdint cimport int64_t


cdef extern from "braid.h":
    ctypedef void *braid_App
    ctypedef void *braid_AccessStatus
    ctypedef void *braid_SyncStatus
    ctypedef void *braid_BufferStatus
    ctypedef void *braid_CoarsenRefStatus


cdef enum:
    HEADER = 8  # before each packed vector: its length, or NO_VECTOR from a rank that has failed
    NO_VECTOR = -1


cdef object relay(braid_App app, str name, tuple arguments, void *status=NULL, bint always=False):
    runner = (<RawCore><void *>app).runner
    if runner is None:
        return None
    if runner.finished and not always:
        (<RawCore><void *>app).skipping = True
        return None
    cdef RawStatus raw = None
    try:
        if status != NULL:
            raw = RawStatus.__new__(RawStatus)
            raw.status = <braid_Status>status
            arguments += (raw,)
        return runner.relay(name, arguments)
    except BaseException as error:  # a signal handler has raised inside the runner itself
        runner.error, runner.halted = error, True
    finally:
        if raw is not None:
            raw.status = NULL


cdef bint skipping(braid_App app) noexcept:
    """Lets the frequent callbacks get through the rest of a failed cycle at the speed of C."""
    return (<RawCore><void *>app).skipping


cdef size_t new_handle(braid_App app, braid_Vector *u) noexcept:
    (<RawCore><void *>app).handles += 1
    u[0] = <braid_Vector>(<RawCore><void *>app).handles
    return <size_t>u[0]


cdef list handles(const braid_Vector *run, int count):
    return [<size_t>run[i] for i in range(count)]


cdef int give(double *target, values, size_t count) except -1:
    """Any number but 0 will do in place of an answer: 0 would pass for a vanished basis."""
    cdef size_t i
    for i in range(count):
        target[i] = 1.0 if values is None else values[i]
    return 0


cdef int on_step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                 braid_StepStatus status) noexcept:
    if not skipping(app) and relay(app, "step", (<size_t>u, <size_t>ustop, <size_t>fstop), status):
        relay(app, "inspect", (<size_t>u,), status)
    return 0


cdef int on_residual(braid_App app, braid_Vector ustop, braid_Vector r,
                     braid_StepStatus status) noexcept:
    relay(app, "residual", (<size_t>r, <size_t>ustop), status)
    return 0


cdef int on_full_residual(braid_App app, braid_Vector ustop, braid_Vector r,
                          braid_StepStatus status) noexcept:
    relay(app, "full_residual", (<size_t>r, <size_t>ustop), status)
    return 0


cdef int on_init(braid_App app, double t, braid_Vector *u) noexcept:
    relay(app, "init", (new_handle(app, u), t))
    relay(app, "inspect_start", (<size_t>u[0], t))
    return 0


cdef int on_init_basis(braid_App app, double t, int index, braid_Vector *u) noexcept:
    relay(app, "init_basis", (new_handle(app, u), t, index))
    return 0


cdef int on_clone(braid_App app, braid_Vector u, braid_Vector *copy) noexcept:
    cdef size_t handle = new_handle(app, copy)
    if not skipping(app):
        relay(app, "clone", (handle, <size_t>u))
    return 0


cdef int on_free(braid_App app, braid_Vector u) noexcept:
    if not skipping(app):
        relay(app, "free", (<size_t>u,))
    return 0


cdef int on_sum(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y) noexcept:
    if not skipping(app):
        relay(app, "sum", (alpha, <size_t>x, beta, <size_t>y))
    return 0


cdef int on_norm(braid_App app, braid_Vector u, double *norm) noexcept:
    norm[0] = relay(app, "spatial_norm", (<size_t>u,)) or 0.0
    return 0


cdef int on_inner_prod(braid_App app, braid_Vector u, braid_Vector v, double *product) noexcept:
    return give(product, relay(app, "inner_prod", (<size_t>u, <size_t>v)), 1)


cdef int on_access(braid_App app, braid_Vector u, braid_AccessStatus status) noexcept:
    if not skipping(app) and relay(app, "access", (<size_t>u,), status):
        relay(app, "inspect", (<size_t>u,), status)
    return 0


cdef int on_sync(braid_App app, braid_SyncStatus status) noexcept:
    relay(app, "sync", (), status, always=True)
    return 0


cdef int on_time_grid(braid_App app, double *times, int *lower, int *upper) noexcept:
    values = relay(app, "time_grid", (lower[0], upper[0]), NULL, always=True)
    return give(times, values, upper[0] - lower[0] + 1)


cdef int on_coarsen(braid_App app, braid_Vector fine, braid_Vector *coarse,
                    braid_CoarsenRefStatus status) noexcept:
    relay(app, "spatial_coarsen", (new_handle(app, coarse), <size_t>fine), status)
    return 0


cdef int on_refine(braid_App app, braid_Vector coarse, braid_Vector *fine,
                   braid_CoarsenRefStatus status) noexcept:
    relay(app, "spatial_refine", (new_handle(app, fine), <size_t>coarse), status)
    return 0


cdef int on_shell_init(braid_App app, double t, braid_Vector *shell) noexcept:
    relay(app, "shell_init", (new_handle(app, shell), t))
    return 0


cdef int on_shell_clone(braid_App app, braid_Vector u, braid_Vector *shell) noexcept:
    cdef size_t handle = new_handle(app, shell)
    if not skipping(app):
        relay(app, "shell_clone", (handle, <size_t>u))
    return 0


cdef int on_shell_free(braid_App app, braid_Vector u) noexcept:
    relay(app, "shell_free", (<size_t>u,))
    return 0


cdef int on_buf_size(braid_App app, int *size, braid_BufferStatus status) noexcept:
    cdef RawCore core = <RawCore><void *>app
    core.buffer_size = max(core.buffer_size, relay(app, "buf_size", (), status) or 0)
    size[0] = HEADER + core.buffer_size
    return 0


cdef int on_buf_pack(braid_App app, braid_Vector u, void *buffer,
                     braid_BufferStatus status) noexcept:
    cdef bytes packed = relay(app, "buf_pack", (<size_t>u,), status)
    cdef int64_t length = NO_VECTOR
    if packed is not None:
        length = len(packed)
        memcpy(<char *>buffer + HEADER, <char *>packed, length)
    memcpy(buffer, &length, HEADER)
    return braid_StatusSetSize(<braid_Status>status, HEADER + max(length, 0))


cdef int on_buf_unpack(braid_App app, void *buffer, braid_Vector *u,
                       braid_BufferStatus status) noexcept:
    cdef int64_t length
    cdef size_t handle = new_handle(app, u)
    memcpy(&length, buffer, HEADER)
    if length == NO_VECTOR:
        relay(app, "halt", ())
    else:
        packed = bytearray(PyMemoryView_FromMemory(<char *>buffer + HEADER, length, PyBUF_WRITE))
        relay(app, "buf_unpack", (handle, packed), status)
    return 0


cdef int on_buf_alloc(braid_App app, void **buffer, int size, braid_BufferStatus status) noexcept:
    block = relay(app, "buf_alloc", (size,), status)
    if block is None:
        block = np.empty(size, np.uint8)
    buffer[0] = address(block)
    (<RawCore><void *>app).buffers[<size_t>buffer[0]] = block
    return 0


cdef int on_buf_free(braid_App app, void **buffer) noexcept:
    del (<RawCore><void *>app).buffers[<size_t>buffer[0]]
    relay(app, "buf_free", (<size_t>buffer[0],))
    return 0


cdef void on_project(braid_App app, int rank, const braid_Vector *basis, int count,
                     const braid_Vector *x, double *products) noexcept:
    give(products, relay(app, "project", (handles(basis, rank), handles(x, count))), rank * count)


cdef void on_combine(braid_App app, int rank, const braid_Vector *columns, int count,
                     const double *weights, const braid_Vector *y) noexcept:
    flat = [weights[i] for i in range(rank * count)]
    relay(app, "combine", (handles(columns, rank), flat, handles(y, count)))


cdef void on_orthonormalize(braid_App app, int rank, const braid_Vector *basis,
                            double *norms) noexcept:
    give(norms, relay(app, "orthonormalize", (handles(basis, rank),)), rank)


cdef void on_print(braid_App app, const char *text) noexcept:
    relay(app, "print", (text.decode(),))


cdef int on_stop_test(braid_App app) noexcept:
    return (<RawCore><void *>app).runner.halted
