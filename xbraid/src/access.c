#include "access.h"

#include "objective.h"
#include "sweep.h"

/* Local exponents belong to the level-0 points at which the basis is orthonormalised. */
static void offer_exponents(const Walker *walker, const Level *level, int i, Status *status) {
  const Core *core = walker->core;
  const DeltaOptions *delta = &core->options.delta;
  bool at_every_step = level->coarsest && delta->on_coarsest;
  if (!delta->exponents || level->index > 0 || (i % level->factor && !at_every_step)) return;
  status->exponent_count = core->space.rank;
  if (core->progress.closing && walker->rank && !xb_is_given(level, i))
    status->lengths = core->scratch.lengths;
}

static void show(const Walker *walker, const Level *level, int i, braid_Vector state,
                 const braid_Vector *basis) {
  Core *core = walker->core;
  if (!core->user.access) return;
  Status status = {.core = core,
                   .caller = walker->caller,
                   .level = level->index,
                   .index = i,
                   .t = xb_time(level, i),
                   .rank = core->space.rank,
                   .basis = basis};
  offer_exponents(walker, level, i, &status);
  XB_TIMED(
      &core->timers, XB_TIME_ACCESS,
      walker->space->user->access(walker->space->user->app, state, (braid_AccessStatus)&status));
}

void xb_show_cursor(const Walker *walker, int i) {
  show(walker, walker->level, i, walker->cursor[0], walker->basis);
}

void xb_show_point(const Walker *walker, const Level *level, int i, Point point) {
  show(walker, level, i, point[0], point + 1);
}

static void access_f_point(Sweep *sweep, int i) {
  xb_step_f_point(sweep, i);
  if (sweep->walker.core->options.access_level > 0) xb_show_cursor(&sweep->walker, i);
}

static void access_c_point(Sweep *sweep, int j) {
  const Level *level = sweep->walker.level;
  if (sweep->walker.core->options.access_level > 0)
    xb_show_point(&sweep->walker, level, j * level->factor, xb_c_point(level, j));
}

static void access_f_point_with_term(Sweep *sweep, int i) {
  access_f_point(sweep, i);
  xb_take_term(&sweep->walker, i, sweep->walker.cursor[0]);
}

static void access_c_point_with_term(Sweep *sweep, int j) {
  const Level *level = sweep->walker.level;
  access_c_point(sweep, j);
  xb_take_term(&sweep->walker, j * level->factor, xb_c_point(level, j)[0]);
}

void xb_access_pass(Core *core) {
  bool takes_terms = core->grids.count == 1 && core->progress.adjoint.takes_terms;
  xb_sweep(&(Sweep){.walker = xb_walker(core, core->grids.levels, braid_ASCaller_FAccess),
                    .f_point = takes_terms ? access_f_point_with_term : access_f_point,
                    .c_point = takes_terms ? access_c_point_with_term : access_c_point});
}

void xb_sync(Core *core, int caller) {
  Status status = {.core = core, .caller = caller};
  if (core->user.sync)
    XB_TIMED(&core->timers, XB_TIME_SYNC,
             core->user.sync(core->user.app, (braid_SyncStatus)&status));
}
