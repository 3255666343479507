#include "options.h"

#include <math.h>

#include "errors.h"

Options xb_default_options(double tstart, double tstop, int steps) {
  return (Options){
      .tstart = tstart,
      .tstop = tstop,
      .steps = steps,
      .max_levels = 30,
      .min_coarse = 2,
      .storage = -1,
      .factor.fallback = 2,
      .sweeps.fallback = 1,
      .weight.fallback = 1,
      .skip = true,
      .f_cycle_count = -1,
      .v_cycles_per_level = 1,
      .tolerance = 1e-9,
      .relative = true,
      .compute_norms = true,
      .max_iterations = 100,
      .temporal_norm = XB_NORM_EUCLIDEAN,
      .access_level = 1,
      .print_level = 2,
      .file_level = 1,
      .refinement = {.most = 200, .cutoff = INT_MAX},
      .richardson.order = 2,
  };
}

void xb_free_options(Options *options) {
  free(options->factor.own);
  free(options->sweeps.own);
  free(options->weight.own);
}

static struct LevelValue *find(const PerLevel *setting, int level) {
  for (int i = 0; i < setting->count; i++)
    if (setting->own[i].level == level) return &setting->own[i];
  return NULL;
}

void xb_set_for_level(PerLevel *setting, int level, double value) {
  if (level == -1) {
    setting->fallback = value;
    return;
  }
  struct LevelValue *entry = find(setting, level);
  if (!entry) {
    setting->own = xb_resize(setting->own, setting->count + 1, sizeof *entry);
    entry = &setting->own[setting->count++];
  }
  *entry = (struct LevelValue){level, value};
}

void xb_unset_for_level(PerLevel *setting, int level) {
  struct LevelValue *entry = find(setting, level);
  if (entry) *entry = setting->own[--setting->count];
}

double xb_level_value(const PerLevel *setting, int level, double fallback) {
  const struct LevelValue *entry = find(setting, level);
  return entry ? entry->value : fallback;
}

bool xb_is_one_everywhere(const PerLevel *setting) {
  for (int i = 0; i < setting->count; i++)
    if (setting->own[i].value != 1) return false;
  return setting->fallback == 1;
}

static bool all_at_least(const PerLevel *setting, double least) {
  for (int i = -1; i < setting->count; i++) {
    double value = i < 0 ? setting->fallback : setting->own[i].value;
    if (!isfinite(value) || value < least) return false;
  }
  return true;
}

static const char *grid_fault(const Options *o) {
  if (o->steps < 0 || o->steps == INT_MAX) return "ntime must be from 0 to INT_MAX - 1";
  if (!isfinite(o->tstart) || !isfinite(o->tstop)) return "tstart and tstop must be finite";
  if (o->max_levels < 1) return "the number of levels must be at least 1";
  if (!all_at_least(&o->factor, 1)) return "a coarsening factor must be at least 1";
  return NULL;
}

static const char *iteration_fault(const Options *o) {
  if (!all_at_least(&o->sweeps, 0)) return "the number of relaxation sweeps cannot be negative";
  if (!all_at_least(&o->weight, -INFINITY)) return "a relaxation weight must be finite";
  if (o->f_cycles && o->v_cycles_per_level < 0)
    return "the number of V-cycles per level of an F-cycle cannot be negative";
  if (isnan(o->tolerance)) return "the tolerance cannot be NaN";
  if (isnan(o->adjoint.tolerance)) return "the adjoint tolerance cannot be NaN";
  if (isnan(o->adjoint.start) || isnan(o->adjoint.stop))
    return "the window of the objective cannot be NaN";
  if (o->temporal_norm < XB_NORM_SUM || o->temporal_norm > XB_NORM_MAXIMUM)
    return "the temporal norm must be 1 (sum), 2 (Euclidean) or 3 (maximum)";
  if (xb_uses_richardson(o) && o->richardson.order < 2)
    return "the local order for Richardson extrapolation must be at least 2";
  return NULL;
}

static const char *delta_fault(const DeltaOptions *delta, const Callbacks *user) {
  if (delta->rank < 0) return "the rank of the Delta correction cannot be negative";
  if ((1.0 + delta->rank) * (1.0 + delta->rank) > INT_MAX)
    return "the rank of the Delta correction must be below 46340";
  if (delta->rank && !(user->init_basis && user->inner_prod))
    return "Delta correction needs the InitBasis and InnerProd callbacks";
  return NULL;
}

static const char *callback_fault(const Callbacks *user) {
  if (!(user->step && user->init && user->clone && user->free))
    return "the Step, Init, Clone and Free callbacks cannot be NULL";
  if (!user->buf_alloc != !user->buf_free) return "BufAlloc and BufFree must be given together";
  if (!user->shell_init != !user->shell_clone || !user->shell_init != !user->shell_free)
    return "SInit, SClone and SFree must be given together";
  return NULL;
}

static const char *locking_fault(const Options *o, const Callbacks *user) {
  if ((o->lock || o->increments) && (user->residual || user->full_residual))
    return "prefix locking cannot be combined with a Residual or FullRNormRes callback";
  if (o->lock && !o->compute_norms) return "prefix locking needs the residual norms";
  return NULL;
}

const char *xb_options_fault(const Options *options, const Callbacks *user) {
  const char *fault = grid_fault(options);
  if (!fault) fault = iteration_fault(options);
  if (!fault) fault = delta_fault(&options->delta, user);
  if (!fault) fault = callback_fault(user);
  if (!fault) fault = locking_fault(options, user);
  return fault;
}
