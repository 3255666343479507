/* The status classes of braid.hpp. Each method is the function of that name in braid_status.h. */
#ifndef BRAID_STATUS_HPP
#define BRAID_STATUS_HPP

#include "braid.h"

class BraidAccessStatus {
 public:
  BraidAccessStatus(braid_AccessStatus handle) : c_(handle) {}

  void GetT(braid_Real *t) { braid_AccessStatusGetT(c_, t); }
  void GetTIndex(braid_Int *index) { braid_AccessStatusGetTIndex(c_, index); }
  void GetLevel(braid_Int *level) { braid_AccessStatusGetLevel(c_, level); }
  void GetIter(braid_Int *iter) { braid_AccessStatusGetIter(c_, iter); }
  void GetNLevels(braid_Int *levels) { braid_AccessStatusGetNLevels(c_, levels); }
  void GetNRefine(braid_Int *refinements) { braid_AccessStatusGetNRefine(c_, refinements); }
  void GetNTPoints(braid_Int *last) { braid_AccessStatusGetNTPoints(c_, last); }
  void GetDone(braid_Int *done) { braid_AccessStatusGetDone(c_, done); }
  void GetCallingFunction(braid_Int *caller) { braid_AccessStatusGetCallingFunction(c_, caller); }
  void GetTILD(braid_Real *t, braid_Int *iter, braid_Int *level, braid_Int *done) {
    braid_AccessStatusGetTILD(c_, t, iter, level, done);
  }
  void GetWrapperTest(braid_Int *inside) { braid_AccessStatusGetWrapperTest(c_, inside); }
  void GetResidual(braid_Real *norm) { braid_AccessStatusGetResidual(c_, norm); }
  void GetDeltaRank(braid_Int *rank) { braid_AccessStatusGetDeltaRank(c_, rank); }
  void GetBasisVec(braid_Vector *vector, braid_Int index) {
    braid_AccessStatusGetBasisVec(c_, vector, index);
  }
  void GetSingleErrorEstAccess(braid_Real *estimate) {
    braid_AccessStatusGetSingleErrorEstAccess(c_, estimate);
  }

 private:
  braid_AccessStatus c_;
};

class BraidStepStatus {
 public:
  BraidStepStatus(braid_StepStatus handle) : c_(handle) {}

  void GetT(braid_Real *t) { braid_StepStatusGetT(c_, t); }
  void GetTIndex(braid_Int *index) { braid_StepStatusGetTIndex(c_, index); }
  void GetLevel(braid_Int *level) { braid_StepStatusGetLevel(c_, level); }
  void GetIter(braid_Int *iter) { braid_StepStatusGetIter(c_, iter); }
  void GetNLevels(braid_Int *levels) { braid_StepStatusGetNLevels(c_, levels); }
  void GetNRefine(braid_Int *refinements) { braid_StepStatusGetNRefine(c_, refinements); }
  void GetNTPoints(braid_Int *last) { braid_StepStatusGetNTPoints(c_, last); }
  void GetDone(braid_Int *done) { braid_StepStatusGetDone(c_, done); }
  void GetCallingFunction(braid_Int *caller) { braid_StepStatusGetCallingFunction(c_, caller); }
  void GetTstop(braid_Real *tstop) { braid_StepStatusGetTstop(c_, tstop); }
  void GetTstartTstop(braid_Real *tstart, braid_Real *tstop) {
    braid_StepStatusGetTstartTstop(c_, tstart, tstop);
  }
  void GetTIUL(braid_Int *upper, braid_Int *lower, braid_Int level) {
    braid_StepStatusGetTIUL(c_, upper, lower, level);
  }
  void GetTol(braid_Real *tol) { braid_StepStatusGetTol(c_, tol); }
  void GetRNorms(braid_Int *n, braid_Real *norms) { braid_StepStatusGetRNorms(c_, n, norms); }
  void GetOldFineTolx(braid_Real *tol) { braid_StepStatusGetOldFineTolx(c_, tol); }
  void SetOldFineTolx(braid_Real tol) { braid_StepStatusSetOldFineTolx(c_, tol); }
  void SetTightFineTolx(braid_Real tight) { braid_StepStatusSetTightFineTolx(c_, tight); }
  void SetRFactor(braid_Int factor) { braid_StepStatusSetRFactor(c_, factor); }
  void SetRSpace(braid_Int refine) { braid_StepStatusSetRSpace(c_, refine); }
  void GetDeltaRank(braid_Int *rank) { braid_StepStatusGetDeltaRank(c_, rank); }
  void GetBasisVec(braid_Vector *vector, braid_Int index) {
    braid_StepStatusGetBasisVec(c_, vector, index);
  }
  void GetSingleErrorEstStep(braid_Real *estimate) {
    braid_StepStatusGetSingleErrorEstStep(c_, estimate);
  }
  void GetSpatialAccuracy(braid_Real loose, braid_Real tight, braid_Real *tol) {
    braid_GetSpatialAccuracy(c_, loose, tight, tol);
  }

 private:
  braid_StepStatus c_;
};

