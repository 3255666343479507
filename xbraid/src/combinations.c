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
  if (!o->lock) return NULL;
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
  /* Nothing would reduce the error that the coarse mesh cannot see, nor would the norm show it. */
  if (o->richardson.extrapolate && user->coarsen &&
      xb_level_value(&o->sweeps, 0, o->sweeps.fallback) == 0)
    return "Richardson extrapolation with spatial coarsening needs FCF-relaxation on level 0";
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

const char *xb_combination_fault(const Options *options, const Callbacks *user) {
  const char *fault = delta_fault(options, user);
  if (!fault) fault = locking_fault(options, user);
  if (!fault) fault = richardson_fault(options, user);
  if (!fault) fault = storage_fault(options, user);
  if (!fault && xb_is_periodic(options) && options->steps == 0)
    fault = "a periodic problem needs at least one step";
  return fault;
}

const char *xb_combination_warning(const Options *options, const Callbacks *user, int levels) {
  if (xb_is_periodic(options) && xb_asks_for_stepping(options))
    return "With one level the steps go once from Init, so the result is not periodic.";
  if (!options->richardson.extrapolate) return NULL;
  if (levels == 1 && (xb_asks_for_stepping(options) || !options->refinement.on))
    return "Richardson extrapolation does nothing on one level.";
  if (user->coarsen || user->residual || user->full_residual)
    return "Richardson extrapolation may stall with spatial coarsening or a user residual.";
  return NULL;
}
