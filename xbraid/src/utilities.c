/* Helpers for users' programs, which the solver itself does not need. */
#include <math.h>

#include "core.h"
#include "errors.h"

braid_Int braid_SplitCommworld(const MPI_Comm *comm_world, braid_Int px, MPI_Comm *comm_x,
                               MPI_Comm *comm_t) {
  if (px < 1) return xb_complain(braid_ERROR_ARG, "cannot put %d ranks in space", px);
  int rank;
  MPI_Comm_rank(*comm_world, &rank);
  MPI_Comm_split(*comm_world, rank / px, rank, comm_x);
  MPI_Comm_split(*comm_world, rank % px, rank, comm_t);
  return xb_error_word;
}

braid_Int braid_Rand(void) {
  static unsigned state = 1;
  state = 1103515245u * state + 12345u;
  return (int)(state / 65536 % 32768);
}

static double norm_or(const History *history, int iteration, int otherwise) {
  double norm = xb_norm_at(history, iteration);
  return norm != XB_NO_NORM ? norm : xb_norm_at(history, otherwise);
}

static double fine_tolerance(const Core *core, double loose, double tight) {
  const Progress *progress = &core->progress;
  double first = norm_or(&progress->norms, 0, 1);
  if (first == XB_NO_NORM) return loose;
  double latest = norm_or(&progress->norms, progress->iteration, progress->iteration - 1);
  double gained = -log10(latest / first), wanted = -log10(core->options.tolerance / first);
  /* Written so that a first norm of 0, which makes both NaN, counts as converged. */
  if (!(gained < 7 * wanted / 8)) return tight;
  double tol = pow(10, log10(loose) + gained / wanted * (log10(tight) - log10(loose)));
  return progress->old_fine_tolerance > 0 ? fmin(tol, progress->old_fine_tolerance) : tol;
}

braid_Int braid_GetSpatialAccuracy(braid_StepStatus step_status, braid_Real loose, braid_Real tight,
                                   braid_Real *tol) {
  const Status *status = (const Status *)step_status;
  bool fine = status->core && status->level == 0;
  *tol = fine ? fine_tolerance(status->core, loose, tight) : loose;
  if (fine) {
    status->core->progress.old_fine_tolerance = *tol;
    status->core->progress.fine_tolerance_tight = *tol == tight;
  }
  return xb_error_word;
}
