/* The status functions by which a step asks for refinement. */
#include "core.h"
#include "errors.h"

/* Looking at the solution must not change the grid. */
static bool is_heard(const Status *status) {
  return status->core && status->core->requests.splits && status->caller != braid_ASCaller_FAccess;
}

/* NULL unless this is one step of level 0; Richardson's long steps are on that level too. */
static Split *split_for(const Status *status) {
  if (!is_heard(status) || status->level != 0) return NULL;
  const Level *fine = status->core->grids.levels;
  int i = status->index + 1;
  if (i < fine->lower || i > fine->upper || status->tstop != xb_arrival_time(fine, i)) return NULL;
  return &status->core->requests.splits[i - fine->lower];
}

/* The sizes stay, since programs set the factor once more after they have given them. */
braid_Int braid_StatusSetRFactor(braid_Status status, braid_Real factor) {
  Split *split = split_for(status);
  if (split) split->factor = factor >= INT_MAX ? INT_MAX : factor >= 1 ? (int)factor : 0;
  return xb_error_word;
}

braid_Int braid_StatusSetRefinementDtValues(braid_Status status, braid_Real factor,
                                            braid_Real *dt) {
  Split *split = split_for(status);
  if (!split) return xb_error_word;
  braid_StatusSetRFactor(status, factor);
  split->sized = dt && split->factor > 1 ? split->factor - 1 : 0;
  if (split->sized) {
    split->sizes = xb_resize(split->sizes, split->sized, sizeof(double));
    memcpy(split->sizes, dt, split->sized * sizeof(double));
  }
  return xb_error_word;
}

braid_Int braid_StatusSetRSpace(braid_Status status, braid_Real refine) {
  if (is_heard(status) && refine != 0) status->core->requests.in_space = true;
  return xb_error_word;
}
