# Equations and the linear solvers for their stages; kernels/equation.h has the C side.


cdef class Equation:
    """A right-hand side with its derivative. `errors` receives what its callbacks raise.

    `sizes` has the size of each entry at the start, or 0 where that is not known. `step` is
    the length of a time step, for differences that are taken outside one.
    """

    cdef CEquation compiled
    cdef object callbacks
    cdef void *owned
    cdef list errors
    cdef readonly bint has_batches  # by some methods at least
    cdef double step

    def __init__(self, Callback rhs not None, sizes, Callback product=None,
                 Callback jacobian=None, double step=1):
        self.callbacks, self.errors = (rhs, product, jacobian), rhs.errors
        self.compiled.size, self.compiled.rhs = rhs.size, rhs.function
        self.compiled.batch = rhs.batch
        self.has_batches = rhs.batch.width > 0 or isinstance(rhs, InlinableCallback)
        sizes, self.step = self.state_like(sizes), step
        self.compiled.norm_weight, self.compiled.typical = 1, sizes.max() or 1
        self.compiled.differences = new_differences(rhs.size, address(sizes), rhs.role.is_step)
        self.owned = self.compiled.differences
        if self.owned == NULL:
            raise MemoryError("no room for the equation's work arrays")
        if product is not None:
            self.compiled.product = product.function
        if jacobian is not None:
            self.compiled.jacobian = jacobian.function

    @staticmethod
    cdef Equation built_in(CEquation compiled):
        if compiled.rhs.data == NULL:
            raise MemoryError("no room for the equation's work arrays")
        cdef Equation self = Equation.__new__(Equation)
        self.compiled, self.owned, self.errors = compiled, compiled.rhs.data, []
        self.has_batches = compiled.batch.width > 0
        return self

    def __dealloc__(self):
        free(self.owned)

    @staticmethod
    def lorenz(double sigma, double rho, double beta):
        cdef Equation self = Equation.built_in(kernels().describe_lorenz(sigma, rho, beta))
        self.has_batches = True  # by a kernel of its own
        return self

    @staticmethod
    def kuramoto_sivashinsky(int nx, double length):
        return Equation.built_in(kernels().describe_ks(nx, length))

    @staticmethod
    def lorenz96(int size, double forcing):
        return Equation.built_in(kernels().describe_lorenz96(size, forcing))

    cdef state_like(self, values):
        return np.ascontiguousarray(values, dtype=float).reshape(self.compiled.size)

    def value(self, double t, y):
        """f(t, y), flat."""
        y, out = self.state_like(y), np.empty(self.compiled.size)
        cdef Site at = Site(t, NAN, address(y))
        evaluate_rhs(&self.compiled, &at, address(out))
        raise_first(self.errors)
        return out

    def derivative(self, double t, y, v, double t_end=NAN):
        """f'(t, y) v, flat: by the product if there is one, else by differences."""
        y, v, out = self.state_like(y), self.state_like(v), np.empty(self.compiled.size)
        cdef CEquation copy = self.compiled
        cdef Site at = Site(t, t_end, address(y))
        cdef Differences *shared = copy.differences
        if shared == NULL:  # a built-in equation
            copy.differences = new_differences(copy.size, address(y), False)
        if copy.differences == NULL:
            raise MemoryError("no room for the equation's work arrays")
        copy.differences.length = self.step or 1
        linearise_at(&copy, &at, NULL)
        differentiate_along(&copy, address(v), address(out))
        if shared == NULL:
            free(copy.differences)
        raise_first(self.errors)
        return out

    def grouped_columns(self, double t, y, groups):
        """Yield v and f'(t, y) v for each group of entries, where v has their sizes and else 0."""
        y = self.state_like(y)
        cdef Site at = Site(t, NAN, address(y))
        linearise_at(&self.compiled, &at, NULL)
        for group in groups:
            v, out = np.zeros(self.compiled.size), np.empty(self.compiled.size)
            v[group] = 1
            differentiate_entries(&self.compiled, address(v), address(out))
            raise_first(self.errors)
            yield v, out

    def jacobian(self, double t, y):
        """f'(t, y), where the user has given it as a dense matrix."""
        y, out = self.state_like(y), np.empty((self.compiled.size, self.compiled.size))
        cdef Site at = Site(t, NAN, address(y))
        self.compiled.jacobian.call(self.compiled.jacobian.data, &at, NULL, address(out))
        raise_first(self.errors)
        return out


cdef raise_first(list errors):
    if errors:
        del errors[1:]
        raise errors.pop()


cdef void *lapack_routine(name) except NULL:
    from scipy.linalg.cython_lapack import __pyx_capi__ as capsules

    return <void *><size_t>open_capsule(capsules[name])[1]


cdef class LinearSolver:
    """Solves the Newton systems of up to so many coupled stages."""

    cdef StageSolver compiled
    cdef object lent

    @staticmethod
    cdef LinearSolver owning(StageSolver compiled, lent):
        if compiled.data == NULL:
            raise MemoryError("the matrix of Newton's method does not fit in memory")
        cdef LinearSolver self = LinearSolver.__new__(LinearSolver)
        self.compiled, self.lent = compiled, lent
        return self

    def __dealloc__(self):
        if self.compiled.destroy != NULL:
            self.compiled.destroy(self.compiled.data)

    @staticmethod
    def lu(Equation equation not None, int stages):
        cdef Lapack lapack
        lapack.getrf, lapack.getrs = lapack_routine("dgetrf"), lapack_routine("dgetrs")
        lapack.gbtrf, lapack.gbtrs = lapack_routine("dgbtrf"), lapack_routine("dgbtrs")
        return LinearSolver.owning(new_lu_solver(&equation.compiled, stages, &lapack), equation)

    @staticmethod
    def gmres(Equation equation not None, int stages, LinearSolver preconditioner=None):
        preconditioner = preconditioner or LinearSolver()
        return LinearSolver.owning(
            new_gmres_solver(&equation.compiled, stages, preconditioner.compiled),
            (equation, preconditioner))

    @staticmethod
    def in_python(Equation equation not None, target):
        cdef SolverInPython hook = SolverInPython()
        hook.target, hook.errors, hook.size = target, equation.errors, equation.compiled.size
        hook.log = (<Callback>equation.callbacks[0]).log
        return LinearSolver.owning(
            StageSolver(factor_in_python, solve_in_python, NULL, <void *>hook, True, False), hook)
