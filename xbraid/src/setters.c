/* The braid_Set* calls. A bad value is kept, so that braid_Drive refuses it too: most programs
 * never look at a setter's return value, and must not go on to solve a different problem. */
#include "setters.h"

#include "errors.h"
#include "print.h"

int xb_check_settings(Core *core) {
  const char *fault = xb_options_fault(&core->options, &core->user);
  if (fault && fault != core->reported_fault) xb_complain(0, "%s", fault);
  core->reported_fault = fault;
  return xb_error_word | (fault ? braid_ERROR_ARG : 0);
}

#define SETTER(Name, Type, field)                          \
  braid_Int braid_Set##Name(braid_Core core, Type value) { \
    core->field = value;                                   \
    return xb_check_settings(core);                        \
  }

SETTER(MaxLevels, braid_Int, options.max_levels)
SETTER(MinCoarse, braid_Int, options.min_coarse)
SETTER(NFMG, braid_Int, options.f_cycle_count)
SETTER(NFMGVcyc, braid_Int, options.v_cycles_per_level)
SETTER(Skip, braid_Int, options.skip)
SETTER(SeqSoln, braid_Int, options.sequential_start)
SETTER(RelaxOnlyCG, braid_Int, options.relax_coarsest)
SETTER(PrefixLocking, braid_Int, options.lock)
SETTER(Increments, braid_Int, options.increments)
SETTER(LoadBalancing, braid_Int, options.balance)
SETTER(CoarsestGathering, braid_Int, options.most_gathered)
SETTER(Storage, braid_Int, options.storage)
SETTER(MaxIter, braid_Int, options.max_iterations)
SETTER(TemporalNorm, braid_Int, options.temporal_norm)
SETTER(ResidualComputation, braid_Int, options.compute_norms)
SETTER(AccessLevel, braid_Int, options.access_level)
SETTER(PrintLevel, braid_Int, options.print_level)
SETTER(FileIOLevel, braid_Int, options.file_level)
SETTER(Refine, braid_Int, options.refinement.on)
SETTER(MaxRefinements, braid_Int, options.refinement.most)
SETTER(TPointsCutoff, braid_Int, options.refinement.cutoff)
SETTER(RevertedRanks, braid_Int, options.reverted)
SETTER(Periodic, braid_Int, options.periodic)
SETTER(TimeGrid, braid_PtFcnTimeGrid, user.time_grid)
SETTER(Residual, braid_PtFcnResidual, user.residual)
SETTER(FullRNormRes, braid_PtFcnResidual, user.full_residual)
SETTER(Sync, braid_PtFcnSync, user.sync)
SETTER(InnerProd, braid_PtFcnInnerProd, user.inner_prod)
SETTER(Printer, braid_PtFcnPrint, user.print)
SETTER(StopTest, braid_PtFcnStopTest, user.stop_test)

braid_Int braid_SetTimings(braid_Core core, braid_Int level) {
  core->timers.level = level;
  xb_update_watch(&core->timers);
  return xb_check_settings(core);
}

static int set_for_level(Core *core, PerLevel *setting, int level, double value) {
  if (level < -1) return xb_complain(braid_ERROR_ARG, "there is no level %d", level);
  xb_set_for_level(setting, level, value);
  return xb_check_settings(core);
}

/* Drivers pass an option that was not given as a factor of 0, or as -1 sweeps. */
static int unset_for_level(Core *core, PerLevel *setting, int level) {
  xb_unset_for_level(setting, level);
  return xb_check_settings(core);
}

braid_Int braid_SetCFactor(braid_Core core, braid_Int level, braid_Int factor) {
  if (level >= 0 && factor == 0) return unset_for_level(core, &core->options.factor, level);
  return set_for_level(core, &core->options.factor, level, factor);
}

braid_Int braid_SetNRelax(braid_Core core, braid_Int level, braid_Int sweeps) {
  if (level >= 0 && sweeps == -1) return unset_for_level(core, &core->options.sweeps, level);
  return set_for_level(core, &core->options.sweeps, level, sweeps);
}

braid_Int braid_SetCRelaxWt(braid_Core core, braid_Int level, braid_Real weight) {
  if (weight != 1 && xb_uses_richardson(&core->options))
    return xb_complain(braid_ERROR_ARG, "a relaxation weight other than 1 is refused, since "
                                        "Richardson extrapolation or error estimates are on");
  return set_for_level(core, &core->options.weight, level, weight);
}

static int set_tolerance(Core *core, double tol, bool relative) {
  core->options.tolerance = tol;
  core->options.relative = relative;
  return xb_check_settings(core);
}

braid_Int braid_SetAbsTol(braid_Core core, braid_Real tol) {
  return set_tolerance(core, tol, false);
}

braid_Int braid_SetRelTol(braid_Core core, braid_Real tol) {
  return set_tolerance(core, tol, true);
}

braid_Int braid_SetFMG(braid_Core core) {
  core->options.f_cycles = true;
  return xb_check_settings(core);
}

braid_Int braid_SetFinalFCRelax(braid_Core core) {
  core->options.final_relaxation = true;
  return xb_check_settings(core);
}

