# XBraid's API for Cython programs; braid.h and braid_status.h explain it. Before it includes this
# file, a program declares braid_App and braid_Vector, and cimports mpi4py.libmpi as libmpi.

from libc.stdio cimport FILE


cdef extern from *:
    """
    /* Cython gives the program's two structs names of its own, and has checked the types. */
    #if defined(__GNUC__) && !defined(__cplusplus)
    #pragma GCC diagnostic ignored "-Wincompatible-pointer-types"
    #endif
    """
    object _braid_memory_view "PyMemoryView_FromMemory"(char *start, Py_ssize_t size, int flags)
    int _braid_writable "PyBUF_WRITE"


cdef extern from "status.h" nogil:
    cdef struct _braid_Status_struct
    ctypedef _braid_Status_struct *braid_Status
    cdef struct _braid_AccessStatus_struct
    ctypedef _braid_AccessStatus_struct *braid_AccessStatus
    cdef struct _braid_StepStatus_struct
    ctypedef _braid_StepStatus_struct *braid_StepStatus
    cdef struct _braid_SyncStatus_struct
    ctypedef _braid_SyncStatus_struct *braid_SyncStatus
    cdef struct _braid_CoarsenRefStatus_struct
    ctypedef _braid_CoarsenRefStatus_struct *braid_CoarsenRefStatus
    cdef struct _braid_BufferStatus_struct
    ctypedef _braid_BufferStatus_struct *braid_BufferStatus
    cdef struct _braid_ObjectiveStatus_struct
    ctypedef _braid_ObjectiveStatus_struct *braid_ObjectiveStatus

    enum:
        braid_ASCaller_FInterp
        braid_ASCaller_FRestrict
        braid_ASCaller_FRefine
        braid_ASCaller_FAccess
        braid_ASCaller_FRefine_AfterInitHier
        braid_ASCaller_Drive_TopCycle
        braid_ASCaller_FCRelax
        braid_ASCaller_Drive_AfterInit
        braid_ASCaller_BaseStep_diff
        braid_ASCaller_ComputeFullRNorm
        braid_ASCaller_FASResidual
        braid_ASCaller_Residual
        braid_ASCaller_InitGuess
        braid_ASCaller_Warmup

    int braid_StatusGetT(braid_Status status, double *t)
    int braid_StatusGetTIndex(braid_Status status, int *index)
    int braid_StatusGetLevel(braid_Status status, int *level)
    int braid_StatusGetIter(braid_Status status, int *iter)
    int braid_StatusGetNLevels(braid_Status status, int *levels)
    int braid_StatusGetNRefine(braid_Status status, int *refinements)
    int braid_StatusGetNTPoints(braid_Status status, int *last)
    int braid_StatusGetDone(braid_Status status, int *done)
    int braid_StatusGetCallingFunction(braid_Status status, int *caller)
    int braid_StatusGetTILD(braid_Status status, double *t, int *iter, int *level, int *done)
    int braid_StatusGetWrapperTest(braid_Status status, int *inside)
    int braid_StatusGetTstop(braid_Status status, double *tstop)
    int braid_StatusGetTstartTstop(braid_Status status, double *tstart, double *tstop)
    int braid_StatusGetCFactor(braid_Status status, int *factor, int level)
    int braid_StatusGetTIUL(braid_Status status, int *upper, int *lower, int level)
    int braid_StatusGetTimeValues(braid_Status status, double **t, int upper, int lower, int level)
    int braid_StatusGetProc(braid_Status status, int *owner, int level, int index)
    int braid_StatusGetTComm(braid_Status status, libmpi.MPI_Comm *comm_t)
    int braid_StatusGetResidual(braid_Status status, double *norm)
    int braid_StatusGetTol(braid_Status status, double *tol)
    int braid_StatusGetRNorms(braid_Status status, int *n, double *norms)
    int braid_StatusGetOldFineTolx(braid_Status status, double *tol)
    int braid_StatusSetOldFineTolx(braid_Status status, double tol)
    int braid_StatusSetTightFineTolx(braid_Status status, double tight)
    int braid_StatusSetRFactor(braid_Status status, double factor)
    int braid_StatusSetRefinementDtValues(braid_Status status, double factor, double *dt)
    int braid_StatusSetRSpace(braid_Status status, double refine)
    int braid_StatusGetSingleErrorEstStep(braid_Status status, double *estimate)
    int braid_StatusGetSingleErrorEstAccess(braid_Status status, double *estimate)
    int braid_StatusGetNumErrorEst(braid_Status status, int *count)
    int braid_StatusGetAllErrorEst(braid_Status status, double *estimates)
    int braid_StatusGetFTprior(braid_Status status, double *t)
    int braid_StatusGetFTstop(braid_Status status, double *t)
    int braid_StatusGetCTprior(braid_Status status, double *t)
    int braid_StatusGetCTstop(braid_Status status, double *t)
    int braid_StatusGetTpriorTstop(braid_Status status, double *t, double *fine_prior,
                                   double *fine_stop, double *coarse_prior, double *coarse_stop)
    int braid_StatusGetDeltaRank(braid_Status status, int *rank)
    int braid_StatusGetBasisVec(braid_Status status, braid_Vector *vector, int index)
    int braid_StatusGetLocalLyapExponents(braid_Status status, double *exponents, int *n)
    int braid_StatusGetMessageType(braid_Status status, int *type)
    int braid_StatusSetSize(braid_Status status, double size)
    int braid_StatusSetBasisSize(braid_Status status, double size)
    int braid_AccessStatusGetT(braid_AccessStatus status, double *t)
    int braid_AccessStatusGetTIndex(braid_AccessStatus status, int *index)
    int braid_AccessStatusGetLevel(braid_AccessStatus status, int *level)
    int braid_AccessStatusGetIter(braid_AccessStatus status, int *iter)
    int braid_AccessStatusGetNLevels(braid_AccessStatus status, int *levels)
    int braid_AccessStatusGetNRefine(braid_AccessStatus status, int *refinements)
    int braid_AccessStatusGetNTPoints(braid_AccessStatus status, int *last)
    int braid_AccessStatusGetDone(braid_AccessStatus status, int *done)
    int braid_AccessStatusGetCallingFunction(braid_AccessStatus status, int *caller)
    int braid_AccessStatusGetTILD(braid_AccessStatus status, double *t, int *iter, int *level,
                                  int *done)
    int braid_AccessStatusGetWrapperTest(braid_AccessStatus status, int *inside)
    int braid_AccessStatusGetCFactor(braid_AccessStatus status, int *factor, int level)
    int braid_AccessStatusGetResidual(braid_AccessStatus status, double *norm)
    int braid_AccessStatusGetDeltaRank(braid_AccessStatus status, int *rank)
    int braid_AccessStatusGetBasisVec(braid_AccessStatus status, braid_Vector *vector, int index)
    int braid_AccessStatusGetLocalLyapExponents(braid_AccessStatus status, double *exponents,
                                                int *n)
    int braid_AccessStatusGetSingleErrorEstAccess(braid_AccessStatus status, double *estimate)
    int braid_StepStatusGetT(braid_StepStatus status, double *t)
    int braid_StepStatusGetTIndex(braid_StepStatus status, int *index)
    int braid_StepStatusGetLevel(braid_StepStatus status, int *level)
    int braid_StepStatusGetIter(braid_StepStatus status, int *iter)
    int braid_StepStatusGetNLevels(braid_StepStatus status, int *levels)
    int braid_StepStatusGetNRefine(braid_StepStatus status, int *refinements)
    int braid_StepStatusGetNTPoints(braid_StepStatus status, int *last)
    int braid_StepStatusGetDone(braid_StepStatus status, int *done)
    int braid_StepStatusGetCallingFunction(braid_StepStatus status, int *caller)
    int braid_StepStatusGetTstop(braid_StepStatus status, double *tstop)
    int braid_StepStatusGetTstartTstop(braid_StepStatus status, double *tstart, double *tstop)
    int braid_StepStatusGetCFactor(braid_StepStatus status, int *factor, int level)
    int braid_StepStatusGetTIUL(braid_StepStatus status, int *upper, int *lower, int level)
    int braid_StepStatusGetTol(braid_StepStatus status, double *tol)
    int braid_StepStatusGetRNorms(braid_StepStatus status, int *n, double *norms)
    int braid_StepStatusGetOldFineTolx(braid_StepStatus status, double *tol)
    int braid_StepStatusSetOldFineTolx(braid_StepStatus status, double tol)
    int braid_StepStatusSetTightFineTolx(braid_StepStatus status, double tight)
    int braid_StepStatusSetRFactor(braid_StepStatus status, double factor)
    int braid_StepStatusSetRSpace(braid_StepStatus status, double refine)
    int braid_StepStatusGetDeltaRank(braid_StepStatus status, int *rank)
    int braid_StepStatusGetBasisVec(braid_StepStatus status, braid_Vector *vector, int index)
    int braid_StepStatusGetSingleErrorEstStep(braid_StepStatus status, double *estimate)
    int braid_SyncStatusGetLevel(braid_SyncStatus status, int *level)
    int braid_SyncStatusGetIter(braid_SyncStatus status, int *iter)
    int braid_SyncStatusGetNLevels(braid_SyncStatus status, int *levels)
    int braid_SyncStatusGetNRefine(braid_SyncStatus status, int *refinements)
    int braid_SyncStatusGetNTPoints(braid_SyncStatus status, int *last)
    int braid_SyncStatusGetDone(braid_SyncStatus status, int *done)
    int braid_SyncStatusGetCallingFunction(braid_SyncStatus status, int *caller)
    int braid_SyncStatusGetTIUL(braid_SyncStatus status, int *upper, int *lower, int level)
    int braid_SyncStatusGetTimeValues(braid_SyncStatus status, double **t, int upper, int lower,
                                      int level)
    int braid_SyncStatusGetProc(braid_SyncStatus status, int *owner, int level, int index)
    int braid_SyncStatusGetTComm(braid_SyncStatus status, libmpi.MPI_Comm *comm_t)
    int braid_SyncStatusGetNumErrorEst(braid_SyncStatus status, int *count)
    int braid_SyncStatusGetAllErrorEst(braid_SyncStatus status, double *estimates)
    int braid_ObjectiveStatusGetT(braid_ObjectiveStatus status, double *t)
    int braid_ObjectiveStatusGetTIndex(braid_ObjectiveStatus status, int *index)
    int braid_ObjectiveStatusGetLevel(braid_ObjectiveStatus status, int *level)
    int braid_ObjectiveStatusGetIter(braid_ObjectiveStatus status, int *iter)
    int braid_ObjectiveStatusGetNLevels(braid_ObjectiveStatus status, int *levels)
    int braid_ObjectiveStatusGetNRefine(braid_ObjectiveStatus status, int *refinements)
    int braid_ObjectiveStatusGetNTPoints(braid_ObjectiveStatus status, int *last)
    int braid_ObjectiveStatusGetTol(braid_ObjectiveStatus status, double *tol)
    int braid_BufferStatusGetTIndex(braid_BufferStatus status, int *index)
    int braid_BufferStatusGetLevel(braid_BufferStatus status, int *level)
    int braid_BufferStatusGetMessageType(braid_BufferStatus status, int *type)
    int braid_BufferStatusSetSize(braid_BufferStatus status, double size)
    int braid_BufferStatusSetBasisSize(braid_BufferStatus status, double size)
    int braid_CoarsenRefStatusGetT(braid_CoarsenRefStatus status, double *t)
    int braid_CoarsenRefStatusGetTIndex(braid_CoarsenRefStatus status, int *index)
    int braid_CoarsenRefStatusGetLevel(braid_CoarsenRefStatus status, int *level)
    int braid_CoarsenRefStatusGetIter(braid_CoarsenRefStatus status, int *iter)
    int braid_CoarsenRefStatusGetNLevels(braid_CoarsenRefStatus status, int *levels)
    int braid_CoarsenRefStatusGetNRefine(braid_CoarsenRefStatus status, int *refinements)
    int braid_CoarsenRefStatusGetNTPoints(braid_CoarsenRefStatus status, int *last)
    int braid_CoarsenRefStatusGetFTprior(braid_CoarsenRefStatus status, double *t)
    int braid_CoarsenRefStatusGetFTstop(braid_CoarsenRefStatus status, double *t)
    int braid_CoarsenRefStatusGetCTprior(braid_CoarsenRefStatus status, double *t)
    int braid_CoarsenRefStatusGetCTstop(braid_CoarsenRefStatus status, double *t)
    int braid_CoarsenRefStatusGetTpriorTstop(braid_CoarsenRefStatus status, double *t,
                                             double *fine_prior, double *fine_stop,
                                             double *coarse_prior, double *coarse_stop)


