# The status queries by name, for _braid/status.py. A vector is an integer handle.

cdef extern from "braid.h":
    ctypedef void *braid_Status
    ctypedef void *braid_StepStatus
    ctypedef void *braid_Vector

ctypedef int (*IntQuery)(braid_Status, int *) noexcept
ctypedef int (*RealQuery)(braid_Status, double *) noexcept
ctypedef int (*Request)(braid_Status, double) noexcept

cdef extern from "braid.h":
    IntQuery braid_StatusGetTIndex, braid_StatusGetLevel, braid_StatusGetIter
    IntQuery braid_StatusGetNLevels, braid_StatusGetNRefine, braid_StatusGetNTPoints
    IntQuery braid_StatusGetDone, braid_StatusGetCallingFunction, braid_StatusGetWrapperTest
    IntQuery braid_StatusGetDeltaRank, braid_StatusGetMessageType, braid_StatusGetNumErrorEst

    RealQuery braid_StatusGetT, braid_StatusGetTstop, braid_StatusGetResidual
    RealQuery braid_StatusGetTol, braid_StatusGetOldFineTolx, braid_StatusGetAllErrorEst
    RealQuery braid_StatusGetFTprior, braid_StatusGetFTstop
    RealQuery braid_StatusGetCTprior, braid_StatusGetCTstop
    RealQuery braid_StatusGetSingleErrorEstStep, braid_StatusGetSingleErrorEstAccess

    Request braid_StatusSetOldFineTolx, braid_StatusSetTightFineTolx, braid_StatusSetRFactor
    Request braid_StatusSetRSpace, braid_StatusSetSize

    int braid_StatusGetCFactor(braid_Status, int *, int)
    int braid_StatusGetTIUL(braid_Status, int *, int *, int)
    int braid_StatusGetTimeValues(braid_Status, double **, int, int, int)
    int braid_StatusGetProc(braid_Status, int *, int, int)
    int braid_StatusGetRNorms(braid_Status, int *, double *)
    int braid_StatusGetBasisVec(braid_Status, braid_Vector *, int)
    int braid_StatusGetLocalLyapExponents(braid_Status, double *, int *)
    int braid_StatusSetRefinementDtValues(braid_Status, double, double *)
    int braid_GetSpatialAccuracy(braid_StepStatus, double, double, double *)

    int braid_ASCaller_FInterp, braid_ASCaller_FRestrict, braid_ASCaller_FRefine
    int braid_ASCaller_FAccess, braid_ASCaller_FRefine_AfterInitHier
    int braid_ASCaller_Drive_TopCycle, braid_ASCaller_FCRelax, braid_ASCaller_Drive_AfterInit
    int braid_ASCaller_BaseStep_diff, braid_ASCaller_ComputeFullRNorm, braid_ASCaller_FASResidual
    int braid_ASCaller_Residual, braid_ASCaller_InitGuess, braid_ASCaller_Warmup


class Caller(IntEnum):
    """The part of the solve that is calling: XBraid's `braid_ASCaller_*` codes."""

    FINTERP = braid_ASCaller_FInterp
    FRESTRICT = braid_ASCaller_FRestrict
    FREFINE = braid_ASCaller_FRefine
    FACCESS = braid_ASCaller_FAccess
    FREFINE_AFTER_INIT_HIER = braid_ASCaller_FRefine_AfterInitHier
    DRIVE_TOP_CYCLE = braid_ASCaller_Drive_TopCycle
    FC_RELAX = braid_ASCaller_FCRelax
    DRIVE_AFTER_INIT = braid_ASCaller_Drive_AfterInit
    BASE_STEP_DIFF = braid_ASCaller_BaseStep_diff
    COMPUTE_FULL_RNORM = braid_ASCaller_ComputeFullRNorm
    FAS_RESIDUAL = braid_ASCaller_FASResidual
    RESIDUAL = braid_ASCaller_Residual
    INIT_GUESS = braid_ASCaller_InitGuess
    WARMUP = braid_ASCaller_Warmup


