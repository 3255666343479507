#include <math.h>

#include "access.h"
#include "adjoint.h"
#include "balance.h"
#include "combinations.h"
#include "cycle.h"
#include "errors.h"
#include "lifecycle.h"
#include "locking.h"
#include "operations.h"
#include "print.h"
#include "refine.h"
#include "report.h"
#include "stopping.h"

static bool steps_sequentially(const Core *core) {
  return core->grids.count == 1 && (xb_asks_for_stepping(&core->options) || core->tape);
}

static void start_afresh(Core *core) {
  xb_print(core, 1, "\n  Braid: Begin simulation, %d time steps\n", xb_last_index(core));
  XB_TIMED(&core->timers, XB_TIME_DRIVE_INIT, xb_initial_guess(core));
  xb_sync(core, braid_ASCaller_Drive_AfterInit);
}

static void run_cycle(Core *core, bool skip_descent) {
  xb_listen_for_requests(core);
  xb_set_front(&core->grids, core->progress.locked);
  xb_begin_adjoint_iteration(core);
  xb_cycle(core, skip_descent);
  xb_set_front(&core->grids, 0); /* passes that show the solution need every point */
  xb_sync(core, braid_ASCaller_Drive_TopCycle);
  xb_prepare_access_pass(core);
  if (core->options.access_level >= 2) xb_access_pass(core);
  xb_end_adjoint_iteration(core);
}

/* Returns the error code of a refinement that has failed, or 0. */
static int iterate(Core *core, bool skip_descent) {
  Progress *progress = &core->progress;
  for (bool done = false; !done && xb_allows_iteration(&core->options, progress->iteration);) {
    Refined refined;
    run_cycle(core, skip_descent);
    skip_descent = false;
    int failure = xb_refine(core, &refined);
    if (failure) return failure;
    xb_print_iteration(core, refined);
    if (xb_has_new_grid(refined)) continue; /* neither tested nor counted */
    progress->converged = xb_has_converged(core);
    done = progress->converged || xb_gives_up(core);
    progress->iteration++;
    if (done || !xb_allows_iteration(&core->options, progress->iteration)) break;
    xb_reset_gradient(core);
    xb_balance_load(core);
  }
  xb_restore_slices(core);
  return 0;
}

static void repeat_last_norm(History *history, int iteration) {
  xb_record_norm(history, iteration, xb_norm_at(history, iteration - 1));
}

static void step_with_adjoint(Core *core) {
  xb_begin_adjoint_iteration(core);
  xb_access_pass(core);
  xb_end_adjoint_iteration(core);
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
  if (core->tape && steps_sequentially(core)) step_with_adjoint(core);
  else if (options->final_relaxation || options->delta.exponents)
    xb_relax(core, core->grids.levels, 1);
  else if (options->access_level >= 1 || steps_sequentially(core)) xb_access_pass(core);
  progress->closing = false;
}

static void reset_progress(Core *core) {
  Progress *progress = &core->progress;
  progress->iteration = progress->norms.count = progress->full_norms.count = 0;
  progress->converged = steps_sequentially(core) && !core->grids.periodic;
  progress->locked = 0, progress->blow_up = INFINITY, progress->settled = false;
  xb_free_run(&core->space, 1, &core->last_f_point);
}

static int solve(Core *core, bool first_solve) {
  const Options *options = &core->options;
  const char *warning = xb_combination_warning(options, &core->user, &core->grids);
  if (warning) xb_print(core, 0, "  Braid: %s\n", warning);
  reset_progress(core);
  xb_listen_for_requests(core);
  xb_open_adjoint(core, first_solve);
  if (first_solve) start_afresh(core);
  xb_print_heading(core);
  xb_open_cycle_log(core);
  /* Skipping the descent would overwrite a start that is better than a coarse solve. */
  bool skip = options->skip && first_solve && !options->sequential_start;
  int failure = steps_sequentially(core) ? 0 : iterate(core, skip);
  xb_close_cycle_log(core);
  xb_close_requests(&core->requests);
  if (!failure) finish(core);
  xb_close_adjoint(core);
  xb_release_work_vectors(core);
  return failure;
}

static void report_totals(Core *core) {
  Timers *timers = &core->timers;
  double seconds = xb_clock(timers) - timers->drive_started;
  MPI_Allreduce(&seconds, &timers->drive_seconds, 1, MPI_DOUBLE, MPI_MAX, core->comm.world);
  if (core->options.print_level >= 2) braid_PrintStats(core);
  if (timers->level >= 2) braid_PrintTimers(core);
}

/* Held for one solve only, so that braid_Destroy may follow MPI_Finalize. */
static void open_messages(Core *core) {
  Communicators *comm = &core->comm;
  int from_end = core->grids.time_ranks - 1 - comm->time_rank;
  if (core->options.reverted) MPI_Comm_split(comm->time, 0, from_end, &comm->messages);
  else MPI_Comm_dup(comm->time, &comm->messages);
}

braid_Int braid_Drive(braid_Core core) {
  if (!core) return xb_complain(braid_ERROR_ARG, "braid_Drive was given no core");
  bool first_solve = core->grids.count == 0;
  xb_update_watch(&core->timers);
  core->timers.drive_started = xb_clock(&core->timers);
  open_messages(core);
  int refusal;
  XB_TIMED(&core->timers, XB_TIME_DRIVE_INIT, refusal = xb_prepare(core));
  if (!refusal) refusal = solve(core, first_solve);
  if (!refusal) report_totals(core);
  MPI_Comm_free(&core->comm.messages);
  if (xb_is_abandoned()) braid_DiscardSolution(core); /* it lacks vectors */
  return refusal | xb_error_word;
}
