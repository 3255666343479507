#include "access.h"
#include "advance.h"
#include "operations.h"
#include "richardson.h"
#include "sweep.h"

typedef struct {
  double weight;
  bool shows_points;
  Lookback *lookback; /* NULL unless C-points are extrapolated */
} Relaxation;

static void relax_f_point(Sweep *sweep, int i) {
  const Relaxation *relaxation = sweep->context;
  xb_step_f_point(sweep, i);
  if (relaxation->shows_points) xb_show_cursor(&sweep->walker, i);
}

/* cursor = (1 - weight) point + weight cursor */
static void apply_weight(Walker *walker, Point point, double weight) {
  int width = walker->level->width;
  xb_own_basis(walker);
  if (!walker->in_increments) {
    xb_sum(walker->space, width, 1 - weight, point, weight, walker->cursor);
  } else if (xb_is_finite(walker->space, point[0])) {
    /* In increments, so that an exact point is not rounded anew. */
    xb_sum(walker->space, width, -1, point, 1, walker->cursor);
    xb_sum(walker->space, width, 1, point, weight, walker->cursor);
  }
}

static void update_c_point(Walker *walker, const Relaxation *relaxation, int j, Point point) {
  xb_advance(walker, j * walker->level->factor, point, true);
  bool may_have_failed = walker->in_increments && walker->level->index == 0;
  if (may_have_failed && !xb_is_finite(walker->space, walker->cursor[0])) return;
  if (relaxation->weight != 1) apply_weight(walker, point, relaxation->weight);
  if (relaxation->lookback) xb_extrapolate(walker, relaxation->lookback, j);
  xb_store(walker, point);
}

static void relax_c_point(Sweep *sweep, int j) {
  const Relaxation *relaxation = sweep->context;
  Walker *walker = &sweep->walker;
  Point point = xb_c_point(walker->level, j);
  bool given = xb_is_given(walker->level, j);
  if (!given) update_c_point(walker, relaxation, j, point);
  if (given ? walker->core->progress.closing : relaxation->shows_points)
    xb_show_point(walker, walker->level, j * walker->level->factor, point);
}

/* A long step from the user's first guess would do more harm than good. */
static bool extrapolates_on(const Core *core, const Level *level) {
  const Progress *progress = &core->progress;
  return level->index == 0 && xb_extrapolates(core) &&
         (progress->iteration || progress->refinements);
}

void xb_relax(Core *core, Level *level, int sweeps) {
  Lookback lookback;
  Relaxation relaxation = {.weight = xb_weight_on(&core->grids, &core->options, level->index),
                           .shows_points = core->progress.closing || xb_shows_every_sweep(core),
                           .lookback = extrapolates_on(core, level) ? &lookback : NULL};
  for (int done = 0; done < sweeps; done++) {
    if (relaxation.lookback) xb_open_lookback(core, &lookback);
    xb_sweep(&(Sweep){.walker = xb_walker(core, level, braid_ASCaller_FCRelax),
                      .f_point = relax_f_point,
                      .c_point = relax_c_point,
                      .steps_onto_c_points = true,
                      .context = &relaxation});
    if (relaxation.lookback) xb_close_lookback(core, &lookback);
  }
}
