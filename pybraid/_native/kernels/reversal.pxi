# A C function of the user's, for a span that runs backwards: g(s, y) = -f(-s, y).

from cpython.pycapsule cimport PyCapsule_SetContext
from cpython.ref cimport Py_DECREF, Py_INCREF


cdef class Reversal:
    cdef object native
    cdef void *target
    cdef void *user_data
    cdef size_t results
    cdef bint returns_code

    cdef int negate(self, int code, double *out) noexcept nogil:
        cdef size_t i
        for i in range(self.results):
            out[i] = -out[i]
        return code


cdef int call_reversed(double t, double *y, double *out, void *data) noexcept nogil:
    cdef void *target = (<Reversal>data).target
    cdef int code = 0
    if (<Reversal>data).returns_code:
        code = (<Checked>target)(-t, y, out, (<Reversal>data).user_data)
    else:
        (<Plain>target)(-t, y, out, (<Reversal>data).user_data)
    return (<Reversal>data).negate(code, out)


cdef int multiply_reversed(double t, double *y, double *v, double *out, void *data) noexcept nogil:
    cdef void *target = (<Reversal>data).target
    cdef int code = 0
    if (<Reversal>data).returns_code:
        code = (<CheckedProduct>target)(-t, y, v, out, (<Reversal>data).user_data)
    else:
        (<PlainProduct>target)(-t, y, v, out, (<Reversal>data).user_data)
    return (<Reversal>data).negate(code, out)


cdef void release_reversal(object capsule) noexcept:
    Py_DECREF(<object>PyCapsule_GetContext(capsule))


def reversed_in_time(native, size_t results, bint has_direction):
    """A capsule for scipy.LowLevelCallable. `native` is a _propagators.compiled.Native."""
    cdef Reversal reversal = Reversal()
    reversal.native, reversal.results, reversal.returns_code = native, results, native.returns_code
    reversal.target = <void *><size_t>native.address
    reversal.user_data = <void *><size_t>native.data
    cdef void *function = <void *>call_reversed
    cdef const char *signature = "int (double, double *, double *, void *)"
    if has_direction:
        function = <void *>multiply_reversed
        signature = "int (double, double *, double *, double *, void *)"
    capsule = PyCapsule_New(function, signature, release_reversal)
    PyCapsule_SetContext(capsule, <void *>reversal)
    Py_INCREF(reversal)
    return capsule
