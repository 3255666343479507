/* What a callback can ask and tell. A status is valid during its callback only.
 * Every query exists for braid_Status, to which any status may be cast. */
#ifndef BRAID_STATUS_H
#define BRAID_STATUS_H

#ifdef braid_SEQUENTIAL
#include "mpistubs.h"
#else
#include <mpi.h>
#endif

#include "braid_defs.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct _braid_Status_struct *braid_Status;
typedef struct _braid_AccessStatus_struct *braid_AccessStatus;
typedef struct _braid_StepStatus_struct *braid_StepStatus;
typedef struct _braid_SyncStatus_struct *braid_SyncStatus;
typedef struct _braid_CoarsenRefStatus_struct *braid_CoarsenRefStatus;
typedef struct _braid_BufferStatus_struct *braid_BufferStatus;
typedef struct _braid_ObjectiveStatus_struct *braid_ObjectiveStatus;

/* Values of GetCallingFunction. */
#define braid_ASCaller_FInterp 0
#define braid_ASCaller_FRestrict 1
#define braid_ASCaller_FRefine 2
#define braid_ASCaller_FAccess 3
#define braid_ASCaller_FRefine_AfterInitHier 4
#define braid_ASCaller_Drive_TopCycle 5
#define braid_ASCaller_FCRelax 6
#define braid_ASCaller_Drive_AfterInit 7
#define braid_ASCaller_BaseStep_diff 8
#define braid_ASCaller_ComputeFullRNorm 9
#define braid_ASCaller_FASResidual 10
#define braid_ASCaller_Residual 11
#define braid_ASCaller_InitGuess 12
#define braid_ASCaller_Warmup 13

/* Where the call stands. In a step, the time and the index are those of its start point; the
 * index counts on the current level. NTPoints is the last index of level 0. */
braid_Int braid_StatusGetT(braid_Status status, braid_Real *t);
braid_Int braid_StatusGetTIndex(braid_Status status, braid_Int *index);
braid_Int braid_StatusGetLevel(braid_Status status, braid_Int *level);
braid_Int braid_StatusGetIter(braid_Status status, braid_Int *iter);
braid_Int braid_StatusGetNLevels(braid_Status status, braid_Int *levels);
braid_Int braid_StatusGetNRefine(braid_Status status, braid_Int *refinements);
braid_Int braid_StatusGetNTPoints(braid_Status status, braid_Int *last);
braid_Int braid_StatusGetDone(braid_Status status, braid_Int *done);
braid_Int braid_StatusGetCallingFunction(braid_Status status, braid_Int *caller);
braid_Int braid_StatusGetTILD(braid_Status status, braid_Real *t, braid_Int *iter, braid_Int *level,
                              braid_Int *done);
braid_Int braid_StatusGetWrapperTest(braid_Status status, braid_Int *inside);
braid_Int braid_StatusGetTstop(braid_Status status, braid_Real *tstop);
braid_Int braid_StatusGetTstartTstop(braid_Status status, braid_Real *tstart, braid_Real *tstop);

/* The grids. CFactor is -1 on the coarsest level, Proc -1 outside the grid. GetTimeValues
 * writes time i to (*t)[i - first owned index]. */
braid_Int braid_StatusGetCFactor(braid_Status status, braid_Int *factor, braid_Int level);
braid_Int braid_StatusGetTIUL(braid_Status status, braid_Int *upper, braid_Int *lower,
                              braid_Int level);
braid_Int braid_StatusGetTimeValues(braid_Status status, braid_Real **t, braid_Int upper,
                                    braid_Int lower, braid_Int level);
braid_Int braid_StatusGetProc(braid_Status status, braid_Int *owner, braid_Int level,
                              braid_Int index);
braid_Int braid_StatusGetTComm(braid_Status status, MPI_Comm *comm_t);

