#include "lifecycle.h"

#include <math.h>

#include "errors.h"
#include "stopping.h"

static Progress no_progress(void) {
  return (Progress){.norms.reference = XB_NO_NORM, .full_norms.reference = XB_NO_NORM,
                    .old_fine_tolerance = -1, .fine_tolerance_tight = true, .blow_up = INFINITY};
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
      .user = {.app = app, .step = step, .init = init, .clone = clone, .free = free_vector,
               .sum = sum, .norm = spatial_norm, .access = access, .buf_size = buf_size,
               .buf_pack = buf_pack, .buf_unpack = buf_unpack},
      .options = xb_default_options(tstart, tstop, ntime),
      .comm = {.world = comm_world, .time = comm_t},
      .space = {.user = &core->user, .timers = &core->timers},
      .progress = no_progress(),
      .timers.level = 1,
  };
  MPI_Comm_rank(comm_world, &core->comm.world_rank);
  MPI_Comm_rank(comm_t, &core->grids.time_rank);
  MPI_Comm_size(comm_t, &core->grids.time_ranks);
  core->reported_fault = xb_options_fault(&core->options, &core->user);
  return core->reported_fault ? xb_complain(braid_ERROR_ARG, "%s", core->reported_fault)
                              : xb_error_word;
}

static bool allocate_scratch(Scratch *scratch, size_t rank) {
  scratch->cursor = calloc(1 + rank, sizeof(braid_Vector));
  scratch->spare = calloc(1 + rank, sizeof(braid_Vector));
  scratch->products = calloc((1 + rank) * (1 + rank), sizeof(double));
  scratch->lengths = calloc(1 + rank, sizeof(double));
  return scratch->cursor && scratch->spare && scratch->products && scratch->lengths;
}

static bool allocate_point_norms(Core *core) {
  const Level *fine = core->grids.levels;
  core->scratch.point_norms = calloc(fine->last_c - fine->first_c + 2, sizeof(double));
  return core->scratch.point_norms;
}

static void free_grids(Core *core) {
  Scratch *scratch = &core->scratch;
  xb_free_hierarchy(&core->space, &core->grids);
  free(scratch->cursor);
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

static const char *settings_fault(const Core *core) {
  const Callbacks *user = &core->user;
  const Options *options = &core->options;
  const char *fault = xb_options_fault(options, user);
  if (fault) return fault;
  bool iterates = options->max_levels > 1 || options->relax_coarsest || core->grids.count > 1;
  if ((iterates || options->delta.rank) && !(user->sum && user->norm))
    return "the Sum and SpatialNorm callbacks cannot be NULL";
  if (core->grids.time_ranks > 1 && !(user->buf_size && user->buf_pack && user->buf_unpack))
    return "several time ranks need the BufSize, BufPack and BufUnpack callbacks";
  if (core->grids.count && options->delta.rank != core->space.rank)
    return "the rank of the Delta correction cannot change after the first solve";
  return NULL;
}

static int refuse(int code, const char *reason) {
  return xb_complain(code, "braid_Drive did not run: %s", reason);
}

static int build_grids(Core *core) {
  core->space.rank = core->options.delta.rank;
  bool allocated = allocate_scratch(&core->scratch, core->space.rank) &&
                   xb_build_hierarchy(&core->grids, &core->options) && allocate_point_norms(core);
  if (xb_on_any_rank(core, !allocated))
    return refuse(braid_ERROR_MEMORY, "the time grids do not fit in memory");
  bool increasing = xb_set_times(&core->grids, &core->options, &core->user, core->comm.messages);
  if (xb_on_any_rank(core, !increasing))
    return refuse(braid_ERROR_ARG, "the time grid must be finite and strictly increasing");
  return 0;
}

int xb_prepare(Core *core) {
  const char *fault = settings_fault(core);
  if (xb_on_any_rank(core, fault != NULL))
    return refuse(braid_ERROR_ARG, fault ? fault : "another rank has a bad setting");
  if (core->grids.count) return 0;
  int code = build_grids(core);
  if (code) free_grids(core);
  return code;
}
