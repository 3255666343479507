# The user's functions, as the Function and StageSolver of kernels/equation.h. They never raise.
# A ValueError or ArithmeticError rejects one state: that value is NaN, and the step fails. Any
# other exception goes into a shared list, and every value from then on is NaN.

cimport numpy as cnp
from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy, memset

cnp.import_array()

ctypedef void (*Plain)(double, double *, double *, void *) noexcept nogil
ctypedef int (*Checked)(double, double *, double *, void *) noexcept nogil
ctypedef void (*PlainProduct)(double, double *, double *, double *, void *) noexcept nogil
ctypedef int (*CheckedProduct)(double, double *, double *, double *, void *) noexcept nogil


cdef double *address(cnp.ndarray array) except? NULL:
    return <double *>cnp.PyArray_DATA(array)


cdef array_of(const double *values, int axes, cnp.npy_intp *shape):
    cdef cnp.ndarray array = cnp.PyArray_EMPTY(axes, shape, cnp.NPY_DOUBLE, False)
    memcpy(cnp.PyArray_DATA(array), values, cnp.PyArray_NBYTES(array))
    return array


cdef copy_of(const double *values, cnp.npy_intp count):
    return array_of(values, 1, &count)


def open_capsule(capsule):
    """The name, the address and the context of a capsule."""
    cdef const char *name = PyCapsule_GetName(capsule)
    pointers = <size_t>PyCapsule_GetPointer(capsule, name), <size_t>PyCapsule_GetContext(capsule)
    return (name.decode() if name else "", *pointers)


cdef class CallLog:
    """Shared by the functions of a problem: their number of calls, and their latest rejection.

    The solver makes up states, which may lie outside a function's domain. Only a step from a state
    of the solution can show that the exception concerns the user.
    """

    cdef public long long calls
    cdef readonly object rejection
    cdef double rejected_at

    cdef bint excuses(self, error, double t) noexcept:
        """Whether this exception, of a call for the time t, only makes a step fail."""
        if isinstance(error, OverflowError):  # the math module's way to return infinity
            return True
        if not isinstance(error, (ValueError, ArithmeticError)):
            return False
        self.rejection, self.rejected_at = error, t
        return True

    def forget(self):
        self.rejection = None

    def raise_rejection(self, double start=-INFINITY, double stop=INFINITY):
        """Raise the latest, if it was for a step between these times."""
        cdef double margin = 1e-6 * (stop - start)  # for the rounding of a stage's time
        try:
            if self.rejection is not None and start - margin <= self.rejected_at <= stop + margin:
                raise self.rejection
        finally:
            self.forget()


cdef class Callback:
    """A function of the user's. `role` is a _propagators.roles.Role."""

    cdef Function function
    cdef BatchFunction batch
    cdef object role
    cdef list errors
    cdef CallLog log
    cdef cnp.ndarray state_like
    cdef size_t size, out_size

    def __cinit__(self, role, *_):
        self.role, self.errors, self.log = role, role.errors, role.log
        self.state_like = np.broadcast_to(0.0, role.shape)
        self.size, self.out_size = self.state_like.size, np.prod(role.result_shape, dtype=int)

    cdef handed(self, const double *values):
        """A new array in the shape of a state, or a NumPy scalar."""
        state = array_of(values, self.state_like.ndim, self.state_like.shape)
        return state if self.state_like.ndim else state[()]

    cdef tuple vectors(self, const Site *at, const double *v):
        return (self.handed(at.y), self.handed(v)) if v else (self.handed(at.y),)

    cdef void spoil(self, double *out) noexcept nogil:
        cdef size_t i
        for i in range(self.out_size):
            out[i] = NAN


cdef class PythonCallback(Callback):
    """Each call gets new arrays, which the function may keep or change."""

    cdef object target
    cdef tuple args
    cdef cnp.ndarray result_like
    cdef bint is_step

    def __init__(self, role, target, tuple args):
        self.function = Function(call_python, <void *>self)
        self.target, self.args, self.is_step = target, args, role.is_step
        self.result_like = np.broadcast_to(0.0, role.result_shape)

    cdef call(self, const Site *at, const double *v):
        if v == NULL and not self.is_step and not self.args:
            return self.target(at.t, self.handed(at.y))
        vectors = self.vectors(at, v)
        leading = vectors + (at.t, at.t_end) if self.is_step else (at.t,) + vectors
        return self.target(*(leading + self.args))

    cdef bint copy_if_plain_array(self, value, double *out) except -1:
        if not cnp.PyArray_CheckExact(value):
            return False
        cdef cnp.ndarray array = <cnp.ndarray>value
        if cnp.PyArray_TYPE(array) != cnp.NPY_DOUBLE or not cnp.PyArray_ISCARRAY_RO(array):
            return False
        if not cnp.PyArray_SAMESHAPE(array, self.result_like):
            return False
        memcpy(out, cnp.PyArray_DATA(array), 8 * self.out_size)
        return True

    cdef bint copy_if_floats(self, value, double *out) except -1:
        if type(value) is not list and type(value) is not tuple:
            return False
        if self.result_like.ndim != 1 or <size_t>len(value) != self.out_size:
            return False
        cdef Py_ssize_t i
        for i, entry in enumerate(value):
            if not isinstance(entry, float):
                return False
            out[i] = entry
        return True

    cdef store(self, value, double *out):
        if not (self.copy_if_plain_array(value, out) or self.copy_if_floats(value, out)):
            value = self.role.checked(value)
            memcpy(out, address(value), 8 * self.out_size)


