# The core's functions by name, for _braid/core.py.

from libc.string cimport memset

ctypedef int (*Action)(braid_Core) noexcept
ctypedef int (*IntSetter)(braid_Core, int) noexcept

cdef extern from "braid_ext.h":
    enum: braid_ERROR_LENGTH

    ctypedef struct braid_FusedOps:
        void (*project)(braid_App, int, const braid_Vector *, int, const braid_Vector *,
                        double *) noexcept
        void (*combine)(braid_App, int, const braid_Vector *, int, const double *,
                        const braid_Vector *) noexcept
        void (*orthonormalize)(braid_App, int, const braid_Vector *, double *) noexcept

    Action braid_SetFinalFCRelax, braid_SetDefaultPrintFile, braid_PrintStats, braid_PrintTimers
    Action braid_ResetTimer, braid_DiscardSolution, braid_Destroy, braid_SetIncrMaxLevels

    IntSetter braid_SetMinCoarse, braid_SetNFMGVcyc, braid_SetSkip, braid_SetSeqSoln
    IntSetter braid_SetRelaxOnlyCG, braid_SetStorage, braid_SetTemporalNorm, braid_SetAccessLevel
    IntSetter braid_SetResidualComputation, braid_SetRefine, braid_SetPeriodic
    IntSetter braid_SetPrefixLocking, braid_SetRevertedRanks, braid_SetMaxRefinements
    IntSetter braid_SetTPointsCutoff, braid_SetCoarsestGathering, braid_SetIncrements
    IntSetter braid_SetLoadBalancing

    int braid_SetRelTol(braid_Core, double)
    int braid_SetCRelaxWt(braid_Core, int, double)
    int braid_SetRichardsonEstimation(braid_Core, int, int, int)
    int braid_SetPrintFile(braid_Core, const char *)
    int braid_SetTimerFile(braid_Core, int, const char *)
    int braid_WriteConvHistory(braid_Core, const char *)
    int braid_SetFusedOps(braid_Core, const braid_FusedOps *)
    int braid_GetNLevels(braid_Core, int *)
    int braid_GetMyID(braid_Core, int *)
    int braid_GetConvergence(braid_Core, int *, double *, double *)
    int braid_SplitCommworld(void **, int, void **, void **)
    int braid_Rand()
    char *braid_CaptureErrors(char *)
    void braid_ClearError()

    # The C compiler checks the types of the callbacks.
    int braid_Init(...)
    int braid_SetTimeGrid(...)
    int braid_SetResidual(...)
    int braid_SetFullRNormRes(...)
    int braid_SetSync(...)
    int braid_SetInnerProd(...)
    int braid_SetBufAllocFree(...)
    int braid_SetDeltaCorrection(...)
    int braid_SetSpatialCoarsen(...)
    int braid_SetSpatialRefine(...)
    int braid_SetShell(...)
    int braid_SetPrinter(...)
    int braid_SetStopTest(...)


cdef dict ACTIONS = {
    "Drive": <size_t>braid_Drive,
    "SetFMG": <size_t>braid_SetFMG,
    "SetFinalFCRelax": <size_t>braid_SetFinalFCRelax,
    "SetIncrMaxLevels": <size_t>braid_SetIncrMaxLevels,
    "SetDefaultPrintFile": <size_t>braid_SetDefaultPrintFile,
    "PrintStats": <size_t>braid_PrintStats,
    "PrintTimers": <size_t>braid_PrintTimers,
    "ResetTimer": <size_t>braid_ResetTimer,
    "DiscardSolution": <size_t>braid_DiscardSolution,
}
cdef dict INT_SETTERS = {
    "SetMaxLevels": <size_t>braid_SetMaxLevels,
    "SetMinCoarse": <size_t>braid_SetMinCoarse,
    "SetNFMG": <size_t>braid_SetNFMG,
    "SetNFMGVcyc": <size_t>braid_SetNFMGVcyc,
    "SetSkip": <size_t>braid_SetSkip,
    "SetSeqSoln": <size_t>braid_SetSeqSoln,
    "SetRelaxOnlyCG": <size_t>braid_SetRelaxOnlyCG,
    "SetStorage": <size_t>braid_SetStorage,
    "SetMaxIter": <size_t>braid_SetMaxIter,
    "SetTemporalNorm": <size_t>braid_SetTemporalNorm,
    "SetResidualComputation": <size_t>braid_SetResidualComputation,
    "SetAccessLevel": <size_t>braid_SetAccessLevel,
    "SetPrintLevel": <size_t>braid_SetPrintLevel,
    "SetFileIOLevel": <size_t>braid_SetFileIOLevel,
    "SetTimings": <size_t>braid_SetTimings,
    "SetPrefixLocking": <size_t>braid_SetPrefixLocking,
    "SetIncrements": <size_t>braid_SetIncrements,
    "SetLoadBalancing": <size_t>braid_SetLoadBalancing,
    "SetCoarsestGathering": <size_t>braid_SetCoarsestGathering,
    "SetRefine": <size_t>braid_SetRefine,
    "SetPeriodic": <size_t>braid_SetPeriodic,
    "SetRevertedRanks": <size_t>braid_SetRevertedRanks,
    "SetMaxRefinements": <size_t>braid_SetMaxRefinements,
    "SetTPointsCutoff": <size_t>braid_SetTPointsCutoff,
}


