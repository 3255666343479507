/* Results of a solve: the getters, the table of statistics and the history file.
 * Scripts match these lines, so their formats and their spelling are part of the API. */
#include "errors.h"
#include "print.h"

#define PRINT(...) xb_print(core, 0, __VA_ARGS__)

braid_Int braid_GetNumIter(braid_Core core, braid_Int *iterations) {
  *iterations = core->progress.iteration;
  return xb_error_word;
}

braid_Int braid_GetNLevels(braid_Core core, braid_Int *levels) {
  *levels = core->grids.count;
  return xb_error_word;
}

braid_Int braid_GetMyID(braid_Core core, braid_Int *time_rank) {
  *time_rank = core->comm.time_rank;
  return xb_error_word;
}

braid_Int braid_GetRNorms(braid_Core core, braid_Int *n, braid_Real *norms) {
  xb_copy_norms(&core->progress.norms, core->progress.iteration, n, norms);
  return xb_error_word;
}

static void print_problem(const Core *core) {
  const Options *options = &core->options;
  PRINT("\n  Braid Solver Stats:\n");
  PRINT("  start time = %e\n", options->tstart);
  PRINT("  stop time  = %e\n", options->tstop);
  PRINT("  time steps = %d\n\n", xb_last_index(core));
  PRINT("  use seq soln?         = %d\n", options->sequential_start);
  PRINT("  storage               = %d\n\n", options->storage);
}

static void print_residual(const Core *core) {
  const Options *options = &core->options;
  const Progress *progress = &core->progress;
  PRINT("  residual norm         = %e\n", xb_norm_at(&progress->norms, progress->iteration));
  PRINT("  stopping tolerance    = %e\n", options->tolerance);
  PRINT("  use relative tol?     = %d\n", options->relative);
}

static void print_both_residuals(const Core *core) {
  const Options *options = &core->options;
  const Progress *progress = &core->progress;
  const char *line = "  %-7s residual norm =  %e  (-> %s. stopping tol. = %1.2e)\n";
  PRINT(line, "state", xb_norm_at(&progress->norms, progress->iteration),
        options->relative ? "rel" : "abs", options->tolerance);
  PRINT(line, "adjoint", progress->adjoint.norm, options->adjoint.relative ? "rel" : "abs",
        options->adjoint.tolerance);
}

static void print_convergence(const Core *core) {
  const Options *options = &core->options;
  const Progress *progress = &core->progress;
  const char *norm = options->temporal_norm == XB_NORM_SUM         ? "1"
                     : options->temporal_norm == XB_NORM_EUCLIDEAN ? "2"
                                                                   : "Inf";
  PRINT("  max iterations        = %d\n", options->max_iterations);
  PRINT("  iterations            = %d\n\n", progress->iteration);
  if (options->adjoint.on) print_both_residuals(core);
  else print_residual(core);
  PRINT("%42s--> %s-norm TemporalNorm \n", "", norm);
  if (core->user.full_residual)
    PRINT("  Global res 2-norm     = %e\n", xb_norm_at(&progress->full_norms, progress->iteration));
}

static void print_cycle(const Core *core) {
  const Options *options = &core->options;
  PRINT("\n  use fmg?              = %d\n", options->f_cycles);
  if (options->f_cycles) {
    PRINT("  V-cycles / FMG level  = %d\n", options->v_cycles_per_level);
    if (options->f_cycle_count < 0) PRINT("  fmg-cycles for all iteratons\n");
    else PRINT("  number fmg cycles     = %d\n", options->f_cycle_count);
  }
  PRINT("  access_level          = %d\n", options->access_level);
  PRINT("  print_level           = %d\n\n", options->print_level);
}

static void print_switches(const Core *core) {
  const Options *options = &core->options;
  PRINT("  max number of levels  = %d\n", xb_max_levels(&core->grids, options));
  PRINT("  min coarse            = %d\n", options->min_coarse);
  PRINT("  number of levels      = %d\n", core->grids.count);
  PRINT("  skip down cycle       = %d\n", options->skip && !options->sequential_start);
  PRINT("  periodic              = %d\n", xb_is_periodic(options));
  PRINT("  relax_only_cg         = %d\n", options->relax_coarsest);
  PRINT("  finalFCRelax          = %d\n", options->final_relaxation);
  PRINT("  resid_compute         = %d\n", options->compute_norms);
  PRINT("  tracking timings      = %d\n", core->timers.level);
  PRINT("  number of refinements = %d\n\n", core->progress.refinements);
}

static void print_levels(const Core *core) {
  PRINT("  level   time-pts   cfactor   nrelax   Crelax Wt\n");
  for (int l = 0; l < core->grids.count; l++) {
    const Level *level = &core->grids.levels[l];
    int sweeps = xb_sweeps_on(&core->grids, &core->options, l);
    double weight = xb_weight_on(&core->grids, &core->options, l);
    PRINT("  % 5d  % 8d  ", l, level->last);
    if (!level->coarsest) PRINT("% 7d   % 6d        %1.2f", level->factor, sweeps, weight);
    else if (core->options.relax_coarsest) PRINT("          % 6d        %1.2f", sweeps, weight);
    PRINT("\n");
  }
}

braid_Int braid_PrintStats(braid_Core core) {
  print_problem(core);
  print_convergence(core);
  print_cycle(core);
  print_switches(core);
  print_levels(core);
  PRINT("\n  wall time = %f\n\n", core->timers.drive_seconds);
  return xb_error_word;
}

braid_Int braid_WriteConvHistory(braid_Core core, const char *path) {
  if (core->comm.world_rank != 0) return xb_error_word;
  FILE *file = path ? fopen(path, "w") : NULL;
  if (!file)
    return xb_complain(braid_ERROR_ARG, "cannot write the history to %s", path ? path : "NULL");
  fprintf(file, "# time from %e to %e\n", core->options.tstart, core->options.tstop);
  for (int l = 0; l < core->grids.count; l++)
    fprintf(file, "# level %d: %d steps\n", l, core->grids.levels[l].last);
  fprintf(file, "# iteration, residual norm\n");
  for (int k = 0; k < core->progress.iteration; k++)
    fprintf(file, "%03d      %1.14e\n", k, xb_norm_at(&core->progress.norms, k));
  fclose(file);
  return xb_error_word;
}

braid_Int braid_PrintTimers(braid_Core core) {
  return xb_write_timers(&core->timers, core->comm.world_rank);
}

braid_Int braid_ResetTimer(braid_Core core) {
  memset(core->timers.seconds, 0, sizeof core->timers.seconds);
  return xb_error_word;
}
