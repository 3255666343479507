#include "adjoint.h"

#include "errors.h"
#include "reverse.h"

void xb_reset_gradient(Core *core) {
  if (core->progress.adjoint.differentiates)
    XB_GUARDED(false, core->user.reset_gradient(core->user.app));
}

static void start_recording(Core *core) {
  if (core->progress.adjoint.differentiates && !core->tape->recording)
    xb_start_tape(core->tape, core->grids.levels);
}

void xb_open_adjoint(Core *core, bool first_solve) {
  if (!core->tape) return;
  core->progress.adjoint.differentiates = !core->options.adjoint.objective_only;
  if (core->has_gradient) xb_reset_gradient(core);
  core->has_gradient = true;
  if (first_solve && core->options.sequential_start) start_recording(core);
}

void xb_close_adjoint(Core *core) {
  if (core->tape) xb_clear_tape(core->tape);
}

void xb_begin_adjoint_iteration(Core *core) {
  if (!core->tape) return;
  core->progress.adjoint.takes_terms = true;
  core->progress.adjoint.sum = 0;
  start_recording(core);
}

/* The pass has a part in the next iterate only if it stores its F-points. */
void xb_prepare_access_pass(Core *core) {
  if (core->tape && !core->grids.levels->keeps_all) core->tape->recording = false;
}

/* Gives the results of the iteration the adjoints W. */
static braid_Vector *seed_adjoints(const Tape *tape, const Level *fine) {
  braid_Vector *adjoints = xb_resize(NULL, tape->variables, sizeof(braid_Vector));
  for (size_t n = 0; n < tape->variables; n++) adjoints[n] = NULL;
  for (size_t k = 0; k < tape->points; k++)
    if (tape->adjoints[k] && fine->u[k])
      xb_copy(&tape->plain, 1, &tape->adjoints[k], &adjoints[xb_variable(fine->u[k])->number]);
  return adjoints;
}

/* Puts `next` in the place of `old`, and returns the norm of the change. */
static double replace(const Space *space, braid_Vector *old, braid_Vector *next) {
  if (*old && *next) xb_sum(space, 1, 1, next, -1, old);
  braid_Vector change = *old ? *old : *next;
  double norm = change ? xb_norm(space, change) : 0;
  xb_free_run(space, 1, old);
  xb_swap(1, old, next);
  return norm;
}

/* As in XBraid, iteration 0 of a solve leaves the adjoints of F-points alone. */
static double update_adjoints(Core *core, braid_Vector *of_inputs) {
  const Level *fine = core->grids.levels;
  Tape *tape = core->tape;
  double total = 0;
  for (int k = 0; k < (int)tape->points; k++) {
    int i = fine->keeps_all ? fine->lower + k : (fine->first_c + k) * fine->factor;
    if (xb_is_given(fine, i) || (i % fine->factor && core->progress.iteration == 0)) continue;
    double change = replace(&tape->plain, &tape->adjoints[k], &of_inputs[k]);
    total = xb_accumulate_norm(core->options.temporal_norm, total, change);
  }
  return xb_reduce_norm(core->options.temporal_norm, total, core->comm.messages);
}

static void note_norm(AdjointProgress *progress, double norm) {
  progress->norm = norm;
  if (progress->reference == XB_NO_NORM && isfinite(norm)) progress->reference = norm ? norm : 1;
}

static void differentiate(Core *core, double sum) {
  const Callbacks *user = &core->user;
  Tape *tape = core->tape;
  double f_bar = 1;
  if (user->postprocess_diff) XB_GUARDED(false, user->postprocess_diff(user->app, sum, &f_bar));
  if (core->comm.time_rank != 0) xb_reset_gradient(core); /* so that its share counts once */
  braid_Vector *adjoints = seed_adjoints(tape, core->grids.levels);
  xb_reverse(core, adjoints, f_bar);
  if (core->grids.count > 1)
    note_norm(&core->progress.adjoint, update_adjoints(core, adjoints + 1));
  xb_free_run(&tape->plain, tape->variables, adjoints);
  free(adjoints);
}

void xb_end_adjoint_iteration(Core *core) {
  const Callbacks *user = &core->user;
  AdjointProgress *progress = &core->progress.adjoint;
  if (!core->tape) return;
  progress->takes_terms = false;
  double sum;
  MPI_Allreduce(&progress->sum, &sum, 1, MPI_DOUBLE, MPI_SUM, core->comm.messages);
  double objective = sum;
  if (user->postprocess) XB_GUARDED(false, user->postprocess(user->app, sum, &objective));
  progress->objective = objective;
  if (progress->differentiates) differentiate(core, sum);
}