cdef void call_python(void *data, const Site *at, const double *v, double *out) noexcept with gil:
    cdef PythonCallback self = <PythonCallback>data
    cdef bint has_returned = False
    try:
        if not self.errors:
            self.log.calls += 1
            value, has_returned = self.call(at, v), True
            self.store(value, out)
            return
    except BaseException as error:
        if has_returned or not self.log.excuses(error, at.t):
            self.errors.append(error)
    self.spoil(out)


cdef extern from *:
    "static _Thread_local void *running_callback;"
    void *running_callback  # the CompiledCallback that this thread is in, if any


def claim_unraisable(error):
    """Hand an exception that could not be raised to the compiled function that is running."""
    if running_callback != NULL:
        (<CompiledCallback>running_callback).unraisable = error
        (<CompiledCallback>running_callback).has_unraisable = True
    return running_callback != NULL


cdef class CompiledCallback(Callback):
    """`native` is a _propagators.compiled.Native. The function gets copies, which it may change."""

    cdef object native, copies, unraisable
    cdef double *y
    cdef double *v
    cdef void *target
    cdef void *user_data
    cdef long long *calls  # those of the log, which is out of reach without the GIL
    cdef bint returns_code, may_hide_exceptions, has_unraisable, failed

    def __init__(self, role, native):
        self.function = Function(call_compiled, <void *>self)
        self.native, self.returns_code = native, native.returns_code
        self.may_hide_exceptions, self.calls = native.may_hide_exceptions, &self.log.calls
        self.target, self.user_data = <void *><size_t>native.address, <void *><size_t>native.data
        self.copies = np.empty((2, self.size))
        self.y, self.v = address(self.copies[0]), address(self.copies[1])

    cdef int call(self, const Site *at, const double *v, double *out) noexcept nogil:
        self.calls[0] += 1
        memcpy(self.y, at.y, 8 * self.size)
        if v:
            memcpy(self.v, v, 8 * self.size)
        memset(out, 0, 8 * self.out_size)
        if v and self.returns_code:
            return (<CheckedProduct>self.target)(at.t, self.y, self.v, out, self.user_data)
        if self.returns_code:
            return (<Checked>self.target)(at.t, self.y, out, self.user_data)
        if v:
            (<PlainProduct>self.target)(at.t, self.y, self.v, out, self.user_data)
        else:
            (<Plain>self.target)(at.t, self.y, out, self.user_data)
        return 0

    cdef int call_watched(self, const Site *at, const double *v, double *out) noexcept nogil:
        global running_callback
        cdef void *outer = running_callback
        running_callback = <void *>self
        cdef int code = self.call(at, v, out)
        running_callback = outer
        return code or self.has_unraisable

    cdef void explain(self, int code, const Site *at, const double *v) noexcept with gil:
        hidden, self.unraisable, self.has_unraisable = self.unraisable, None, False
        try:
            if hidden is not None:
                raise hidden
            self.native.raise_cause(code, at.t, *self.vectors(at, v))
        except BaseException as error:
            if not self.log.excuses(error, at.t):
                self.failed = True
                self.errors.append(error)


cdef void call_compiled(void *data, const Site *at, const double *v, double *out) noexcept nogil:
    cdef int code
    if not (<CompiledCallback>data).failed:
        if (<CompiledCallback>data).may_hide_exceptions:
            code = (<CompiledCallback>data).call_watched(at, v, out)
        else:
            code = (<CompiledCallback>data).call(at, v, out)
        if not code:
            return
        (<CompiledCallback>data).explain(code, at, v)
    (<CompiledCallback>data).spoil(out)


cdef class SolverInPython:
    """`target` is a _propagators.sparse.SparseStages."""

    cdef object target
    cdef list errors
    cdef CallLog log
    cdef double t  # of the latest matrix
    cdef size_t size, unknowns

    cdef bint factor(self, const StageMatrix *matrix) except -1:
        cdef int count = matrix.stages
        self.unknowns, self.t = count * self.size, matrix.sites[0].t
        sites = [(matrix.sites[s].t, copy_of(matrix.sites[s].y, self.size)) for s in range(count)]
        return self.target.factor(copy_of(matrix.weights, count * count).reshape(count, -1), sites)

    cdef bint solve(self, double *x) except -1:
        solution = np.ascontiguousarray(self.target.solve(copy_of(x, self.unknowns)), dtype=float)
        memcpy(x, address(solution), 8 * self.unknowns)
        return True


cdef cbool factor_in_python(void *data, const StageMatrix *matrix) noexcept with gil:
    cdef SolverInPython self = <SolverInPython>data
    try:
        return not self.errors and self.factor(matrix)
    except BaseException as error:
        if not self.log.excuses(error, self.t):
            self.errors.append(error)
    return False


cdef cbool solve_in_python(void *data, double _tolerance, double *x) noexcept with gil:
    cdef SolverInPython self = <SolverInPython>data
    try:
        return not self.errors and self.solve(x)
    except BaseException as error:
        if not self.log.excuses(error, self.t):
            self.errors.append(error)
    return False
