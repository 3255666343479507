#include <math.h>

#include "access.h"
#include "cycle.h"
#include "errors.h"
#include "lifecycle.h"
#include "locking.h"
#include "operations.h"
#include "report.h"
#include "stopping.h"

static bool steps_sequentially(const Core *core) {
  return core->grids.count == 1 && core->options.max_levels == 1 && !core->options.relax_coarsest;
}

static void start_afresh(Core *core) {
  xb_print(core, 1, "\n  Braid: Begin simulation, %d time steps\n", core->options.steps);
  XB_TIMED(&core->timers, XB_TIME_DRIVE_INIT, xb_initial_guess(core));
  xb_sync(core, braid_ASCaller_Drive_AfterInit);
}

static void iterate(Core *core, bool skip_first_descent) {
  Progress *progress = &core->progress;
  for (bool done = false; !done && progress->iteration < core->options.max_iterations;) {
    xb_set_front(&core->grids, progress->locked);
    xb_cycle(core, skip_first_descent && progress->iteration == 0);
    xb_set_front(&core->grids, 0); /* passes that show the solution need every point */
    xb_sync(core, braid_ASCaller_Drive_TopCycle);
    if (core->options.access_level >= 2) xb_access_pass(core);
    xb_print_iteration(core);
    progress->converged = xb_has_converged(core);
    done = progress->converged || xb_gives_up(core);
    progress->iteration++;
  }
}

static void repeat_last_norm(History *history, int iteration) {
  xb_record_norm(history, iteration, xb_norm_at(history, iteration - 1));
}

static void finish(Core *core) {
  const Options *options = &core->options;
  Progress *progress = &core->progress;
  repeat_last_norm(&progress->norms, progress->iteration);
  repeat_last_norm(&progress->full_norms, progress->iteration);
  if (core->user.full_residual && core->grids.count > 1) {
    xb_measure_full_residual(core);
    xb_restrict(core, core->grids.levels);
  }
  progress->closing = true;
  if (options->final_relaxation || options->delta.exponents) xb_relax(core, core->grids.levels, 1);
  else if (options->access_level >= 1 || steps_sequentially(core)) xb_access_pass(core);
  progress->closing = false;
}

static void solve(Core *core, bool first_solve) {
  const Options *options = &core->options;
  Progress *progress = &core->progress;
  progress->iteration = progress->norms.count = progress->full_norms.count = 0;
  progress->converged = steps_sequentially(core);
  progress->locked = 0, progress->blow_up = INFINITY, progress->settled = false;
  if (core->space.rank && (core->user.residual || core->user.full_residual))
    xb_print(core, 0, "  Braid: Delta correction is not meant for use with a user residual.\n");
  if (first_solve) start_afresh(core);
  xb_open_cycle_log(core);
  /* Skipping the descent would overwrite a start that is better than a coarse solve. */
  bool skip = options->skip && first_solve && !options->sequential_start;
  if (!steps_sequentially(core)) iterate(core, skip);
  xb_close_cycle_log(core);
  finish(core);
  xb_release_work_vectors(core);
}

static void report_totals(Core *core) {
  Timers *timers = &core->timers;
  double seconds = xb_clock(timers) - timers->drive_started;
  MPI_Allreduce(&seconds, &timers->drive_seconds, 1, MPI_DOUBLE, MPI_MAX, core->comm.world);
  if (core->options.print_level >= 2) braid_PrintStats(core);
  if (timers->level >= 2) braid_PrintTimers(core);
}

braid_Int braid_Drive(braid_Core core) {
  if (!core) return xb_complain(braid_ERROR_ARG, "braid_Drive was given no core");
  bool first_solve = core->grids.count == 0;
  core->timers.drive_started = xb_clock(&core->timers);
  /* Held for this call only, so that braid_Destroy may follow MPI_Finalize. */
  MPI_Comm_dup(core->comm.time, &core->comm.messages);
  int refusal;
  XB_TIMED(&core->timers, XB_TIME_DRIVE_INIT, refusal = xb_prepare(core));
  if (!refusal) {
    solve(core, first_solve);
    report_totals(core);
  }
  MPI_Comm_free(&core->comm.messages);
  return refusal | xb_error_word;
}
