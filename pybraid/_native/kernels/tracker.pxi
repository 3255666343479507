# Benettin's method: tangent steps, with Gram-Schmidt now and then.

from libc.float cimport DBL_EPSILON
from libc.math cimport exp, fmax, fmin, isfinite, log
from libc.time cimport time, time_t

cdef double WANTED_SPREAD = 6  # of the logarithms of the growths, between two Gram-Schmidts
cdef int LONGEST_INTERVAL = 32  # steps, for a spread can rise without notice
TWO_VALUES = (
    "near t = {:.6g}, f gave two different values for the same arguments, so it has no finite "
    "differences. It must depend on its arguments alone: draw any random numbers beforehand, and "
    "look them up by t.")


cdef bint multiply_vector(Py_ssize_t size, const double *transpose, double *v,
                          double *room) noexcept:
    """In place. Returns whether the product has a finite length."""
    cdef Py_ssize_t i, j
    cdef double squares = 0
    for i in range(size):
        room[i] = v[0] * transpose[i]
    for j in range(1, size):
        for i in range(size):
            room[i] += v[j] * transpose[j * size + i]
    for i in range(size):
        v[i] = room[i]
        squares += v[i] * v[i]
    return isfinite(squares)


cdef class Tracker:
    """Advances a state and orthonormal vectors over a segment: `begin`, `advance`, `finish`.

    With the vectors as columns, the segment's Jacobian takes the first Q to the last Q times
    diag(exp(growth)) times `triangle`, whose diagonal is 1. Unlike their product, these two stay
    in range on a segment of any length. `spread` is the largest logarithm of the ratio of two
    growths between Gram-Schmidts; over log 10, it is the digits lost. `poll`, if any, is called
    once a second. `rows` has the state and then the vectors; it and `growth` serve the next
    segment too. kernels/differences.h describes `is_strict`.
    """

    cdef Propagator stepper
    cdef object poll, copies
    cdef Differences *differences  # NULL unless they are strict
    cdef time_t polled
    cdef int rank, fixed_interval, interval, pending
    cdef uintptr_t[::1] addresses, copy_addresses
    cdef double[::1] lengths, sums
    cdef double[:, ::1] factor, product
    cdef readonly object rows, growth, triangle
    cdef readonly double spread
    cdef readonly int fault

    def __init__(self, Propagator stepper not None, poll=None, bint is_strict=False):
        self.stepper, self.poll, self.interval = stepper, poll, 1
        if is_strict and stepper.equation is not None:
            self.differences = stepper.equation.compiled.differences

    def begin(self, state, basis, int interval, bint with_triangle):
        """`interval` is the number of steps between Gram-Schmidts, or 0 to follow the growth."""
        cdef CStepper *compiled = self.stepper.compiled
        if self.rows is None or len(basis) != self.rank:
            self.make_room(len(basis), compiled.shape)
        self.rows[0], self.rows[1:], self.triangle = state, basis, None
        self.sums[:] = 0
        self.fixed_interval, self.pending, self.spread = interval, 0, 0
        if self.differences != NULL:
            self.differences.taken = self.differences.unreliable = 0
        if with_triangle and self.rank:
            self.product = self.triangle = np.eye(self.rank)

    def restore_memory(self, memory):
        """Give the stepper what `finish` has returned; None makes it forget its past steps."""
        cdef CStepper *compiled = self.stepper.compiled
        if compiled.memory.size and memory is None:
            compiled.memory.forget(compiled)
        elif compiled.memory.size:
            compiled.memory.restore(compiled, address(memory.reshape(compiled.memory.size)))

    cdef make_room(self, int rank, VectorShape shape):
        self.rows = as_vectors(np.zeros((1 + rank, shape.size)), shape)
        self.copies, self.rank = as_vectors(self.rows, shape), rank
        self.addresses, self.copy_addresses = addresses_of(self.rows), addresses_of(self.copies)
        self.lengths, self.sums = np.empty(rank + 1), np.empty(rank + 1)
        self.growth, self.factor = np.asarray(self.sums)[:rank], np.empty((rank, rank))

    def advance(self, const double[:] times, double h):
        """Step through the times, by `h` unless it is 0. Return the steps that have succeeded."""
        cdef Py_ssize_t i
        for i in range(times.shape[0] - 1):
            self.fault = self.step(Interval(times[i], times[i + 1], h or times[i + 1] - times[i]))
            if self.fault != STEP_DONE:
                return i
            self.count_step()
        return times.shape[0] - 1

    @cython.boundscheck(False)
    @cython.wraparound(False)
    def multiply(self, const double[:, :, ::1] transposed_jacobians):
        """As `advance`, for steps whose Jacobians are known. The state stays as it is."""
        cdef Py_ssize_t step, k, size = self.stepper.compiled.shape.size
        cdef double *product = <double *>self.copy_addresses[0]
        if transposed_jacobians.shape[1] != size or transposed_jacobians.shape[2] != size:
            raise ValueError(f"a state has {size} entries")
        self.fault = STEP_DONE
        for step in range(transposed_jacobians.shape[0]):
            for k in range(1, self.rank + 1):
                if not multiply_vector(size, &transposed_jacobians[step, 0, 0],
                                       <double *>self.addresses[k], product):
                    self.fault = STEP_NO_TANGENT
                    return step
            self.count_step()
        return transposed_jacobians.shape[0]

    def note_states(self, states):
        """Tell the strict differences of states that the tracker does not step from."""
        for state in np.ascontiguousarray(states, dtype=float) if self.differences else ():
            note_state(self.differences, self.stepper.compiled.shape.size,
                       address(state.reshape(self.stepper.compiled.shape.size)))

    cdef int count_step(self) except -1:
        self.pending += self.rank > 0
        if self.pending >= (self.fixed_interval or self.interval):
            self.orthonormalize()
        if self.poll is not None and time(NULL) != self.polled:
            self.polled = time(NULL)
            self.poll()
        return 0

    cdef int step(self, Interval when) except -1:
        cdef int outcome = STEP_DONE
        if self.differences == NULL:
            return self.stepper.advance(when, self.addresses)
        note_state(self.differences, self.stepper.compiled.shape.size, <double *>self.addresses[0])
        self.differences.is_strict = True
        try:
            outcome = self.stepper.advance(when, self.addresses)
        finally:
            self.differences.is_strict = False
        if self.differences.is_random:
            raise ValueError(TWO_VALUES.format(when.start))
        return outcome

    @property
    def unreliable_share(self):
        """Of the finite differences since `begin`."""
        if self.differences == NULL or not self.differences.taken:
            return 0.0
        return self.differences.unreliable / <double>self.differences.taken

    @property
    def is_out_of_memory(self):
        return self.fault == STEP_NO_MEMORY

    def finish(self):
        """Return the stepper's memory, with which the next segment has the same rounding."""
        cdef CStepper *compiled = self.stepper.compiled
        if self.pending:
            self.orthonormalize()
        if not compiled.memory.size:
            return None
        memory = np.zeros(compiled.memory.size)
        compiled.memory.save(compiled, address(memory))
        return memory

    cdef void orthonormalize(self) noexcept:
        cdef const braid_FusedOps *ops = self.stepper.compiled.ops
        cdef void *shape = &self.stepper.compiled.shape
        cdef braid_Vector *basis = <braid_Vector *>&self.addresses[0] + 1
        cdef braid_Vector *before = NULL
        if self.triangle is not None:
            before = <braid_Vector *>&self.copy_addresses[0]
            ops.copy(shape, self.rank, basis, before)
        ops.orthonormalize(shape, self.rank, basis, &self.lengths[0])
        if before != NULL:
            ops.project(shape, self.rank, basis, self.rank, before, &self.factor[0, 0])
            self.extend_triangle()
        self.add_growth()

    @cython.boundscheck(False)
    @cython.cdivision(True)
    cdef void extend_triangle(self) noexcept:
        """factor[j, i] is entry (i, j) of R. Row i needs only the old rows below it."""
        cdef int i, j, column
        cdef double weight
        for i in range(self.rank):
            for j in range(i + 1, self.rank):
                if self.factor[j, i] == 0:
                    continue
                weight = self.factor[j, i] / self.lengths[i] * exp(self.sums[j] - self.sums[i])
                for column in range(j, self.rank):
                    self.product[i, column] += weight * self.product[j, column]

    @cython.cdivision(True)
    cdef void add_growth(self) noexcept:
        cdef double gain, most = log(self.lengths[0])
        cdef double least = most
        cdef int k
        for k in range(self.rank):
            gain = log(self.lengths[k])
            self.sums[k] += gain
            most, least = fmax(most, gain), fmin(least, gain)
        self.spread = fmax(self.spread, most - least)
        cdef double fitting = WANTED_SPREAD * self.pending / (fmax(most, 0) - fmin(least, 0) + 1e-9)
        self.interval = <int>fmax(1, fmin(fitting, min(2 * self.interval, LONGEST_INTERVAL)))
        self.pending = 0


def factor_without_pivoting(double[:, ::1] matrix not None):
    """Overwrite a square matrix with its L and U. LAPACK would change the order of the rows."""
    cdef Py_ssize_t i, j, k, n = min(matrix.shape[0], matrix.shape[1])
    for j in range(n - 1):
        if matrix[j, j] == 0:
            matrix[j, j] = DBL_EPSILON
        for i in range(j + 1, n):
            matrix[i, j] /= matrix[j, j]
            for k in range(j + 1, n):
                matrix[i, k] -= matrix[i, j] * matrix[j, k]
