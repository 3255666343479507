#include "lifecycle.h"

#include <math.h>

#include "combinations.h"
#include "errors.h"
#include "print.h"
#include "richardson.h"
#include "stopping.h"
#include "tape.h"

static Progress no_progress(void) {
  return (Progress){.norms.reference = XB_NO_NORM,
                    .full_norms.reference = XB_NO_NORM,
                    .old_fine_tolerance = -1,
                    .fine_tolerance_tight = true,
                    .blow_up = INFINITY,
                    .adjoint = {.norm = XB_NO_NORM, .reference = XB_NO_NORM}};
}

braid_Int braid_Init(MPI_Comm comm_world, MPI_Comm comm_t, braid_Real tstart, braid_Real tstop,
                     braid_Int ntime, braid_App app, braid_PtFcnStep step, braid_PtFcnInit init,
                     braid_PtFcnClone clone, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                     braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnAccess access,
                     braid_PtFcnBufSize buf_size, braid_PtFcnBufPack buf_pack,
                     braid_PtFcnBufUnpack buf_unpack, braid_Core *result) {
  if (!result) return xb_complain(braid_ERROR_ARG, "braid_Init has nowhere to put the core");
  Core *core = *result = xb_resize(NULL, 1, sizeof(Core));
  *core = (Core){
      .user = {.app = app,
               .step = step,
               .init = init,
               .clone = clone,
               .free = free_vector,
               .sum = sum,
               .norm = spatial_norm,
               .access = access,
               .buf_size = buf_size,
               .buf_pack = buf_pack,
               .buf_unpack = buf_unpack},
      .options = xb_default_options(tstart, tstop, ntime),
      .comm = {.world = comm_world, .time = comm_t},
      .space = {.user = &core->user, .timers = &core->timers},
      .progress = no_progress(),
      .timers.level = 1,
  };
  MPI_Comm_rank(comm_world, &core->comm.world_rank);
  MPI_Comm_rank(comm_t, &core->comm.time_rank);
  MPI_Comm_size(comm_t, &core->grids.time_ranks);
  core->reported_fault = xb_options_fault(&core->options, &core->user);
  return core->reported_fault ? xb_complain(braid_ERROR_ARG, "%s", core->reported_fault)
                              : xb_error_word;
}

static bool allocate_scratch(Scratch *scratch, size_t rank) {
  scratch->cursor = calloc(1 + rank, sizeof(braid_Vector));
  scratch->spare = calloc(1 + rank, sizeof(braid_Vector));
  scratch->wrapped = calloc(1 + rank, sizeof(braid_Vector));
  scratch->products = calloc((1 + rank) * (1 + rank), sizeof(double));
  scratch->lengths = calloc(1 + rank, sizeof(double));
  return scratch->cursor && scratch->spare && scratch->wrapped && scratch->products &&
         scratch->lengths;
}

static bool allocate_point_norms(Core *core) {
  const Level *fine = core->grids.levels;
  free(core->scratch.point_norms);
  core->scratch.point_norms =
      calloc((size_t)(fine->last_c - fine->first_c + 1) + 1, sizeof(double));
  return core->scratch.point_norms;
}

static void free_grids(Core *core) {
  Scratch *scratch = &core->scratch;
  xb_free_hierarchy(&core->space, &core->grids);
  xb_free_run(&core->space, 1, &core->last_f_point);
  xb_free_tape(core);
  free(core->intervals);
  core->intervals = NULL;
  core->grids.extra_levels = 0;
  free(scratch->cursor);
  free(scratch->wrapped);
  free(scratch->spare);
  free(scratch->products);
  free(scratch->lengths);
  free(scratch->point_norms);
  *scratch = (Scratch){.cursor = NULL};
}

void xb_release_work_vectors(Core *core) {
  for (int l = 1; l < core->grids.count; l++)
    xb_free_level_vectors(&core->space, &core->grids.levels[l]);
  xb_free_run(&core->space, 1 + core->space.rank, core->scratch.cursor);
  xb_free_run(&core->space, 1 + core->space.rank, core->scratch.spare);
}

braid_Int braid_DiscardSolution(braid_Core core) {
  xb_update_watch(&core->timers);
  free_grids(core);
  free(core->progress.norms.norms);
  free(core->progress.full_norms.norms);
  core->progress = no_progress();
  return xb_error_word;
}

braid_Int braid_Destroy(braid_Core core) {
  if (!core) return xb_error_word;
  braid_DiscardSolution(core);
  xb_free_options(&core->options);
  if (core->print_file) fclose(core->print_file);
  free(core->timers.file_stem);
  free(core);
  return xb_error_word;
}

static const char *locking_times_fault(const Core *core) {
  bool fits = !core->options.lock || core->times_increase;
  return fits ? NULL : "prefix locking needs a time grid that is finite and strictly increasing";
}

