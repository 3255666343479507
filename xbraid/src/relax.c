#include "access.h"
#include "operations.h"
#include "sweep.h"

typedef struct {
  double weight;
  bool shows_points;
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
  if (!walker->locks) {
    xb_sum(walker->space, width, 1 - weight, point, weight, walker->cursor);
  } else if (xb_is_finite(walker->space, point[0])) {
    /* In increments, so that an exact point is not rounded anew. */
    xb_sum(walker->space, width, -1, point, 1, walker->cursor);
    xb_sum(walker->space, width, 1, point, weight, walker->cursor);
  }
}

static void update_c_point(Walker *walker, int i, Point point, double weight) {
  xb_advance(walker, i, point, true);
  bool may_have_failed = walker->locks && walker->level->index == 0;
  if (may_have_failed && !xb_is_finite(walker->space, walker->cursor[0])) return;
  if (weight != 1) apply_weight(walker, point, weight);
  xb_store(walker, point);
}

static void relax_c_point(Sweep *sweep, int j) {
  const Relaxation *relaxation = sweep->context;
  Walker *walker = &sweep->walker;
  Point point = xb_c_point(walker->level, j);
  int i = j * walker->level->factor;
  if (j > 0) update_c_point(walker, i, point, relaxation->weight);
  if (j > 0 ? relaxation->shows_points : walker->core->progress.closing)
    xb_show_point(walker, walker->level, i, point);
}

void xb_relax(Core *core, Level *level, int sweeps) {
  Relaxation relaxation = {.weight = xb_weight_on(&core->grids, &core->options, level->index),
                           .shows_points = core->progress.closing || xb_shows_every_sweep(core)};
  for (int done = 0; done < sweeps; done++)
    xb_sweep(&(Sweep){.walker = xb_walker(core, level, braid_ASCaller_FCRelax),
                      .f_point = relax_f_point, .c_point = relax_c_point,
                      .steps_onto_c_points = true, .context = &relaxation});
}
