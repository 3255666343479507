#include "combinations.h"

static const char *delta_fault(const Options *o, const Callbacks *user) {
  if (!o->delta.rank) return NULL;
  if (user->residual) return "Delta correction cannot be combined with a Residual callback";
  if (user->shell_init) return "Delta correction cannot be combined with shell vectors";
  if (xb_uses_richardson(o))
    return "Delta correction cannot be combined with Richardson extrapolation or error estimates";
  if (xb_changes_mesh(user) && o->delta.defer_level == 0)
    return "with spatial coarsening, Delta correction must be deferred to level 1 or beyond";
  return NULL;
}

static const char *locking_fault(const Options *o, const Callbacks *user) {
  if (!o->lock && !o->increments) return NULL;
  if (xb_changes_mesh(user)) return "prefix locking cannot be combined with spatial coarsening";
  if (user->shell_init) return "prefix locking cannot be combined with shell vectors";
  if (o->refinement.on) return "prefix locking cannot be combined with refinement";
  if (xb_is_periodic(o)) return "prefix locking cannot be combined with a periodic problem";
  if (xb_uses_richardson(o))
    return "prefix locking cannot be combined with Richardson extrapolation or error estimates";
  return NULL;
}

static const char *richardson_fault(const Options *o, const Callbacks *user) {
  if (!xb_uses_richardson(o)) return NULL;
  if (xb_level_value(&o->factor, 0, o->factor.fallback) < 2)
    return "Richardson extrapolation and error estimates need a coarsening factor of 2 or more";
  /* The norm is then that of level 1 alone, where a coarser mesh hides part of the error and a
   * Residual may weight the two results in any way. Only C-relaxation would bring that to light. */
  if (o->richardson.extrapolate && (user->coarsen || user->residual) &&
      xb_level_value(&o->sweeps, 0, o->sweeps.fallback) == 0)
    return "Richardson extrapolation with spatial coarsening or a Residual callback needs "
           "FCF-relaxation on level 0";
  return NULL;
}

static const char *storage_fault(const Options *o, const Callbacks *user) {
  if (user->fused.copy && (xb_changes_mesh(user) || user->shell_init))
    return "the fused copy needs vectors of one shape, so it cannot be combined with spatial "
           "coarsening or shell vectors";
  if (user->shell_init && o->storage == -2)
    return "shell vectors cannot be combined with storage -2, where ustop is always u";
  return NULL;
}

static const char *adjoint_fault(const Options *o, const Callbacks *user) {
  if (!o->adjoint.on) return NULL;
  if (!(user->objective && user->sum && user->norm))
    return "an adjoint needs the ObjectiveT, Sum and SpatialNorm callbacks";
  if (!o->adjoint.objective_only &&
      !(user->objective_diff && user->step_diff && user->reset_gradient))
    return "a gradient needs the ObjectiveTDiff, StepDiff and ResetGradient callbacks";
  if (user->residual)
    return "an adjoint cannot be combined with a Residual callback, which has no derivative";
  if (xb_changes_mesh(user))
    return "an adjoint cannot be combined with spatial coarsening, which has no derivative";
  if (user->shell_init)
    return "an adjoint cannot be combined with shell vectors, which have no derivative";
  if (o->refinement.on)
    return "an adjoint cannot be combined with refinement, which has no derivative";
  if (o->delta.rank)
    return "an adjoint cannot be combined with Delta correction, which would need second "
           "derivatives";
  if (xb_is_periodic(o))
    return "an adjoint cannot be combined with a periodic problem: it takes point 0 as given";
  if (o->lock || o->increments)
    return "an adjoint cannot be combined with prefix locking or increments, which are not "
           "differentiated";
  return NULL;
}

const char *xb_combination_fault(const Options *options, const Callbacks *user) {
  const char *fault = adjoint_fault(options, user);
  if (!fault) fault = delta_fault(options, user);
  if (!fault) fault = locking_fault(options, user);
  if (!fault) fault = richardson_fault(options, user);
  if (!fault) fault = storage_fault(options, user);
  if (!fault && xb_is_periodic(options) && options->steps == 0)
    fault = "a periodic problem needs at least one step";
  return fault;
}

static bool never_relaxes(const Options *options, const Hierarchy *grids) {
  for (int level = 0; level < grids->count; level++)
    if (xb_sweeps_on(grids, options, level) > 0) return false;
  return grids->count > 1;
}

const char *xb_combination_warning(const Options *options, const Callbacks *user,
                                   const Hierarchy *grids) {
  if (xb_is_periodic(options) && xb_asks_for_stepping(options))
    return "With one level the steps go once from Init, so the result is not periodic.";
  if (grids->periodic && never_relaxes(options, grids))
    return "With F-relaxation on every level, nothing moves the start of the period.";
  if (!options->richardson.extrapolate) return NULL;
  if (grids->count == 1 && (xb_asks_for_stepping(options) || !options->refinement.on))
    return "Richardson extrapolation does nothing on one level.";
  if (user->coarsen || user->residual || user->full_residual)
    return "Richardson extrapolation may stall with spatial coarsening or a user residual.";
  return NULL;
}
