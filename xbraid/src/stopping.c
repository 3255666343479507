#include "stopping.h"

#include <math.h>

#include "errors.h"

static const History *deciding_history(const Core *core) {
  return core->user.full_residual ? &core->progress.full_norms : &core->progress.norms;
}

static double deciding_norm(const Core *core) {
  return xb_norm_at(deciding_history(core), core->progress.iteration);
}

double xb_effective_tolerance(const Core *core) {
  double reference = deciding_history(core)->reference;
  bool scaled = core->options.relative && reference != XB_NO_NORM;
  return core->options.tolerance * (scaled ? reference : 1);
}

bool xb_has_diverged(const Core *core) {
  return xb_locks(core) ? isfinite(core->progress.blow_up) : !isfinite(deciding_norm(core));
}

bool xb_adjoint_has_diverged(const Core *core) {
  return core->progress.adjoint.differentiates && !isfinite(core->progress.adjoint.norm);
}

static bool adjoint_has_converged(const Core *core) {
  const AdjointOptions *options = &core->options.adjoint;
  const AdjointProgress *progress = &core->progress.adjoint;
  if (!progress->differentiates) return true;
  return progress->norm < options->tolerance * (options->relative ? progress->reference : 1);
}

bool xb_on_any_rank(const Core *core, bool flag) {
  double mine = flag, any;
  MPI_Allreduce(&mine, &any, 1, MPI_DOUBLE, MPI_MAX, core->comm.world);
  return any != 0;
}

bool xb_has_converged(const Core *core) {
  if (xb_locks(core)) return xb_is_settled(core) && !xb_has_diverged(core);
  double norm = deciding_norm(core);
  /* Stepping through a single level is exact, though no norm is below a relative 0. */
  bool exact = core->grids.count == 1 && !core->options.relax_coarsest && !core->grids.periodic;
  exact = exact && core->options.tolerance >= 0; /* a negative one asks for every iteration */
  /* Users turn the norms off to be rid of a reduction in every iteration. */
  if (!exact && !core->options.compute_norms) return false;
  bool small =
      norm != XB_NO_NORM && norm < xb_effective_tolerance(core) && adjoint_has_converged(core);
  return !xb_on_any_rank(core, !(exact || small) || !core->progress.fine_tolerance_tight);
}

bool xb_is_told_to_stop(const Core *core) {
  const Callbacks *user = &core->user;
  return user->stop_test && xb_on_any_rank(core, user->stop_test(user->app));
}

bool xb_gives_up(const Core *core) {
  const Callbacks *user = &core->user;
  bool diverged = xb_has_diverged(core) || xb_adjoint_has_diverged(core);
  if (!user->stop_test) return diverged;
  return xb_on_any_rank(core, user->stop_test(user->app) || diverged);
}

braid_Int braid_GetConvergence(braid_Core core, braid_Int *converged, braid_Real *norm,
                               braid_Real *tol) {
  *converged = core->progress.converged;
  *norm = xb_norm_at(deciding_history(core), core->progress.iteration - 1);
  *tol = xb_effective_tolerance(core);
  return xb_error_word;
}
