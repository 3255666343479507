# The braid_Test* checks by name, for _braid/wrapper_checks.py.

from libc.stdio cimport FILE, fclose
from libc.stdlib cimport free as free_text
from posix.stdio cimport open_memstream


# The C compiler checks the types of the arguments.
cdef extern from "braid_test.h":
    int braid_TestInitAccess(...)
    int braid_TestClone(...)
    int braid_TestSum(...)
    int braid_TestSpatialNorm(...)
    int braid_TestBuf(...)
    int braid_TestCoarsenRefine(...)
    int braid_TestResidual(...)
    int braid_TestAll(...)
    int braid_TestInnerProd(...)
    int braid_TestDelta(...)


cdef int run_test(braid_App app, str name, void *comm, FILE *report, double t, double a, double b,
                  bint transfers, bint residual) except -1:
    if name == "TestInitAccess":
        return braid_TestInitAccess(app, comm, report, t, &on_init, &on_access, &on_free)
    if name == "TestClone":
        return braid_TestClone(app, comm, report, t, &on_init, &on_access, &on_free, &on_clone)
    if name == "TestSum":
        return braid_TestSum(app, comm, report, t, &on_init, &on_access, &on_free, &on_clone,
                             &on_sum)
    if name == "TestSpatialNorm":
        return braid_TestSpatialNorm(app, comm, report, t, &on_init, &on_free, &on_clone, &on_sum,
                                     &on_norm)
    if name == "TestBuf":
        return braid_TestBuf(app, comm, report, t, &on_init, &on_free, &on_sum, &on_norm,
                             &on_buf_size, &on_buf_pack, &on_buf_unpack)
    if name == "TestCoarsenRefine":
        return braid_TestCoarsenRefine(app, comm, report, t, a, b, &on_init, &on_access, &on_free,
                                       &on_clone, &on_sum, &on_norm, &on_coarsen, &on_refine)
    if name == "TestResidual":
        return braid_TestResidual(app, comm, report, t, a, &on_init, &on_access, &on_free,
                                  &on_clone, &on_sum, &on_norm, &on_residual, &on_step)
    if name == "TestAll":
        return braid_TestAll(app, comm, report, t, a, b, &on_init, &on_free, &on_clone, &on_sum,
                             &on_norm, &on_buf_size, &on_buf_pack, &on_buf_unpack,
                             &on_coarsen if transfers else NULL, &on_refine if transfers else NULL,
                             &on_residual if residual else NULL, &on_step)
    if name == "TestInnerProd":
        return braid_TestInnerProd(app, comm, report, t, a, &on_init, &on_free, &on_sum,
                                   &on_inner_prod)
    if name == "TestDelta":
        return braid_TestDelta(app, comm, report, t, a, <int>b, &on_init, &on_init_basis,
                               &on_access, &on_free, &on_clone, &on_sum, &on_buf_size,
                               &on_buf_pack, &on_buf_unpack, &on_inner_prod, &on_step)
    raise KeyError(name)


def raw_test(RawCore core, str name, comm_x, tuple numbers, bint transfers, bint residual):
    """Call braid_<name>. Return whether it passed, its report, and why it was refused, if so."""
    cdef char reason[braid_ERROR_LENGTH]
    cdef char *text = NULL
    cdef size_t length = 0
    t, a, b = numbers + (0,) * (3 - len(numbers))
    cdef FILE *report = open_memstream(&text, &length)
    if report == NULL:
        raise MemoryError
    reason[0] = 0
    cdef char *outer = braid_CaptureErrors(reason)
    try:
        passed = run_test(<braid_App><void *>core, name, communicator(comm_x), report, t, a, b,
                          transfers, residual)
    finally:
        braid_CaptureErrors(outer)
        fclose(report)
        written = text[:length]
        free_text(text)
    return passed == 1, written.decode(), reason.decode(errors="replace")