# With `except *`, a callback fits whether or not it is noexcept. One that is not leaves its
# exception for braid_Drive to raise, once the solve has ended; braid_cython.h sees to that.
cdef extern from "braid.h":
    ctypedef int (*braid_PtFcnStep)(braid_App app, braid_Vector ustop, braid_Vector fstop,
                                    braid_Vector u, braid_StepStatus status) except *
    ctypedef int (*braid_PtFcnInit)(braid_App app, double t, braid_Vector *u) except *
    ctypedef int (*braid_PtFcnInitBasis)(braid_App app, double t, int index,
                                         braid_Vector *u) except *
    ctypedef int (*braid_PtFcnClone)(braid_App app, braid_Vector u, braid_Vector *copy) except *
    ctypedef int (*braid_PtFcnFree)(braid_App app, braid_Vector u) except *
    ctypedef int (*braid_PtFcnSum)(braid_App app, double alpha, braid_Vector x, double beta,
                                   braid_Vector y) except *
    ctypedef int (*braid_PtFcnSpatialNorm)(braid_App app, braid_Vector u, double *norm) except *
    ctypedef int (*braid_PtFcnInnerProd)(braid_App app, braid_Vector u, braid_Vector v,
                                         double *product) except *
    ctypedef int (*braid_PtFcnAccess)(braid_App app, braid_Vector u,
                                      braid_AccessStatus status) except *
    ctypedef int (*braid_PtFcnSync)(braid_App app, braid_SyncStatus status) except *
    ctypedef int (*braid_PtFcnBufSize)(braid_App app, int *size, braid_BufferStatus status) except *
    ctypedef int (*braid_PtFcnBufPack)(braid_App app, braid_Vector u, void *buffer,
                                       braid_BufferStatus status) except *
    ctypedef int (*braid_PtFcnBufUnpack)(braid_App app, void *buffer, braid_Vector *u,
                                         braid_BufferStatus status) except *
    ctypedef int (*braid_PtFcnBufAlloc)(braid_App app, void **buffer, int nbytes,
                                        braid_BufferStatus status) except *
    ctypedef int (*braid_PtFcnBufFree)(braid_App app, void **buffer) except *
    ctypedef int (*braid_PtFcnResidual)(braid_App app, braid_Vector ustop, braid_Vector r,
                                        braid_StepStatus status) except *
    ctypedef int (*braid_PtFcnTimeGrid)(braid_App app, double *ta, int *ilower,
                                        int *iupper) except *
    ctypedef int (*braid_PtFcnSCoarsen)(braid_App app, braid_Vector fine, braid_Vector *coarse,
                                        braid_CoarsenRefStatus status) except *
    ctypedef int (*braid_PtFcnSRefine)(braid_App app, braid_Vector coarse, braid_Vector *fine,
                                       braid_CoarsenRefStatus status) except *
    ctypedef int (*braid_PtFcnSInit)(braid_App app, double t, braid_Vector *u) except *
    ctypedef int (*braid_PtFcnSClone)(braid_App app, braid_Vector u, braid_Vector *copy) except *
    ctypedef int (*braid_PtFcnSFree)(braid_App app, braid_Vector u) except *
    ctypedef int (*braid_PtFcnObjectiveT)(braid_App app, braid_Vector u,
                                          braid_ObjectiveStatus status, double *term) except *
    ctypedef int (*braid_PtFcnObjectiveTDiff)(braid_App app, braid_Vector u, braid_Vector u_bar,
                                              double f_bar, braid_ObjectiveStatus status) except *
    ctypedef int (*braid_PtFcnStepDiff)(braid_App app, braid_Vector ustop, braid_Vector u,
                                        braid_Vector ustop_bar, braid_Vector u_bar,
                                        braid_StepStatus status) except *
    ctypedef int (*braid_PtFcnResetGradient)(braid_App app) except *
    ctypedef int (*braid_PtFcnPostprocessObjective)(braid_App app, double sum,
                                                    double *objective) except *
    ctypedef int (*braid_PtFcnPostprocessObjective_diff)(braid_App app, double sum,
                                                         double *f_bar) except *