/* Convergence. A solve does not stop on its tolerance while TightFineTolx is 0 on any rank. */
braid_Int braid_StatusGetResidual(braid_Status status, braid_Real *norm);
braid_Int braid_StatusGetTol(braid_Status status, braid_Real *tol);
braid_Int braid_StatusGetRNorms(braid_Status status, braid_Int *n, braid_Real *norms);
braid_Int braid_StatusGetOldFineTolx(braid_Status status, braid_Real *tol);
braid_Int braid_StatusSetOldFineTolx(braid_Status status, braid_Real tol);
braid_Int braid_StatusSetTightFineTolx(braid_Status status, braid_Real tight);

/* Requests for refinement, which have no effect while it is off. A step of level 0 has itself
 * split into `factor` steps: equal ones, or with the first factor - 1 sizes given. */
braid_Int braid_StatusSetRFactor(braid_Status status, braid_Real factor);
braid_Int braid_StatusSetRefinementDtValues(braid_Status status, braid_Real factor, braid_Real *dt);
braid_Int braid_StatusSetRSpace(braid_Status status, braid_Real refine);

/* Richardson error estimates, -1 where there is none: at the end of this step; at this point; and
 * at each point that this rank owns on level 0. */
braid_Int braid_StatusGetSingleErrorEstStep(braid_Status status, braid_Real *estimate);
braid_Int braid_StatusGetSingleErrorEstAccess(braid_Status status, braid_Real *estimate);
braid_Int braid_StatusGetNumErrorEst(braid_Status status, braid_Int *count);
braid_Int braid_StatusGetAllErrorEst(braid_Status status, braid_Real *estimates);

/* In SCoarsen and SRefine: the times before and after the point on the fine and the coarse level,
 * or its own past an end. Level is then the finer level, and TIndex counts on the coarser. */
braid_Int braid_StatusGetFTprior(braid_Status status, braid_Real *t);
braid_Int braid_StatusGetFTstop(braid_Status status, braid_Real *t);
braid_Int braid_StatusGetCTprior(braid_Status status, braid_Real *t);
braid_Int braid_StatusGetCTstop(braid_Status status, braid_Real *t);
braid_Int braid_StatusGetTpriorTstop(braid_Status status, braid_Real *t, braid_Real *fine_prior,
                                     braid_Real *fine_stop, braid_Real *coarse_prior,
                                     braid_Real *coarse_stop);

/* Delta correction. A step that sees a rank above 0 multiplies each basis vector, in place, by
 * its Jacobian. Local exponents are the log growth over one C-interval, not divided by time. */
braid_Int braid_StatusGetDeltaRank(braid_Status status, braid_Int *rank);
braid_Int braid_StatusGetBasisVec(braid_Status status, braid_Vector *vector, braid_Int index);
braid_Int braid_StatusGetLocalLyapExponents(braid_Status status, braid_Real *exponents,
                                            braid_Int *n);

/* Messages. Their type is 1 while points move after a refinement, else 0. Sizes are in bytes. */
braid_Int braid_StatusGetMessageType(braid_Status status, braid_Int *type);
braid_Int braid_StatusSetSize(braid_Status status, braid_Real size);
braid_Int braid_StatusSetBasisSize(braid_Status status, braid_Real size);

/* The same for braid_AccessStatus. */
braid_Int braid_AccessStatusGetT(braid_AccessStatus status, braid_Real *t);
braid_Int braid_AccessStatusGetTIndex(braid_AccessStatus status, braid_Int *index);
braid_Int braid_AccessStatusGetLevel(braid_AccessStatus status, braid_Int *level);
braid_Int braid_AccessStatusGetIter(braid_AccessStatus status, braid_Int *iter);
braid_Int braid_AccessStatusGetNLevels(braid_AccessStatus status, braid_Int *levels);
braid_Int braid_AccessStatusGetNRefine(braid_AccessStatus status, braid_Int *refinements);
braid_Int braid_AccessStatusGetNTPoints(braid_AccessStatus status, braid_Int *last);
braid_Int braid_AccessStatusGetDone(braid_AccessStatus status, braid_Int *done);
braid_Int braid_AccessStatusGetCallingFunction(braid_AccessStatus status, braid_Int *caller);
braid_Int braid_AccessStatusGetTILD(braid_AccessStatus status, braid_Real *t, braid_Int *iter,
                                    braid_Int *level, braid_Int *done);