cdef int install(braid_Core core, str name, bint on) except -1:
    if name == "SetTimeGrid":
        return braid_SetTimeGrid(core, &on_time_grid if on else NULL)
    if name == "SetResidual":
        return braid_SetResidual(core, &on_residual if on else NULL)
    if name == "SetFullRNormRes":
        return braid_SetFullRNormRes(core, &on_full_residual if on else NULL)
    if name == "SetSync":
        return braid_SetSync(core, &on_sync if on else NULL)
    if name == "SetInnerProd":
        return braid_SetInnerProd(core, &on_inner_prod)
    if name == "SetBufAllocFree":
        return braid_SetBufAllocFree(core, &on_buf_alloc if on else NULL,
                                     &on_buf_free if on else NULL)
    if name == "SetSpatialCoarsen":
        return braid_SetSpatialCoarsen(core, &on_coarsen if on else NULL)
    if name == "SetSpatialRefine":
        return braid_SetSpatialRefine(core, &on_refine if on else NULL)
    if name == "SetShell":
        return braid_SetShell(core, &on_shell_init if on else NULL,
                              &on_shell_clone if on else NULL, &on_shell_free if on else NULL)
    raise KeyError(name)


cdef int install_fused(braid_Core core, bint project, bint combine, bint orthonormalize) noexcept:
    cdef braid_FusedOps ops
    memset(&ops, 0, sizeof(ops))
    ops.project = &on_project if project else NULL
    ops.combine = &on_combine if combine else NULL
    ops.orthonormalize = &on_orthonormalize if orthonormalize else NULL
    return braid_SetFusedOps(core, &ops)


cdef int dispatch(braid_Core core, str name, a, b, c) except -1:
    if name in ACTIONS:
        return (<Action><size_t>ACTIONS[name])(core)
    if name in INT_SETTERS:
        return (<IntSetter><size_t>INT_SETTERS[name])(core, a)
    if name == "SetAbsTol":
        return braid_SetAbsTol(core, a)
    if name == "SetRelTol":
        return braid_SetRelTol(core, a)
    if name == "SetCFactor":
        return braid_SetCFactor(core, a, b)
    if name == "SetNRelax":
        return braid_SetNRelax(core, a, b)
    if name == "SetCRelaxWt":
        return braid_SetCRelaxWt(core, a, b)
    if name == "SetDeltaCorrection":
        return braid_SetDeltaCorrection(core, <int>a, &on_init_basis, &on_inner_prod)
    if name == "SetDeferDelta":
        return braid_SetDeferDelta(core, a, b)
    if name == "SetLyapunovEstimation":
        return braid_SetLyapunovEstimation(core, a, b, c)
    if name == "SetRichardsonEstimation":
        return braid_SetRichardsonEstimation(core, a, b, c)
    if name == "SetFusedOps":
        return install_fused(core, a, b, c)
    if name == "SetPrintFile":
        return braid_SetPrintFile(core, a)
    if name == "SetTimerFile":
        return braid_SetTimerFile(core, len(a), a)
    if name == "WriteConvHistory":
        return braid_WriteConvHistory(core, a)
    if "Adjoint" in name or "Objective" in name:
        return dispatch_adjoint(core, name, a)
    return install(core, name, a)


cdef class RawCore:
    cdef braid_Core core
    cdef object communicators  # the core only borrows them
    cdef size_t handles        # how many have been given out
    cdef dict buffers          # those of buf_alloc that are in use, by address
    cdef bint skipping         # the runner has finished
    cdef public object runner  # without one, callbacks do nothing
    cdef public int buffer_size  # the most bytes that a packed vector has been said to need

    def __cinit__(self, world, comm_t, double tstart, double tstop, int ntime):
        self.communicators, self.buffers = (world, comm_t), {}
        braid_Init(communicator(world), communicator(comm_t), tstart, tstop, ntime,
                   <braid_App><void *>self, &on_step, &on_init, &on_clone, &on_free, &on_sum,
                   &on_norm, &on_access, &on_buf_size, &on_buf_pack, &on_buf_unpack, &self.core)
        braid_SetPrinter(self.core, &on_print)
        braid_SetStopTest(self.core, &on_stop_test)

    def __dealloc__(self):
        self.runner = None
        braid_Destroy(self.core)

    def call(self, str name, a=None, b=None, c=None, *unused):
        """Call braid_<name>. Return its error code and the reason, for this call alone."""
        cdef char reason[braid_ERROR_LENGTH]
        reason[0] = 0
        braid_ClearError()
        cdef char *outer = braid_CaptureErrors(reason)
        try:
            return dispatch(self.core, name, a, b, c), reason.decode(errors="replace")
        finally:
            self.skipping = False
            braid_CaptureErrors(outer)
            braid_ClearError()

    def ask(self, str name):
        """The answer of braid_<name>; for the norms, all of them."""
        cdef int whole
        cdef double norm, tol
        if name == "GetConvergence":
            braid_GetConvergence(self.core, &whole, &norm, &tol)
            return whole != 0, norm, tol
        if name in ("GetObjective", "GetRNormAdjoint"):
            return ask_adjoint(self.core, name)
        if name == "GetFront":
            braid_GetFront(self.core, &whole, &norm)
            return whole, norm
        if name == "GetNLevels":
            braid_GetNLevels(self.core, &whole)
        elif name == "GetMyID":
            braid_GetMyID(self.core, &whole)
        else:
            braid_GetNumIter(self.core, &whole)
        if name != "GetRNorms":
            return whole
        whole += 1
        norms = np.empty(whole)
        braid_GetRNorms(self.core, &whole, address(norms))
        return norms


def raw_split(world, int px):
    cdef void *whole = communicator(world)
    cdef void *comm_x
    cdef void *comm_t
    braid_SplitCommworld(&whole, px, &comm_x, &comm_t)
    return (None, None) if world is None else (take_from_c(&comm_x), take_from_c(&comm_t))


def raw_rand():
    return braid_Rand()


include "raw_checks.pxi"
