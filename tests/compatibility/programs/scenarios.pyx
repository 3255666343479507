"""scenarios.c in Cython. It is built two folders below the one that holds braid/."""

cimport mpi4py.libmpi as libmpi
cimport mpi4py.MPI as MPI
cimport numpy as np
from libc.stdio cimport fclose, tmpfile
from libc.stdlib cimport free, malloc

import numpy as np


cdef enum:
    MODES = 4
    STEPS = 32

cdef struct _braid_App_struct:
    int vectors, buffers, coarse_mesh_steps, shells, allocs

cdef struct _braid_Vector_struct:
    int size
    double t
    double u[MODES]

ctypedef _braid_App_struct *braid_App
ctypedef _braid_Vector_struct *braid_Vector

include "../../braid/braid.pyx"

scenario, log = None, None


def record(kind, *numbers):
    print(scenario, kind, *numbers, file=log)


def damping(size, dt):
    return 1 + dt * 2 * np.arange(1, size + 1) ** 2


cdef values(braid_Vector u):
    return convert_carray_to_numpy(u.u, u.size)


cdef int give(braid_App app, double t, numbers, braid_Vector *u):
    app.vectors += 1
    u[0] = <braid_Vector>malloc(sizeof(_braid_Vector_struct))
    u[0].size, u[0].t = len(numbers), t
    values(u[0])[:] = numbers
    return 0


cdef int step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
              braid_StepStatus status):
    cdef double start, stop, accuracy, first_part
    cdef int rank
    cdef braid_Vector psi
    braid_StepStatusGetTstartTstop(status, &start, &stop)
    braid_GetSpatialAccuracy(status, 1e-2, 1e-8, &accuracy)
    if scenario == "plain":
        record("accuracy", accuracy)
    app.coarse_mesh_steps += u.size < MODES
    app.shells += ustop.size == 0 and ustop.t == stop
    source = (stop - start) * np.cos(2 * np.pi * stop) + (values(fstop) if fstop else 0)
    values(u)[:] = (values(u) + source) / damping(u.size, stop - start)
    u.t = stop
    braid_StepStatusGetDeltaRank(status, &rank)
    for i in range(rank):
        braid_StepStatusGetBasisVec(status, &psi, i)
        values(psi)[:] /= damping(psi.size, stop - start)
    first_part = (stop - start) / 4
    if scenario == "uneven" and start < 0.5:
        return braid_StatusSetRefinementDtValues(<braid_Status>status, 2, &first_part)
    return braid_StepStatusSetRFactor(status, 3 if start < 0.5 else 1)


cdef int residual(braid_App app, braid_Vector ustop, braid_Vector r, braid_StepStatus status):
    cdef double start, stop
    braid_StepStatusGetTstartTstop(status, &start, &stop)
    source = (stop - start) * np.cos(2 * np.pi * stop)
    values(r)[:] = damping(r.size, stop - start) * values(ustop) - values(r) - source
    return 0


cdef int init(braid_App app, double t, braid_Vector *u):
    return give(app, t, [1 if t == 0 else 1 + braid_Rand() % 8] * MODES, u)


cdef int init_basis(braid_App app, double t, int index, braid_Vector *u):
    return give(app, t, np.eye(MODES)[index], u)


cdef int init_shell(braid_App app, double t, braid_Vector *u):
    return give(app, t, [], u)


cdef int clone(braid_App app, braid_Vector u, braid_Vector *copy):
    return give(app, u.t, values(u), copy)


cdef int clone_shell(braid_App app, braid_Vector u, braid_Vector *copy):
    return give(app, u.t, [], copy)


cdef int strip(braid_App app, braid_Vector u) noexcept:
    u.size = 0
    return 0


cdef int free_vector(braid_App app, braid_Vector u) noexcept nogil:
    app.vectors -= 1
    free(u)
    return 0


cdef int add(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y):
    values(y)[:] = alpha * values(x) + beta * values(y)
    return 0


cdef int inner_product(braid_App app, braid_Vector u, braid_Vector v, double *product):
    product[0] = values(u) @ values(v)
    return 0


cdef int norm(braid_App app, braid_Vector u, double *result):
    result[0] = np.linalg.norm(values(u))
    return 0


cdef int show(braid_App app, braid_Vector u, braid_AccessStatus status):
    cdef double t, estimate
    cdef double exponents[MODES]
    cdef int in_check, count = MODES
    braid_AccessStatusGetT(status, &t)
    braid_AccessStatusGetWrapperTest(status, &in_check)
    braid_AccessStatusGetSingleErrorEstAccess(status, &estimate)
    braid_AccessStatusGetLocalLyapExponents(status, exponents, &count)
    record("shown" if in_check else "point", t, estimate, *values(u))
    if count and t > 0:
        record("exponents", *convert_carray_to_numpy(exponents, count))
    return 0


cdef int synchronise(braid_App app, braid_SyncStatus status):
    cdef int caller, count
    braid_SyncStatusGetCallingFunction(status, &caller)
    braid_SyncStatusGetNumErrorEst(status, &count)
    record("sync", caller, count)
    return 0


