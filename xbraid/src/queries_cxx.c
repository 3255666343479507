/* What BraidCore can tell and the C API cannot. braid.hpp declares these. */
#include "core.h"

braid_Int _braid_ConfiguredCFactor(braid_Core core, braid_Int level) {
  return (int)xb_level_value(&core->options.factor, level, core->options.factor.fallback);
}

void _braid_OwnedPoints(braid_Core core, braid_Int *lower, braid_Int *upper) {
  _braid_GetDistribution(core, lower, upper);
}

braid_Int _braid_HasDriven(braid_Core core) { return core->grids.count > 0; }
