# The sizes of a state's entries, and steps in units of those sizes.

from libc.math cimport fabs, fmax


cdef extern from "scaled_stepper.h" nogil:
    CStepper *new_scaled_stepper(CStepper *, const double *)


def in_units_of(Propagator inner not None, scales):
    """The propagator of y / scales."""
    scales = np.array(scales, dtype=float).reshape(inner.compiled.shape.size)
    return Propagator.owning(
        new_scaled_stepper(inner.compiled, address(scales)), (inner, scales), inner.equation)


def largest_entries(Propagator propagator not None, start, const double[:] times, double h):
    """Step a flat state through the times, by `h` unless it is 0, until a step fails.

    Return the largest magnitude of each entry, the last state, and the number of steps taken.
    """
    cdef CStepper *compiled = propagator.compiled
    rows = as_vectors(np.array([start, start, np.abs(start)]), compiled.shape)
    cdef uintptr_t[::1] addresses = addresses_of(rows[:1])
    cdef double *state = address(rows[0])
    cdef double *last = address(rows[1])
    cdef double *largest = address(rows[2])
    cdef Py_ssize_t i, taken = 0
    if compiled.memory.size:
        compiled.memory.forget(compiled)
    while taken + 1 < times.shape[0]:
        when = Interval(times[taken], times[taken + 1], h or times[taken + 1] - times[taken])
        if propagator.advance(when, addresses) != STEP_DONE:
            break
        for i in range(compiled.shape.size):
            last[i], largest[i] = state[i], fmax(largest[i], fabs(state[i]))
        taken += 1
    return rows[2], rows[1], taken