cdef int buffer_size(braid_App app, int *size, braid_BufferStatus status):
    size[0] = (2 + MODES) * sizeof(double)
    return 0


cdef int pack(braid_App app, braid_Vector u, void *buffer, braid_BufferStatus status):
    PyBraid_VoidToIntArray(buffer)[0] = u.size
    convert_carray_to_numpy(PyBraid_VoidToDoubleArray(buffer) + 1, 1 + u.size)[:] = u.t, *values(u)
    return braid_BufferStatusSetSize(status, (2 + u.size) * sizeof(double))


cdef int unpack(braid_App app, void *buffer, braid_Vector *u, braid_BufferStatus status):
    cdef double *packed = PyBraid_VoidToDoubleArray(buffer)
    numbers = convert_carray_to_numpy(packed + 2, PyBraid_VoidToIntArray(buffer)[0])
    return give(app, packed[1], numbers, u)


cdef int allocate(braid_App app, void **buffer, int size, braid_BufferStatus status):
    app.buffers, app.allocs = app.buffers + 1, app.allocs + 1
    buffer[0] = malloc(size)
    return 0


cdef int release(braid_App app, void **buffer):
    app.buffers -= 1
    free(buffer[0])
    return 0


cdef int coarsen(braid_App app, braid_Vector u, braid_Vector *v, braid_CoarsenRefStatus status):
    return give(app, u.t, values(u)[:2], v)


cdef int refine(braid_App app, braid_Vector u, braid_Vector *v, braid_CoarsenRefStatus status):
    cdef int level
    braid_CoarsenRefStatusGetLevel(status, &level)
    return give(app, u.t, [*values(u), 0, 0] if level == 0 else values(u), v)


cdef int time_grid(braid_App app, double *times, int *lower, int *upper):
    indices = np.arange(lower[0], upper[0] + 1)
    convert_carray_to_numpy(times, len(indices))[:] = (indices / STEPS) ** 2
    return 0


cdef choose_features(braid_Core core):
    if scenario == "plain":
        braid_SetPrintLevel(core, 2)
        braid_SetTimings(core, 2)
    if scenario == "callbacks":
        braid_SetTimeGrid(core, time_grid)
        braid_SetResidual(core, residual)
        braid_SetBufAllocFree(core, allocate, release)
        braid_SetFMG(core)
    if scenario in ("coarsening", "deferred"):
        braid_SetSpatialCoarsen(core, coarsen)
        braid_SetSpatialRefine(core, refine)
    if scenario in ("delta", "deferred"):
        braid_SetDeltaCorrection(core, MODES if scenario == "delta" else 2, init_basis,
                                 inner_product)
        braid_SetDeferDelta(core, scenario == "deferred", 0)
        braid_SetLyapunovEstimation(core, 0, 1, scenario == "delta")
    if scenario == "shells":
        braid_SetShell(core, init_shell, clone_shell, strip)
    braid_SetRefine(core, scenario in ("refinement", "uneven"))
    braid_SetMaxRefinements(core, 1)
    braid_SetPeriodic(core, scenario == "periodic")
    braid_SetRichardsonEstimation(core, scenario == "estimates", scenario == "richardson", 2)
    braid_SetRevertedRanks(core, scenario == "reverted")


cdef PyBraid_Core new_core(braid_App app, libmpi.MPI_Comm comm):
    cdef braid_Core core
    braid_Init(comm, comm, 0, 1, STEPS, app, step, init, clone, free_vector, add, norm, show,
               buffer_size, pack, unpack, &core)
    braid_SetPrintLevel(core, 0)
    braid_SetMaxLevels(core, 3)
    braid_SetAbsTol(core, 1e-12)
    braid_SetSync(core, synchronise)
    choose_features(core)
    carrier = PyBraid_Core()
    carrier.setCore(core)
    return carrier


def solve(PyBraid_Core carrier):
    cdef int iterations
    error = braid_Drive(carrier.getCore())
    braid_GetNumIter(carrier.getCore(), &iterations)
    braid_Destroy(carrier.getCore())
    record("end", error, iterations)


cdef check(braid_App app):
    cdef FILE *report = tmpfile()
    record(
        "passed",
        braid_TestAll(app, libmpi.MPI_COMM_SELF, report, 0, 0.1, 0.2, init, free_vector, clone, add,
                      norm, buffer_size, pack, unpack, coarsen, refine, residual, step),
        braid_TestDelta(app, libmpi.MPI_COMM_SELF, report, 0, 0.1, 2, init, init_basis, show,
                        free_vector, clone, add, buffer_size, pack, unpack, inner_product, step),
    )
    fclose(report)


def main(MPI.Comm comm, scenarios):
    global scenario, log
    cdef _braid_App_struct app
    with open(f"log.{comm.rank}", "w") as log:
        for scenario in scenarios:
            app = _braid_App_struct(0, 0, 0, 0, 0)
            if scenario == "checks":
                check(&app)
            else:
                solve(new_core(&app, comm.ob_mpi))
            record("in_use", app.vectors, app.buffers)
            record("counts", app.coarse_mesh_steps, app.shells, app.allocs)
