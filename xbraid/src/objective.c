#include "objective.h"

#include <float.h>

#include "tape.h"

static bool is_in_window(const AdjointOptions *window, double t) {
  return window->start <= t && t <= window->stop;
}

/* The last point counts as tstop, if only rounding has moved it. */
static bool has_term(const Options *options, const Level *fine, int i) {
  double t = xb_time(fine, i);
  double rounding =
      (fine->last + 1.0) * DBL_EPSILON * fmax(fabs(options->tstart), fabs(options->tstop));
  bool at_tstop = i == fine->last && fabs(t - options->tstop) <= rounding;
  return is_in_window(&options->adjoint, t) ||
         (at_tstop && is_in_window(&options->adjoint, options->tstop));
}

void xb_take_term(const Walker *walker, int i, braid_Vector u) {
  Core *core = walker->core;
  if (xb_is_abandoned() || !has_term(&core->options, walker->level, i)) return;
  Status status = {
      .core = core, .caller = walker->caller, .index = i, .t = xb_time(walker->level, i)};
  double term = 0;
  xb_record_term(core->tape, &status, u);
  XB_GUARDED(false, core->user.objective(core->user.app, xb_variable(u)->base.userVector,
                                         (braid_ObjectiveStatus)&status, &term));
  core->progress.adjoint.sum += term;
}
