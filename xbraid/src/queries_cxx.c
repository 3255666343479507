/* What BraidCore can tell and the C API cannot. braid.hpp declares these. */
#include "core.h"

braid_Int _braid_ConfiguredCFactor(braid_Core core, braid_Int level) {
  return (int)xb_level_value(&core->options.factor, level, core->options.factor.fallback);
}

/* It holds before the first solve too, when there are no grids. */
void _braid_OwnedPoints(braid_Core core, braid_Int *lower, braid_Int *upper) {
  Hierarchy layout = {.time_ranks = core->grids.time_ranks, .reverted = core->options.reverted};
  int rank = layout.reverted ? layout.time_ranks - 1 - core->comm.time_rank : core->comm.time_rank;
  int points = xb_last_index(core) + 1;
  *lower = xb_first_point(&layout, rank, points);
  *upper = xb_first_point(&layout, rank + 1, points) - 1;
}

braid_Int _braid_HasDriven(braid_Core core) { return core->grids.count > 0; }
