# The user's functions on many states at once, as the BatchFunction of kernels/equation.h.
# A state for which a batch fails is handed to the single call, which decides what that means.

cdef enum:
    MOST_AXES = 64  # as in NumPy
    CALLS_BETWEEN_CHECKS = 61  # a prime, so that the checks meet every stage


cdef void copy_rows(size_t rows, size_t count, const double *source, size_t source_pitch,
                    double *target, size_t target_pitch) noexcept nogil:
    cdef size_t i, j
    if source_pitch == count == target_pitch:
        memcpy(target, source, 8 * rows * count)
    elif count > 8:
        for i in range(rows):
            memcpy(target + i * target_pitch, source + i * source_pitch, 8 * count)
    else:
        for j in range(count):
            for i in range(rows):
                target[i * target_pitch + j] = source[i * source_pitch + j]


cdef Columns part_of(const Columns *at, int first, int count) noexcept nogil:
    return Columns(count, at.pitch, at.t + first, at.t_end + first, at.y + first)


cdef inline bint holds_doubles(value) noexcept:
    return (cnp.PyArray_CheckExact(value) and cnp.PyArray_TYPE(value) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISBEHAVED_RO(value))


cdef class VectorizedCallback(PythonCallback):
    """A function of k states, which lie along a last axis. A single call has k = 1, and so
    has every call if `width` is 0.

    `checks` is a _propagators.vectorized.ColumnChecks."""

    cdef object checks
    cdef cnp.ndarray room
    cdef int axes, calls_since_check
    cdef cnp.npy_intp shape[MOST_AXES + 1]
    cdef size_t failures

    def __init__(self, role, target, tuple args, int width, checks):
        super().__init__(role, target, args)
        width = (width + WIDEST_LANES - 1) // WIDEST_LANES * WIDEST_LANES
        self.batch = BatchFunction(call_vectorized, <void *>self, width, False)
        self.checks, self.room, self.axes = checks, np.empty(2 * self.size), len(role.shape)
        for axis, length in enumerate(role.shape):
            self.shape[axis] = length

    def values(self, times, states):
        """One plain call, which raises what the function does. `times` has a row of starts and one
        of ends; `states` and the result have a flat state in each column."""
        times, states = np.ascontiguousarray(times, float), np.ascontiguousarray(states, float)
        cdef int count = states.shape[1]
        if times.shape != (2, count) or <size_t>len(states) != self.size or not count:
            raise ValueError("the times and the states do not fit the function")
        cdef double *t = address(times)
        cdef Columns at = Columns(count, count, t, t + count, address(states))
        out = np.empty_like(states)
        self.log.calls += 1
        self.store_columns(self.call_columns(&at), count, count, address(out))
        return out

    cdef call_columns(self, const Columns *at):
        self.shape[self.axes] = at.count
        y = cnp.PyArray_EMPTY(self.axes + 1, self.shape, cnp.NPY_DOUBLE, False)
        copy_rows(self.size, at.count, at.y, at.pitch, address(y), at.count)
        t = copy_of(at.t, at.count)
        if self.is_step:
            return self.target(y, t, copy_of(at.t_end, at.count), *self.args)
        return self.target(t, y, *self.args) if self.args else self.target(t, y)

    cdef bint is_block(self, cnp.ndarray array, int first_axis, int count) noexcept:
        """Whether it has the axes of a state from this one on, and then the columns."""
        cdef int axis, axes = self.axes - first_axis
        if array.ndim != axes + 1 or array.shape[axes] != count:
            return False
        for axis in range(axes):
            if array.shape[axis] != self.shape[first_axis + axis]:
                return False
        return True

    cdef bint copy_if_block(self, value, int first_axis, int count, size_t pitch,
                            double *out) except -1:
        if not holds_doubles(value) or not self.is_block(value, first_axis, count):
            return False
        cdef cnp.ndarray array = cnp.PyArray_GETCONTIGUOUS(value)
        cdef size_t rows = self.size // self.shape[0] if first_axis else self.size
        copy_rows(rows, count, address(array), count, out, pitch)
        return True

    cdef bint copy_if_rows(self, value, int count, size_t pitch, double *out) except -1:
        if type(value) is not list and type(value) is not tuple:
            return False
        if not self.axes or len(value) != self.shape[0]:
            return False
        cdef double number
        cdef int j
        for row in value:
            if self.axes == 1 and (isinstance(row, float) or type(row) is int):
                number = row
                for j in range(count):
                    out[j] = number
            elif not self.copy_if_block(row, 1, count, pitch, out):
                return False
            out += self.size // self.shape[0] * pitch
        return True

    cdef store_columns(self, value, int count, size_t pitch, double *out):
        if not (self.copy_if_rows(value, count, pitch, out)
                or self.copy_if_block(value, 0, count, pitch, out)):
            value = self.checks.as_columns(value, count)
            copy_rows(self.size, count, address(value), count, out, pitch)

    cdef call(self, const Site *at, const double *v):
        cdef Columns column = Columns(1, 1, &at.t, &at.t_end, at.y)
        try:
            return self.call_columns(&column)
        except BaseException:
            self.failures += 1
            raise

    cdef store(self, value, double *out):
        self.store_columns(value, 1, 1, out)

    cdef void evaluate_alone(self, const Columns *at, double *out) noexcept:
        cdef double *room = <double *>cnp.PyArray_DATA(self.room)
        cdef Site site = Site(at.t[0], at.t_end[0], room)
        copy_rows(self.size, 1, at.y, at.pitch, room, 1)
        self.function.call(self.function.data, &site, NULL, room + self.size)
        copy_rows(self.size, 1, room + self.size, 1, out, at.pitch)

    cdef evaluate(self, const Columns *at, double *out):
        """Halve a batch for which the function raises, down to the columns that are the cause."""
        if at.count == 1:
            self.evaluate_alone(at, out)
        elif not self.errors:
            self.log.calls += 1
            try:
                self.store_columns(self.call_columns(at), at.count, at.pitch, out)
                return
            except Exception as raised:
                error = raised
            self.evaluate_halves(at, out, error)

    cdef evaluate_halves(self, const Columns *at, double *out, error):
        cdef size_t failures = self.failures
        cdef int half = at.count // 2
        cdef Columns first = part_of(at, 0, half), second = part_of(at, half, at.count - half)
        self.evaluate(&first, out)
        self.evaluate(&second, out + half)
        if self.failures == failures and not self.errors:
            self.checks.refuse_batch(error, at.count)

    cdef check(self, const Columns *at, const double *out):
        times, columns = np.empty((2, at.count)), np.empty((2, self.size, at.count))
        cdef double *t = address(times)
        cdef double *y = address(columns)
        memcpy(t, at.t, 8 * at.count)
        memcpy(t + at.count, at.t_end if self.is_step else at.t, 8 * at.count)
        copy_rows(self.size, at.count, at.y, at.pitch, y, at.count)
        copy_rows(self.size, at.count, out, at.pitch, y + self.size * at.count, at.count)
        self.checks.check_call(self, times, columns[0], columns[1])