cdef extern from "braid.h" nogil:
    cdef struct _braid_Core_struct
    ctypedef _braid_Core_struct *braid_Core

    enum:
        braid_RAND_MAX
        braid_INVALID_RNORM
        braid_ERROR_GENERIC
        braid_ERROR_MEMORY
        braid_ERROR_ARG

    int braid_Init(libmpi.MPI_Comm comm_world, libmpi.MPI_Comm comm_t, double tstart, double tstop,
                   int ntime, braid_App app, braid_PtFcnStep step, braid_PtFcnInit init,
                   braid_PtFcnClone clone, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                   braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnAccess access,
                   braid_PtFcnBufSize buf_size, braid_PtFcnBufPack buf_pack,
                   braid_PtFcnBufUnpack buf_unpack, braid_Core *core)
    int braid_SetMaxLevels(braid_Core core, int max_levels)
    int braid_SetMinCoarse(braid_Core core, int intervals)
    int braid_SetCFactor(braid_Core core, int level, int factor)
    int braid_SetNRelax(braid_Core core, int level, int sweeps)
    int braid_SetCRelaxWt(braid_Core core, int level, double weight)
    int braid_SetFMG(braid_Core core)
    int braid_SetNFMG(braid_Core core, int cycles)
    int braid_SetNFMGVcyc(braid_Core core, int cycles)
    int braid_SetSkip(braid_Core core, int skip)
    int braid_SetSeqSoln(braid_Core core, int on)
    int braid_SetRelaxOnlyCG(braid_Core core, int on)
    int braid_SetFinalFCRelax(braid_Core core)
    int braid_SetStorage(braid_Core core, int level)
    int braid_SetPeriodic(braid_Core core, int on)
    int braid_SetRevertedRanks(braid_Core core, int on)
    int braid_SetRefine(braid_Core core, int on)
    int braid_SetMaxRefinements(braid_Core core, int refinements)
    int braid_SetTPointsCutoff(braid_Core core, int steps)
    int braid_SetIncrMaxLevels(braid_Core core)
    int braid_SetRichardsonEstimation(braid_Core core, int estimate_error, int extrapolate,
                                      int local_order)
    int braid_SetAbsTol(braid_Core core, double tol)
    int braid_SetRelTol(braid_Core core, double tol)
    int braid_SetMaxIter(braid_Core core, int iterations)
    int braid_SetTemporalNorm(braid_Core core, int norm)
    int braid_SetResidualComputation(braid_Core core, int on)
    int braid_SetTimeGrid(braid_Core core, braid_PtFcnTimeGrid time_grid)
    int braid_SetResidual(braid_Core core, braid_PtFcnResidual residual)
    int braid_SetFullRNormRes(braid_Core core, braid_PtFcnResidual residual)
    int braid_SetSync(braid_Core core, braid_PtFcnSync sync)
    int braid_SetInnerProd(braid_Core core, braid_PtFcnInnerProd inner_prod)
    int braid_SetBufAllocFree(braid_Core core, braid_PtFcnBufAlloc buf_alloc,
                              braid_PtFcnBufFree buf_free)
    int braid_SetSpatialCoarsen(braid_Core core, braid_PtFcnSCoarsen coarsen)
    int braid_SetSpatialRefine(braid_Core core, braid_PtFcnSRefine refine)
    int braid_SetShell(braid_Core core, braid_PtFcnSInit init, braid_PtFcnSClone clone,
                       braid_PtFcnSFree free_data)
    int braid_SetDeltaCorrection(braid_Core core, int rank, braid_PtFcnInitBasis init_basis,
                                 braid_PtFcnInnerProd inner_prod)
    int braid_SetDeferDelta(braid_Core core, int level, int iter)
    int braid_SetLyapunovEstimation(braid_Core core, int relax, int cglv, int exponents)
    int braid_InitAdjoint(braid_PtFcnObjectiveT objective, braid_PtFcnObjectiveTDiff objective_diff,
                          braid_PtFcnStepDiff step_diff, braid_PtFcnResetGradient reset_gradient,
                          braid_Core *core)
    int braid_SetTStartObjective(braid_Core core, double start)
    int braid_SetTStopObjective(braid_Core core, double stop)
    int braid_SetPostprocessObjective(braid_Core core, braid_PtFcnPostprocessObjective postprocess)
    int braid_SetPostprocessObjective_diff(braid_Core core,
                                           braid_PtFcnPostprocessObjective_diff postprocess_diff)
    int braid_SetAbsTolAdjoint(braid_Core core, double tol)
    int braid_SetRelTolAdjoint(braid_Core core, double tol)
    int braid_SetObjectiveOnly(braid_Core core, int on)
    int braid_GetObjective(braid_Core core, double *objective)
    int braid_GetRNormAdjoint(braid_Core core, double *norm)
    int braid_SetAccessLevel(braid_Core core, int level)
    int braid_SetPrintLevel(braid_Core core, int level)
    int braid_SetFileIOLevel(braid_Core core, int level)
    int braid_SetPrintFile(braid_Core core, const char *path)
    int braid_SetDefaultPrintFile(braid_Core core)
    int braid_SetTimings(braid_Core core, int level)
    int braid_SetTimerFile(braid_Core core, int length, const char *stem)
    int braid_PrintStats(braid_Core core)
    int braid_PrintTimers(braid_Core core)
    int braid_ResetTimer(braid_Core core)
    int braid_WriteConvHistory(braid_Core core, const char *path)
    int braid_GetNumIter(braid_Core core, int *iterations)
    int braid_GetNLevels(braid_Core core, int *levels)
    int braid_GetMyID(braid_Core core, int *time_rank)
    int braid_GetRNorms(braid_Core core, int *n, double *norms)
    int braid_SplitCommworld(const libmpi.MPI_Comm *comm_world, int px, libmpi.MPI_Comm *comm_x,
                             libmpi.MPI_Comm *comm_t)
    int braid_GetSpatialAccuracy(braid_StepStatus status, double loose, double tight, double *tol)
    int braid_Rand()