static const char *change_fault(const Core *core) {
  const Hierarchy *grids = &core->grids;
  const Options *options = &core->options;
  if (options->delta.rank != core->space.rank)
    return "the rank of the Delta correction cannot change after the first solve";
  if (options->adjoint.on && !core->tape) return "an adjoint must be set up before the first solve";
  if (grids->periodic != xb_is_periodic(options) || grids->reverted != options->reverted ||
      grids->shells != (core->user.shell_init != NULL))
    return "periodicity, reverted ranks and shell vectors cannot change after the first solve";
  return locking_times_fault(core);
}

static const char *settings_fault(const Core *core) {
  const Callbacks *user = &core->user;
  const Options *options = &core->options;
  const char *fault = xb_options_fault(options, user);
  if (!fault) fault = xb_combination_fault(options, user);
  if (fault) return fault;
  bool iterates = !xb_asks_for_stepping(options) || core->grids.count > 1;
  if ((iterates || options->delta.rank) && !(user->sum && user->norm))
    return "the Sum and SpatialNorm callbacks cannot be NULL";
  if (core->grids.time_ranks > 1 && !(user->buf_size && user->buf_pack && user->buf_unpack))
    return "several time ranks need the BufSize, BufPack and BufUnpack callbacks";
  return core->grids.count ? change_fault(core) : NULL;
}

/* As in XBraid, but only where the two cannot work together. */
static void let_delta_overrule_coarsening(Core *core) {
  const DeltaOptions *delta = &core->options.delta;
  bool conflict = delta->rank > 0 && delta->defer_level == 0 && xb_changes_mesh(&core->user);
  if (!conflict || !delta->follows_coarsening) return;
  xb_print(core, 0,
           "  Braid: Delta correction switches off spatial coarsening, unless it is "
           "deferred to level 1 or beyond.\n");
  core->user.coarsen = core->user.refine = NULL;
}

static int refuse(int code, const char *reason) {
  return xb_complain(code, "braid_Drive did not run: %s", reason);
}

/* Time may run backward or pause, but a grid that turns round is taken for a mistake. */
static const char *times_fault(Core *core) {
  int kinds = xb_step_kinds(core->grids.levels);
  double mine[] = {kinds & XB_FORWARD, kinds & XB_BACKWARD, kinds & XB_STANDING,
                   kinds & XB_NOT_FINITE},
         all[4];
  MPI_Allreduce(mine, all, 4, MPI_DOUBLE, MPI_MAX, core->comm.world);
  bool forward = all[0], backward = all[1], standing = all[2], not_finite = all[3];
  if (not_finite || (forward && backward))
    return "the time grid must be finite, and keep increasing or keep decreasing";
  if (standing && !forward && !backward && core->options.tstart != core->options.tstop)
    return "all times of the grid are equal, but should be strictly increasing, or decreasing";
  core->times_increase = !backward && !standing;
  return locking_times_fault(core);
}

static int build_grids(Core *core) {
  const Options *options = &core->options;
  Hierarchy *grids = &core->grids;
  grids->periodic = xb_is_periodic(options);
  grids->reverted = options->reverted;
  grids->shells = core->user.shell_init;
  MPI_Comm_rank(core->comm.messages, &grids->time_rank);
  core->space.rank = options->delta.rank;
  bool allocated = allocate_scratch(&core->scratch, core->space.rank) &&
                   xb_build_hierarchy(grids, options, xb_first_grid_last(options)) &&
                   allocate_point_norms(core) && (!options->adjoint.on || xb_install_tape(core));
  if (xb_on_any_rank(core, !allocated))
    return refuse(braid_ERROR_MEMORY, "the time grids do not fit in memory");
  xb_set_first_times(grids->levels, options, &core->user);
  xb_spread_times(grids, core->comm.messages);
  const char *fault = times_fault(core);
  return fault ? refuse(braid_ERROR_ARG, fault) : 0;
}

/* What only some features need to know of the grids. They may be turned on for a later solve. */
static void survey_grids(Core *core) {
  if (xb_changes_mesh(&core->user)) xb_fetch_next_times(&core->grids, core->comm.messages);
  xb_measure_intervals(core);
}

void xb_replace_grids(Core *core, Hierarchy *grids) {
  xb_release_work_vectors(core);
  xb_free_hierarchy(&core->space, &core->grids);
  core->grids = *grids;
  *grids = (Hierarchy){.levels = NULL};
  if (!allocate_point_norms(core)) xb_fatal("out of memory");
  xb_spread_times(&core->grids, core->comm.messages);
  survey_grids(core);
}

int xb_prepare(Core *core) {
  let_delta_overrule_coarsening(core);
  const char *fault = settings_fault(core);
  if (xb_on_any_rank(core, fault != NULL))
    return refuse(braid_ERROR_ARG, fault ? fault : "another rank has a bad setting");
  int code = core->grids.count ? 0 : build_grids(core);
  if (code) free_grids(core);
  else survey_grids(core);
  return code;
}
