#include "access.h"
#include "operations.h"
#include "sweep.h"
#include "transfer.h"

/* fine += refine(now - before), at point j */
static void add_change(const Walker *walker, int j, int count, const braid_Vector *now,
                       const braid_Vector *before, const braid_Vector *fine, braid_Vector *change) {
  if (now == before) return;
  xb_copy(walker->space, count, before, change);
  xb_sum(walker->space, count, 1, now, -1, change);
  if (walker->core->user.refine)
    xb_refine_correction(walker->core, walker->level, j, count, change);
  xb_sum(walker->space, count, 1, change, 1, fine);
}

static void correct_finer(const Walker *walker, int j, const braid_Vector *state,
                          const braid_Vector *basis) {
  const Level *finer = walker->level - 1;
  Point before = xb_restricted(walker->level, j), fine = xb_c_point(finer, j);
  Point change = walker->core->scratch.spare;
  if (walker->in_increments) {
    /* `fine` is `before`, which may be large enough to swamp the change. */
    xb_copy(walker->space, 1, state, fine);
    if (basis != before + 1) xb_copy(walker->space, walker->space->rank, basis, fine + 1);
  } else {
    add_change(walker, j, 1, state, before, fine, change);
    add_change(walker, j, walker->space->rank, basis, before + 1, fine + 1, change + 1);
  }
  if (finer->index == 0 && xb_shows_every_sweep(walker->core))
    xb_show_point(walker, finer, j * finer->factor, fine);
}

static void interpolate_f_point(Sweep *sweep, int i) {
  const Walker *walker = &sweep->walker;
  xb_step_f_point(sweep, i);
  if (xb_shows_every_sweep(walker->core)) xb_show_cursor(walker, i);
  correct_finer(walker, i, walker->cursor, walker->basis);
}

static void interpolate_c_point(Sweep *sweep, int j) {
  const Walker *walker = &sweep->walker;
  if (xb_is_given(walker->level, j)) return;
  Point point = xb_c_point(walker->level, j);
  int i = j * walker->level->factor;
  if (xb_shows_every_sweep(walker->core)) xb_show_point(walker, walker->level, i, point);
  correct_finer(walker, i, point, point + 1);
}

void xb_interpolate(Core *core, Level *level) {
  xb_sweep(&(Sweep){.walker = xb_walker(core, level, braid_ASCaller_FInterp),
                    .f_point = interpolate_f_point,
                    .c_point = interpolate_c_point});
  /* The next cycle can reuse these vectors only if it can copy into them. */
  if (!core->space.user->fused.copy) xb_free_level_vectors(&core->space, level);
}