braid_Int braid_AccessStatusGetWrapperTest(braid_AccessStatus status, braid_Int *inside);
braid_Int braid_AccessStatusGetCFactor(braid_AccessStatus status, braid_Int *factor,
                                       braid_Int level);
braid_Int braid_AccessStatusGetResidual(braid_AccessStatus status, braid_Real *norm);
braid_Int braid_AccessStatusGetDeltaRank(braid_AccessStatus status, braid_Int *rank);
braid_Int braid_AccessStatusGetBasisVec(braid_AccessStatus status, braid_Vector *vector,
                                        braid_Int index);
braid_Int braid_AccessStatusGetLocalLyapExponents(braid_AccessStatus status, braid_Real *exponents,
                                                  braid_Int *n);
braid_Int braid_AccessStatusGetSingleErrorEstAccess(braid_AccessStatus status,
                                                    braid_Real *estimate);

/* The same for braid_StepStatus. */
braid_Int braid_StepStatusGetT(braid_StepStatus status, braid_Real *t);
braid_Int braid_StepStatusGetTIndex(braid_StepStatus status, braid_Int *index);
braid_Int braid_StepStatusGetLevel(braid_StepStatus status, braid_Int *level);
braid_Int braid_StepStatusGetIter(braid_StepStatus status, braid_Int *iter);
braid_Int braid_StepStatusGetNLevels(braid_StepStatus status, braid_Int *levels);
braid_Int braid_StepStatusGetNRefine(braid_StepStatus status, braid_Int *refinements);
braid_Int braid_StepStatusGetNTPoints(braid_StepStatus status, braid_Int *last);
braid_Int braid_StepStatusGetDone(braid_StepStatus status, braid_Int *done);
braid_Int braid_StepStatusGetCallingFunction(braid_StepStatus status, braid_Int *caller);
braid_Int braid_StepStatusGetTstop(braid_StepStatus status, braid_Real *tstop);
braid_Int braid_StepStatusGetTstartTstop(braid_StepStatus status, braid_Real *tstart,
                                         braid_Real *tstop);
braid_Int braid_StepStatusGetCFactor(braid_StepStatus status, braid_Int *factor, braid_Int level);
braid_Int braid_StepStatusGetTIUL(braid_StepStatus status, braid_Int *upper, braid_Int *lower,
                                  braid_Int level);
braid_Int braid_StepStatusGetTol(braid_StepStatus status, braid_Real *tol);
braid_Int braid_StepStatusGetRNorms(braid_StepStatus status, braid_Int *n, braid_Real *norms);
braid_Int braid_StepStatusGetOldFineTolx(braid_StepStatus status, braid_Real *tol);
braid_Int braid_StepStatusSetOldFineTolx(braid_StepStatus status, braid_Real tol);
braid_Int braid_StepStatusSetTightFineTolx(braid_StepStatus status, braid_Real tight);
braid_Int braid_StepStatusSetRFactor(braid_StepStatus status, braid_Real factor);
braid_Int braid_StepStatusSetRSpace(braid_StepStatus status, braid_Real refine);
braid_Int braid_StepStatusGetDeltaRank(braid_StepStatus status, braid_Int *rank);
braid_Int braid_StepStatusGetBasisVec(braid_StepStatus status, braid_Vector *vector,
                                      braid_Int index);
braid_Int braid_StepStatusGetSingleErrorEstStep(braid_StepStatus status, braid_Real *estimate);

/* The same for braid_SyncStatus. */
braid_Int braid_SyncStatusGetLevel(braid_SyncStatus status, braid_Int *level);
braid_Int braid_SyncStatusGetIter(braid_SyncStatus status, braid_Int *iter);
braid_Int braid_SyncStatusGetNLevels(braid_SyncStatus status, braid_Int *levels);
braid_Int braid_SyncStatusGetNRefine(braid_SyncStatus status, braid_Int *refinements);
braid_Int braid_SyncStatusGetNTPoints(braid_SyncStatus status, braid_Int *last);
braid_Int braid_SyncStatusGetDone(braid_SyncStatus status, braid_Int *done);
braid_Int braid_SyncStatusGetCallingFunction(braid_SyncStatus status, braid_Int *caller);
braid_Int braid_SyncStatusGetTIUL(braid_SyncStatus status, braid_Int *upper, braid_Int *lower,
                                  braid_Int level);