braid_Int braid_SetIncrMaxLevels(braid_Core core) {
  core->options.refinement.adds_levels = true;
  return xb_check_settings(core);
}

braid_Int braid_SetSpatialCoarsen(braid_Core core, braid_PtFcnSCoarsen coarsen) {
  core->user.coarsen = coarsen;
  if (coarsen) core->options.delta.follows_coarsening = false;
  return xb_check_settings(core);
}

braid_Int braid_SetSpatialRefine(braid_Core core, braid_PtFcnSRefine refine) {
  core->user.refine = refine;
  if (refine) core->options.delta.follows_coarsening = false;
  return xb_check_settings(core);
}

braid_Int braid_SetShell(braid_Core core, braid_PtFcnSInit init, braid_PtFcnSClone clone,
                         braid_PtFcnSFree free_data) {
  core->user.shell_init = init;
  core->user.shell_clone = clone;
  core->user.shell_free = free_data;
  return xb_check_settings(core);
}

braid_Int braid_SetBufAllocFree(braid_Core core, braid_PtFcnBufAlloc buf_alloc,
                                braid_PtFcnBufFree buf_free) {
  core->user.buf_alloc = buf_alloc;
  core->user.buf_free = buf_free;
  return xb_check_settings(core);
}

braid_Int braid_SetFusedOps(braid_Core core, const braid_FusedOps *ops) {
  core->user.fused = ops ? *ops : (braid_FusedOps){.copy = NULL};
  return xb_check_settings(core);
}

braid_Int braid_SetRichardsonEstimation(braid_Core core, braid_Int estimate_error,
                                        braid_Int extrapolate, braid_Int local_order) {
  if ((estimate_error || extrapolate) && !xb_is_one_everywhere(&core->options.weight))
    return xb_complain(braid_ERROR_ARG, "Richardson extrapolation and error estimates are refused, "
                                        "since a relaxation weight is not 1");
  core->options.richardson = (RichardsonOptions){estimate_error, extrapolate, local_order};
  return xb_check_settings(core);
}

static void switch_off_what_delta_excludes(Core *core) {
  const char *notice = "  Braid: Delta correction switches off %s.\n";
  Callbacks *user = &core->user;
  if (user->residual) xb_print(core, 0, notice, "the Residual callback");
  if (xb_uses_richardson(&core->options)) xb_print(core, 0, notice, "Richardson extrapolation");
  user->residual = NULL;
  core->options.richardson.estimate = core->options.richardson.extrapolate = false;
  /* Spatial coarsening can stay if Delta is deferred, which a later call may yet do. */
  core->options.delta.follows_coarsening = true;
}

braid_Int braid_SetDeltaCorrection(braid_Core core, braid_Int rank, braid_PtFcnInitBasis init_basis,
                                   braid_PtFcnInnerProd inner_prod) {
  if (rank > 0 && core->options.adjoint.on)
    return xb_complain(
        braid_ERROR_ARG,
        "Delta correction is refused, since an adjoint is on and would need second derivatives");
  core->options.delta.rank = rank;
  core->user.init_basis = init_basis;
  core->user.inner_prod = inner_prod;
  if (rank > 0) switch_off_what_delta_excludes(core);
  return xb_check_settings(core);
}

braid_Int braid_SetDeferDelta(braid_Core core, braid_Int level, braid_Int iter) {
  core->options.delta.defer_level = level > 0 ? level : 0;
  core->options.delta.defer_iteration = iter;
  return xb_check_settings(core);
}

braid_Int braid_SetLyapunovEstimation(braid_Core core, braid_Int relax, braid_Int cglv,
                                      braid_Int exponents) {
  DeltaOptions *delta = &core->options.delta;
  if (delta->rank > 0) {
    delta->in_relaxation = relax;
    delta->on_coarsest = cglv;
    delta->exponents = exponents;
  } else {
    xb_print(core, 0, "  Braid: Lyapunov estimation is ignored: set Delta correction first.\n");
  }
  return xb_check_settings(core);
}

braid_Int braid_SetPrintFile(braid_Core core, const char *path) {
  if (!path) return xb_complain(braid_ERROR_ARG, "the name of the print file is NULL");
  if (core->comm.world_rank != 0) return xb_error_word;
  if (core->print_file) fclose(core->print_file);
  core->print_file = fopen(path, "w");
  if (core->print_file) return xb_error_word;
  return xb_complain(braid_ERROR_ARG, "cannot write %s; printing to standard output", path);
}

braid_Int braid_SetDefaultPrintFile(braid_Core core) {
  return braid_SetPrintFile(core, "braid_runtime.out");
}

braid_Int braid_SetTimerFile(braid_Core core, braid_Int length, const char *stem) {
  if (length < 0 || !stem) return xb_complain(braid_ERROR_ARG, "the timer file needs a name");
  char *copy = xb_resize(core->timers.file_stem, (size_t)length + 1, 1);
  strncpy(copy, stem, length);
  copy[length] = '\0';
  core->timers.file_stem = copy;
  return xb_error_word;
}
