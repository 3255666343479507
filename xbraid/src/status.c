/* The status queries, in their generic form. */
#include <math.h>

#include "core.h"
#include "errors.h"

/* A wrapper check has no core, so its statuses answer as those of one that has not run. */
static Core *core_of(const Status *status) {
  static Core idle = {.progress.old_fine_tolerance = -1};
  return status->core ? status->core : &idle;
}

#define GETTER(Name, Type, value)                                      \
  braid_Int braid_StatusGet##Name(braid_Status status, Type *result) { \
    (void)status;                                                      \
    *result = (value);                                                 \
    return xb_error_word;                                              \
  }

GETTER(T, braid_Real, status->t)
GETTER(Tstop, braid_Real, status->tstop)
GETTER(TIndex, braid_Int, status->index)
GETTER(Level, braid_Int, status->level)
GETTER(CallingFunction, braid_Int, status->caller)
GETTER(DeltaRank, braid_Int, status->rank)
GETTER(Iter, braid_Int, core_of(status)->progress.iteration)
GETTER(Done, braid_Int, core_of(status)->progress.closing)
GETTER(OldFineTolx, braid_Real, core_of(status)->progress.old_fine_tolerance)
GETTER(Residual, braid_Real,
       xb_norm_at(&core_of(status)->progress.norms, core_of(status)->progress.iteration))
GETTER(NLevels, braid_Int, core_of(status)->grids.count)
GETTER(NTPoints, braid_Int, xb_last_index(core_of(status)))
GETTER(Tol, braid_Real, core_of(status)->options.tolerance)
GETTER(TComm, MPI_Comm, core_of(status)->comm.time)
GETTER(NRefine, braid_Int, core_of(status)->progress.refinements)
GETTER(MessageType, braid_Int, status->message_type)
GETTER(WrapperTest, braid_Int, !status->core)
GETTER(FTprior, braid_Real, status->neighbours ? status->neighbours->fine_prior : status->t)
GETTER(FTstop, braid_Real, status->neighbours ? status->neighbours->fine_stop : status->t)
GETTER(CTprior, braid_Real, status->neighbours ? status->neighbours->coarse_prior : status->t)
GETTER(CTstop, braid_Real, status->neighbours ? status->neighbours->coarse_stop : status->t)

braid_Int braid_StatusGetTpriorTstop(braid_Status status, braid_Real *t, braid_Real *fine_prior,
                                     braid_Real *fine_stop, braid_Real *coarse_prior,
                                     braid_Real *coarse_stop) {
  braid_StatusGetT(status, t);
  braid_StatusGetFTprior(status, fine_prior);
  braid_StatusGetFTstop(status, fine_stop);
  braid_StatusGetCTprior(status, coarse_prior);
  return braid_StatusGetCTstop(status, coarse_stop);
}

braid_Int braid_StatusGetTILD(braid_Status status, braid_Real *t, braid_Int *iter, braid_Int *level,
                              braid_Int *done) {
  braid_StatusGetT(status, t);
  braid_StatusGetIter(status, iter);
  braid_StatusGetLevel(status, level);
  return braid_StatusGetDone(status, done);
}

braid_Int braid_StatusGetTstartTstop(braid_Status status, braid_Real *tstart, braid_Real *tstop) {
  *tstart = status->t;
  *tstop = status->tstop;
  return xb_error_word;
}

static const Level *find_level(const Status *status, int level) {
  const Hierarchy *grids = &core_of(status)->grids;
  return level >= 0 && level < grids->count ? &grids->levels[level] : NULL;
}

braid_Int braid_StatusGetCFactor(braid_Status status, braid_Int *factor, braid_Int level) {
  const Level *grid = find_level(status, level);
  *factor = grid && !grid->coarsest ? grid->factor : -1;
  return xb_error_word;
}

braid_Int braid_StatusGetTIUL(braid_Status status, braid_Int *upper, braid_Int *lower,
                              braid_Int level) {
  const Level *grid = find_level(status, level);
  *upper = grid ? grid->upper : -1;
  *lower = grid ? grid->lower : 0;
  if (grid || !status->core) return xb_error_word; /* a wrapper check owns no points */
  return xb_complain(braid_ERROR_ARG, "there is no level %d", level);
}

braid_Int braid_StatusGetTimeValues(braid_Status status, braid_Real **t, braid_Int upper,
                                    braid_Int lower, braid_Int level) {
  const Level *grid = find_level(status, level);
  if (!grid || (lower <= upper && (lower < grid->lower || upper > grid->upper)))
    return xb_complain(braid_ERROR_ARG, "this rank does not own points %d to %d of level %d", lower,
                       upper, level);
  for (int i = lower; i <= upper; i++) (*t)[i - grid->lower] = xb_time(grid, i);
  return xb_error_word;
}

braid_Int braid_StatusGetProc(braid_Status status, braid_Int *owner, braid_Int level,
                              braid_Int index) {
  const Hierarchy *grids = &core_of(status)->grids;
  *owner = xb_owner(grids, level, index);
  if (grids->reverted && *owner >= 0) *owner = grids->time_ranks - 1 - *owner;
  return xb_error_word;
}

braid_Int braid_StatusGetRNorms(braid_Status status, braid_Int *n, braid_Real *norms) {
  return braid_GetRNorms(core_of(status), n, norms);
}

braid_Int braid_StatusSetOldFineTolx(braid_Status status, braid_Real tol) {
  core_of(status)->progress.old_fine_tolerance = tol;
  return xb_error_word;
}

braid_Int braid_StatusSetTightFineTolx(braid_Status status, braid_Real tight) {
  core_of(status)->progress.fine_tolerance_tight = tight == 1;
  return xb_error_word;
}

braid_Int braid_StatusGetBasisVec(braid_Status status, braid_Vector *vector, braid_Int index) {
  *vector = index >= 0 && index < status->rank ? status->basis[index] : NULL;
  return xb_error_word;
}

braid_Int braid_StatusGetLocalLyapExponents(braid_Status status, braid_Real *exponents,
                                            braid_Int *n) {
  int first = xb_select_range(status->exponent_count, n);
  for (int i = 0; i < *n; i++) exponents[i] = status->lengths ? log(status->lengths[first + i]) : 0;
  return xb_error_word;
}

/* Out of range becomes -1, the mark of no valid size. */
static int as_bytes(double size) { return size >= 0 && size <= INT_MAX ? (int)size : -1; }

braid_Int braid_StatusSetSize(braid_Status status, braid_Real size) {
  status->size = as_bytes(size);
  return xb_error_word;
}

braid_Int braid_StatusSetBasisSize(braid_Status status, braid_Real size) {
  status->basis_size = as_bytes(size);
  return xb_error_word;
}