braid_Int braid_SyncStatusGetTimeValues(braid_SyncStatus status, braid_Real **t, braid_Int upper,
                                        braid_Int lower, braid_Int level);
braid_Int braid_SyncStatusGetProc(braid_SyncStatus status, braid_Int *owner, braid_Int level,
                                  braid_Int index);
braid_Int braid_SyncStatusGetTComm(braid_SyncStatus status, MPI_Comm *comm_t);
braid_Int braid_SyncStatusGetNumErrorEst(braid_SyncStatus status, braid_Int *count);
braid_Int braid_SyncStatusGetAllErrorEst(braid_SyncStatus status, braid_Real *estimates);

/* The same for braid_BufferStatus. */
braid_Int braid_BufferStatusGetTIndex(braid_BufferStatus status, braid_Int *index);
braid_Int braid_BufferStatusGetLevel(braid_BufferStatus status, braid_Int *level);
braid_Int braid_BufferStatusGetMessageType(braid_BufferStatus status, braid_Int *type);
braid_Int braid_BufferStatusSetSize(braid_BufferStatus status, braid_Real size);
braid_Int braid_BufferStatusSetBasisSize(braid_BufferStatus status, braid_Real size);

/* The same for braid_CoarsenRefStatus. */
braid_Int braid_CoarsenRefStatusGetT(braid_CoarsenRefStatus status, braid_Real *t);
braid_Int braid_CoarsenRefStatusGetTIndex(braid_CoarsenRefStatus status, braid_Int *index);
braid_Int braid_CoarsenRefStatusGetLevel(braid_CoarsenRefStatus status, braid_Int *level);
braid_Int braid_CoarsenRefStatusGetIter(braid_CoarsenRefStatus status, braid_Int *iter);
braid_Int braid_CoarsenRefStatusGetNLevels(braid_CoarsenRefStatus status, braid_Int *levels);
braid_Int braid_CoarsenRefStatusGetNRefine(braid_CoarsenRefStatus status, braid_Int *refinements);
braid_Int braid_CoarsenRefStatusGetNTPoints(braid_CoarsenRefStatus status, braid_Int *last);
braid_Int braid_CoarsenRefStatusGetFTprior(braid_CoarsenRefStatus status, braid_Real *t);
braid_Int braid_CoarsenRefStatusGetFTstop(braid_CoarsenRefStatus status, braid_Real *t);
braid_Int braid_CoarsenRefStatusGetCTprior(braid_CoarsenRefStatus status, braid_Real *t);
braid_Int braid_CoarsenRefStatusGetCTstop(braid_CoarsenRefStatus status, braid_Real *t);
braid_Int braid_CoarsenRefStatusGetTpriorTstop(braid_CoarsenRefStatus status, braid_Real *t,
                                               braid_Real *fine_prior, braid_Real *fine_stop,
                                               braid_Real *coarse_prior, braid_Real *coarse_stop);

/* The same for braid_ObjectiveStatus. */
braid_Int braid_ObjectiveStatusGetT(braid_ObjectiveStatus status, braid_Real *t);
braid_Int braid_ObjectiveStatusGetTIndex(braid_ObjectiveStatus status, braid_Int *index);
braid_Int braid_ObjectiveStatusGetLevel(braid_ObjectiveStatus status, braid_Int *level);
braid_Int braid_ObjectiveStatusGetIter(braid_ObjectiveStatus status, braid_Int *iter);
braid_Int braid_ObjectiveStatusGetNLevels(braid_ObjectiveStatus status, braid_Int *levels);
braid_Int braid_ObjectiveStatusGetNRefine(braid_ObjectiveStatus status, braid_Int *refinements);
braid_Int braid_ObjectiveStatusGetNTPoints(braid_ObjectiveStatus status, braid_Int *last);
braid_Int braid_ObjectiveStatusGetTol(braid_ObjectiveStatus status, braid_Real *tol);

#ifdef __cplusplus
}
#endif

#endif