cdef dict INT_QUERIES = {
    "GetTIndex": <size_t>braid_StatusGetTIndex,
    "GetLevel": <size_t>braid_StatusGetLevel,
    "GetIter": <size_t>braid_StatusGetIter,
    "GetNLevels": <size_t>braid_StatusGetNLevels,
    "GetNRefine": <size_t>braid_StatusGetNRefine,
    "GetNTPoints": <size_t>braid_StatusGetNTPoints,
    "GetDone": <size_t>braid_StatusGetDone,
    "GetCallingFunction": <size_t>braid_StatusGetCallingFunction,
    "GetWrapperTest": <size_t>braid_StatusGetWrapperTest,
    "GetDeltaRank": <size_t>braid_StatusGetDeltaRank,
    "GetMessageType": <size_t>braid_StatusGetMessageType,
    "GetNumErrorEst": <size_t>braid_StatusGetNumErrorEst,
}
cdef dict REAL_QUERIES = {
    "GetT": <size_t>braid_StatusGetT,
    "GetTstop": <size_t>braid_StatusGetTstop,
    "GetResidual": <size_t>braid_StatusGetResidual,
    "GetTol": <size_t>braid_StatusGetTol,
    "GetOldFineTolx": <size_t>braid_StatusGetOldFineTolx,
    "GetFTprior": <size_t>braid_StatusGetFTprior,
    "GetFTstop": <size_t>braid_StatusGetFTstop,
    "GetCTprior": <size_t>braid_StatusGetCTprior,
    "GetCTstop": <size_t>braid_StatusGetCTstop,
    "GetSingleErrorEstStep": <size_t>braid_StatusGetSingleErrorEstStep,
    "GetSingleErrorEstAccess": <size_t>braid_StatusGetSingleErrorEstAccess,
}
cdef dict REQUESTS = {
    "SetOldFineTolx": <size_t>braid_StatusSetOldFineTolx,
    "SetTightFineTolx": <size_t>braid_StatusSetTightFineTolx,
    "SetRFactor": <size_t>braid_StatusSetRFactor,
    "SetRSpace": <size_t>braid_StatusSetRSpace,
}


cdef class RawStatus:
    cdef braid_Status status  # NULL once its callback has returned

    def ask(self, str name, double first=0, second=0):
        """The answer of braid_Status<name>. The caller has checked levels and indices."""
        cdef int whole = 0, lower = 0
        cdef double real = 0
        cdef braid_Vector vector
        if self.status == NULL:
            raise RuntimeError("a status is valid only until its callback returns")
        if name in REAL_QUERIES:
            (<RealQuery><size_t>REAL_QUERIES[name])(self.status, &real)
            return real
        if name in INT_QUERIES:
            (<IntQuery><size_t>INT_QUERIES[name])(self.status, &whole)
        elif name in REQUESTS:
            (<Request><size_t>REQUESTS[name])(self.status, first)
        elif name == "SetRefinementDtValues":
            braid_StatusSetRefinementDtValues(self.status, first, address(second))
        elif name == "GetBasisVec":
            braid_StatusGetBasisVec(self.status, &vector, <int>first)
            return <size_t>vector
        elif name == "GetCFactor":
            braid_StatusGetCFactor(self.status, &whole, <int>first)
        elif name == "GetProc":
            braid_StatusGetProc(self.status, &whole, <int>first, <int>second)
        elif name == "GetTIUL":
            braid_StatusGetTIUL(self.status, &whole, &lower, <int>first)
            return whole, lower
        elif name == "GetSpatialAccuracy":
            braid_GetSpatialAccuracy(<braid_StepStatus>self.status, first, second, &real)
            return real
        else:
            return self.array(name, <int>first, <int>second)
        return whole

    cdef array(self, str name, int count, int level):
        """Up to `count` values. For times and estimates, one for each point of this rank."""
        cdef int upper, lower
        values = np.empty(count + 1)
        cdef double *first = address(values)
        if name == "GetRNorms":
            braid_StatusGetRNorms(self.status, &count, first)
        elif name == "GetLocalLyapExponents":
            braid_StatusGetLocalLyapExponents(self.status, first, &count)
        elif name == "GetAllErrorEst":
            braid_StatusGetAllErrorEst(self.status, first)
        elif name == "GetTimeValues":
            braid_StatusGetTIUL(self.status, &upper, &lower, level)
            braid_StatusGetTimeValues(self.status, &first, upper, lower, level)
        else:
            raise KeyError(name)
        return values[:count]