cdef void call_vectorized(void *data, const Columns *at, double *out) noexcept with gil:
    cdef VectorizedCallback self = <VectorizedCallback>data
    cdef size_t i, j
    try:
        self.evaluate(at, out)
        self.calls_since_check += at.count > 1
        if self.calls_since_check >= CALLS_BETWEEN_CHECKS and not self.errors:
            self.calls_since_check = 0
            self.check(at, out)
    except BaseException as error:
        self.errors.append(error)
    if self.errors:
        for i in range(self.size):
            for j in range(<size_t>at.count):
                out[i * at.pitch + j] = NAN


cdef class InlinableCallback(CompiledCallback):
    """A Numba function. `compile_step(schedule)` gives the address of an InlinedStep around it, or
    0, and an object that keeps it alive."""

    cdef object compile_step
    cdef bint uses_time

    def __init__(self, role, native, compile_step, bint uses_time):
        super().__init__(role, native)
        self.compile_step, self.uses_time = compile_step, uses_time


cdef class StepCompiler:
    """The Inlining of one function into one method."""

    cdef InlinableCallback callback
    cdef object schedule, compiled

    def __init__(self, InlinableCallback callback not None, schedule):
        self.callback, self.schedule = callback, schedule

    cdef Inlining inlining(self) noexcept:
        return Inlining(compile_step, <void *>self, self.callback.user_data,
                        self.callback.uses_time)


cdef InlinedStep compile_step(void *compiler) noexcept with gil:
    cdef StepCompiler self = <StepCompiler>compiler
    try:
        if not self.callback.errors:
            step_address, self.compiled = self.callback.compile_step(self.schedule)
            return <InlinedStep><size_t>step_address
    except BaseException as error:
        self.callback.errors.append(error)
    return NULL