cdef extern from "braid_cython.h" nogil:
    int braid_Drive "_braid_PyDrive"(braid_Core core) except *
    int braid_Destroy "_braid_PyDestroy"(braid_Core core) except *


cdef extern from "braid_cython.h":
    int braid_TestInitAccess(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t,
                             braid_PtFcnInit init, braid_PtFcnAccess access,
                             braid_PtFcnFree free_vector) except *
    int braid_TestClone(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t,
                        braid_PtFcnInit init, braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                        braid_PtFcnClone clone) except *
    int braid_TestSum(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t,
                      braid_PtFcnInit init, braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                      braid_PtFcnClone clone, braid_PtFcnSum sum) except *
    int braid_TestResidual(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t, double dt,
                           braid_PtFcnInit init, braid_PtFcnAccess access,
                           braid_PtFcnFree free_vector, braid_PtFcnClone clone, braid_PtFcnSum sum,
                           braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnResidual residual,
                           braid_PtFcnStep step) except *
    int braid_TestSpatialNorm(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t,
                              braid_PtFcnInit init, braid_PtFcnFree free_vector,
                              braid_PtFcnClone clone, braid_PtFcnSum sum,
                              braid_PtFcnSpatialNorm spatial_norm) except *
    int braid_TestBuf(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t,
                      braid_PtFcnInit init, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                      braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnBufSize buf_size,
                      braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack) except *
    int braid_TestCoarsenRefine(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t,
                                double fdt, double cdt, braid_PtFcnInit init,
                                braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                                braid_PtFcnClone clone, braid_PtFcnSum sum,
                                braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnSCoarsen coarsen,
                                braid_PtFcnSRefine refine) except *
    int braid_TestAll(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t, double fdt,
                      double cdt, braid_PtFcnInit init, braid_PtFcnFree free_vector,
                      braid_PtFcnClone clone, braid_PtFcnSum sum,
                      braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnBufSize buf_size,
                      braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack,
                      braid_PtFcnSCoarsen coarsen, braid_PtFcnSRefine refine,
                      braid_PtFcnResidual residual, braid_PtFcnStep step) except *
    int braid_TestInnerProd(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t, double t2,
                            braid_PtFcnInit init, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                            braid_PtFcnInnerProd inner_prod) except *
    int braid_TestDelta(braid_App app, libmpi.MPI_Comm comm_x, FILE *fp, double t, double dt,
                        int rank, braid_PtFcnInit init, braid_PtFcnInitBasis init_basis,
                        braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                        braid_PtFcnClone clone, braid_PtFcnSum sum, braid_PtFcnBufSize buf_size,
                        braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack,
                        braid_PtFcnInnerProd inner_prod, braid_PtFcnStep step) except *


cdef class PyBraid_Core:
    """Carries a core through Python code. It does not own it."""

    cdef braid_Core core

    cdef setCore(self, braid_Core core):
        self.core = core

    cdef braid_Core getCore(self):
        return self.core


cdef object convert_carray_to_numpy(double *values, dim1, dim2=1, dim3=1):
    """A view of a C array, row by row. It has no trailing axes of length 1 but the first."""
    import numpy

    shape = (dim1, dim2, dim3) if dim3 != 1 else (dim1, dim2) if dim2 != 1 else (dim1,)
    size = dim1 * dim2 * dim3 * sizeof(double)
    return numpy.ndarray(shape, float, _braid_memory_view(<char *>values, size, _braid_writable))


cdef inline double *PyBraid_VoidToDoubleArray(void *buffer):
    return <double *>buffer


cdef inline int *PyBraid_VoidToIntArray(void *buffer):
    return <int *>buffer
