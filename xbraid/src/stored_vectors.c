/* The functions of _braid.h: where the points are, and the vectors that are stored for them. */
#include "errors.h"
#include "tape.h"

/* A slot has the layout of a BaseVector, so each point has a handle of its own. */
static braid_BaseVector lend(const Core *core, braid_Vector *slot) {
  if (!slot || !*slot) return NULL;
  return core->tape ? &xb_variable(*slot)->base : (braid_BaseVector)slot;
}

static const Level *level_with(const Core *core, int level, int index) {
  if (level < 0 || level >= core->grids.count) return NULL;
  const Level *grid = &core->grids.levels[level];
  return index >= grid->lower && index <= grid->upper ? grid : NULL;
}

braid_Int _braid_UGetVectorRef(braid_Core core, braid_Int level, braid_Int index,
                               braid_BaseVector *vector) {
  const Level *grid = level_with(core, level, index);
  *vector = lend(core, grid ? xb_slots(grid, index) : NULL);
  return xb_error_word;
}

braid_Int _braid_UGetLast(braid_Core core, braid_BaseVector *last) {
  int index = xb_last_index(core);
  const Level *fine = level_with(core, 0, index);
  if (!fine || index % fine->factor == 0) return _braid_UGetVectorRef(core, 0, index, last);
  *last = lend(core, &core->last_f_point);
  return *last ? xb_error_word
               : xb_complain(braid_ERROR_ARG, "the last point is an F-point, and no final pass has "
                                              "reached it: set the access level to 1 or more");
}

/* The rest holds before the first solve too, when there are no grids. */

braid_Int _braid_GetDistribution(braid_Core core, braid_Int *lower, braid_Int *upper) {
  Hierarchy layout = {.time_ranks = core->grids.time_ranks, .reverted = core->options.reverted};
  int rank = layout.reverted ? layout.time_ranks - 1 - core->comm.time_rank : core->comm.time_rank;
  int points = xb_last_index(core) + 1;
  *lower = xb_first_point(&layout, rank, points);
  *upper = xb_first_point(&layout, rank + 1, points) - 1;
  return xb_error_word;
}

/* The index itself, or its place in a period; -1 if there is no such point. */
static int within(int points, int index, bool periodic) {
  if (periodic && points > 0) index = index % points + (index % points < 0 ? points : 0);
  return index >= 0 && index < points ? index : -1;
}

braid_Int _braid_GetBlockDistProc(braid_Int points, braid_Int ranks, braid_Int index,
                                  braid_Int periodic, braid_Int *rank) {
  index = within(points, index, periodic);
  *rank = index < 0 || ranks < 1 ? -1 : xb_block_owner(index, ranks, points);
  return xb_error_word;
}

/* The index on level 0 of a point of any level, or -1. */
static int fine_index(const Core *core, int level, int index) {
  bool periodic = xb_is_periodic(&core->options);
  if (level == 0) return within(xb_last_index(core) + 1, index, periodic);
  if (level < 0 || level >= core->grids.count) return -1;
  const Level *grid = &core->grids.levels[level];
  index = within(grid->last + 1, index, periodic);
  return index < 0 ? -1 : index * grid->stride;
}

braid_Int _braid_GetProc(braid_Core core, braid_Int level, braid_Int index, braid_Int *rank) {
  int last = xb_last_index(core), fine = fine_index(core, level, index);
  if (fine >= 0 && core->options.reverted) fine = last - fine;
  return _braid_GetBlockDistProc(last + 1, core->grids.time_ranks, fine, false, rank);
}
