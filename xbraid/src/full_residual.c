#include "advance.h"
#include "operations.h"
#include "sweep.h"

/* Adds the norm of the residual between `previous`, which is overwritten, and point i. */
static void measure(Sweep *sweep, int i, braid_Vector current, braid_Vector previous) {
  const Walker *walker = &sweep->walker;
  double *total = sweep->context;
  xb_call_residual(walker, walker->space->user->full_residual, i, current, previous);
  *total = xb_accumulate_norm(walker->core->options.temporal_norm, *total,
                              xb_norm(walker->space, previous));
}

static void measure_f_point(Sweep *sweep, int i) {
  Walker *walker = &sweep->walker;
  Point previous = walker->core->scratch.spare;
  xb_copy(walker->space, 1, walker->cursor, previous);
  xb_advance(walker, i, xb_f_point(walker->level, i), false);
  measure(sweep, i, walker->cursor[0], previous[0]);
}

static void measure_c_point(Sweep *sweep, int j) {
  const Level *level = sweep->walker.level;
  if (!xb_is_given(level, j))
    measure(sweep, j * level->factor, xb_c_point(level, j)[0], sweep->walker.cursor[0]);
}

void xb_measure_full_residual(Core *core) {
  double total = 0;
  xb_sweep(&(Sweep){.walker = xb_walker(core, core->grids.levels, braid_ASCaller_ComputeFullRNorm),
                    .f_point = measure_f_point,
                    .c_point = measure_c_point,
                    .steps_onto_c_points = true,
                    .context = &total});
  if (core->options.compute_norms)
    xb_record_norm(&core->progress.full_norms, core->progress.iteration,
                   xb_reduce_norm(core->options.temporal_norm, total, core->comm.messages));
}
