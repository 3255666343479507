/* Scripts match these lines, so their formats are part of the API. */
#include "report.h"

#include <math.h>

#include "print.h"
#include "stopping.h"

static double convergence_factor(const History *history, int iteration) {
  double previous = xb_norm_at(history, iteration - 1);
  return previous == XB_NO_NORM ? 1 : xb_norm_at(history, iteration) / previous;
}

void xb_print_heading(const Core *core) {
  if (!core->tape) return;
  if (core->grids.count == 1) xb_print(core, 1, "  Braid: Serial time-stepping. \n\n");
  else
    xb_print(core, 1,
             "\n  Braid:      || r ||      || r_adj ||     Objective\n"
             "  Braid:---------------------------------------------\n");
}

static void print_norms(const Core *core) {
  const Progress *progress = &core->progress;
  int k = progress->iteration;
  double norm = xb_norm_at(&progress->norms, k), full = xb_norm_at(&progress->full_norms, k);
  double seconds = xb_clock(&core->timers) - core->timers.drive_started;
  if (norm == XB_NO_NORM)
    xb_print(core, 1, "  Braid: || r_%d || not available, wall time = %1.2e\n", k, seconds);
  else if (core->tape)
    xb_print(core, 1, "  Braid: %3d  %1.6e  %1.6e  %1.8e\n", k, norm,
             progress->adjoint.differentiates ? progress->adjoint.norm : XB_NO_NORM,
             progress->adjoint.objective);
  else
    xb_print(core, 1, "  Braid: || r_%d || = %1.6e, conv factor = %1.2e, wall time = %1.2e\n", k,
             norm, convergence_factor(&progress->norms, k), seconds);
  if (core->user.full_residual && full != XB_NO_NORM)
    xb_print(core, 1, "  Braid: Full || r_%d || = %1.6e, conv factor = %1.2e\n", k, full,
             convergence_factor(&progress->full_norms, k));
}

static void print_refinement(const Core *core, Refined refined) {
  const RefinementOptions *limits = &core->options.refinement;
  int steps = xb_last_index(core);
  if (refined == XB_REFINED_IN_TIME)
    xb_print(core, 1, "  Braid: Temporal refinement occurred, %d time steps\n", steps);
  if (refined == XB_REFINED_IN_SPACE)
    xb_print(core, 1, " Braid: Spatial refinement occured, %d time steps\n", steps);
  if (refined != XB_REFINEMENT_ENDS) return;
  xb_print(core, 1, "  Braid: Temporal refinement stopped, %d time steps, %d refinements done\n",
           steps, core->progress.refinements);
  xb_print(core, 1, "  Braid: Temporal refinement limits: time steps = %d, refinements = %d\n",
           limits->cutoff, limits->most);
}

void xb_print_iteration(const Core *core, Refined refined) {
  const Progress *progress = &core->progress;
  print_norms(core);
  print_refinement(core, refined);
  if (xb_has_new_grid(refined)) return;
  if (isfinite(progress->blow_up))
    xb_print(core, 1, "  Braid: The solution blows up after t = %g.\n", progress->blow_up);
  if (xb_has_diverged(core)) xb_print(core, 1, "  Braid: Iterations diverged.\n");
  if (xb_adjoint_has_diverged(core)) xb_print(core, 1, "  Braid: Adjoint iterations diverged.\n");
  if (progress->iteration == core->options.max_iterations - 1)
    xb_print(core, 1, "  Braid: Max. iterations reached.\n\n");
}

void xb_print_point_norms(const Core *core, const double *norms) {
  /* In batches, so that no rank holds a value for every point in time. */
  enum { BATCH = 1024 };
  const Level *coarse = &core->grids.levels[1];
  for (long long first = 0; first <= coarse->last; first += BATCH) {
    double mine[BATCH], all[BATCH];
    for (long long j = first; j < first + BATCH; j++)
      mine[j - first] = j >= coarse->lower && j <= coarse->upper ? norms[j - coarse->lower] : 0;
    MPI_Allreduce(mine, all, BATCH, MPI_DOUBLE, MPI_SUM, core->comm.messages);
    for (long long j = first; j < first + BATCH && j <= coarse->last; j++)
      xb_print(core, 3, "  Braid:  time step: %6d, rnorm: %1.2e\n", (int)j * coarse->stride,
               all[j - first]);
  }
}

void xb_open_cycle_log(Core *core) {
  if (core->comm.world_rank != 0 || core->options.file_level < 1) return;
  core->cycle_file = fopen("braid.out.cycle", "w");
  if (!core->cycle_file) fputs("Braid warning: cannot write braid.out.cycle\n", stderr);
}

void xb_log_move(const Core *core, int level) {
  int iteration = core->progress.iteration, refinements = core->progress.refinements;
  if (core->cycle_file)
    fprintf(core->cycle_file, "%d %d %d %d %1.15e %1.15e\n", level, refinements, iteration,
            xb_last_index(core), xb_norm_at(&core->progress.norms, iteration),
            xb_effective_tolerance(core));
}

void xb_close_cycle_log(Core *core) {
  if (core->cycle_file) fclose(core->cycle_file);
  core->cycle_file = NULL;
}