class BraidSyncStatus {
 public:
  BraidSyncStatus(braid_SyncStatus handle) : c_(handle) {}

  void GetLevel(braid_Int *level) { braid_SyncStatusGetLevel(c_, level); }
  void GetIter(braid_Int *iter) { braid_SyncStatusGetIter(c_, iter); }
  void GetNLevels(braid_Int *levels) { braid_SyncStatusGetNLevels(c_, levels); }
  void GetNRefine(braid_Int *refinements) { braid_SyncStatusGetNRefine(c_, refinements); }
  void GetNTPoints(braid_Int *last) { braid_SyncStatusGetNTPoints(c_, last); }
  void GetDone(braid_Int *done) { braid_SyncStatusGetDone(c_, done); }
  void GetCallingFunction(braid_Int *caller) { braid_SyncStatusGetCallingFunction(c_, caller); }
  void GetTIUL(braid_Int *upper, braid_Int *lower, braid_Int level) {
    braid_SyncStatusGetTIUL(c_, upper, lower, level);
  }
  void GetTimeValues(braid_Real **t, braid_Int upper, braid_Int lower, braid_Int level) {
    braid_SyncStatusGetTimeValues(c_, t, upper, lower, level);
  }
  void GetProc(braid_Int *owner, braid_Int level, braid_Int index) {
    braid_SyncStatusGetProc(c_, owner, level, index);
  }
  void GetTComm(MPI_Comm *comm_t) { braid_SyncStatusGetTComm(c_, comm_t); }
  void GetNumErrorEst(braid_Int *count) { braid_SyncStatusGetNumErrorEst(c_, count); }
  void GetAllErrorEst(braid_Real *estimates) { braid_SyncStatusGetAllErrorEst(c_, estimates); }

 private:
  braid_SyncStatus c_;
};

class BraidCoarsenRefStatus {
 public:
  BraidCoarsenRefStatus(braid_CoarsenRefStatus handle) : c_(handle) {}

  void GetT(braid_Real *t) { braid_CoarsenRefStatusGetT(c_, t); }
  void GetTIndex(braid_Int *index) { braid_CoarsenRefStatusGetTIndex(c_, index); }
  void GetLevel(braid_Int *level) { braid_CoarsenRefStatusGetLevel(c_, level); }
  void GetIter(braid_Int *iter) { braid_CoarsenRefStatusGetIter(c_, iter); }
  void GetNLevels(braid_Int *levels) { braid_CoarsenRefStatusGetNLevels(c_, levels); }
  void GetNRefine(braid_Int *refinements) { braid_CoarsenRefStatusGetNRefine(c_, refinements); }
  void GetNTPoints(braid_Int *last) { braid_CoarsenRefStatusGetNTPoints(c_, last); }
  void GetFTprior(braid_Real *t) { braid_CoarsenRefStatusGetFTprior(c_, t); }
  void GetFTstop(braid_Real *t) { braid_CoarsenRefStatusGetFTstop(c_, t); }
  void GetCTprior(braid_Real *t) { braid_CoarsenRefStatusGetCTprior(c_, t); }
  void GetCTstop(braid_Real *t) { braid_CoarsenRefStatusGetCTstop(c_, t); }
  void GetTpriorTstop(braid_Real *t, braid_Real *fine_prior, braid_Real *fine_stop,
                      braid_Real *coarse_prior, braid_Real *coarse_stop) {
    braid_CoarsenRefStatusGetTpriorTstop(c_, t, fine_prior, fine_stop, coarse_prior, coarse_stop);
  }

 private:
  braid_CoarsenRefStatus c_;
};

class BraidObjectiveStatus {
 public:
  BraidObjectiveStatus(braid_ObjectiveStatus handle) : c_(handle) {}

  void GetT(braid_Real *t) { braid_ObjectiveStatusGetT(c_, t); }
  void GetTIndex(braid_Int *index) { braid_ObjectiveStatusGetTIndex(c_, index); }
  void GetLevel(braid_Int *level) { braid_ObjectiveStatusGetLevel(c_, level); }
  void GetIter(braid_Int *iter) { braid_ObjectiveStatusGetIter(c_, iter); }
  void GetNLevels(braid_Int *levels) { braid_ObjectiveStatusGetNLevels(c_, levels); }
  void GetNRefine(braid_Int *refinements) { braid_ObjectiveStatusGetNRefine(c_, refinements); }
  void GetNTPoints(braid_Int *last) { braid_ObjectiveStatusGetNTPoints(c_, last); }
  void GetTol(braid_Real *tol) { braid_ObjectiveStatusGetTol(c_, tol); }

 private:
  braid_ObjectiveStatus c_;
};

class BraidBufferStatus {
 public:
  BraidBufferStatus(braid_BufferStatus handle) : c_(handle) {}

  void GetMessageType(braid_Int *type) { braid_BufferStatusGetMessageType(c_, type); }
  void SetSize(braid_Int size) { braid_BufferStatusSetSize(c_, size); }
  void SetBasisSize(braid_Int size) { braid_BufferStatusSetBasisSize(c_, size); }

 private:
  braid_BufferStatus c_;
};

#endif
