/* The first values on a refined grid. */
#include "advance.h"
#include "messages.h"
#include "regrid.h"
#include "shells.h"

typedef struct {
  Walker walker;
  Draft *owned;
  bool wanted_on_right; /* the right neighbour goes on from our last point */
  Message outgoing;
} Filling;

static Point value_at(const Filling *filling, int i) {
  return filling->owned->values +
         (size_t)(i - filling->owned->first) * filling->walker.level->width;
}

/* Whether point i is new, and on the way to a new C-point. */
static bool is_wanted(const Filling *filling, int i) {
  const Level *level = filling->walker.level;
  if (i > level->upper) return filling->wanted_on_right;
  int to_c_point = i % level->factor ? level->factor - i % level->factor : 0;
  return to_c_point < filling->owned->points[i - level->lower].gap;
}

/* Steps from the cursor, which is on point i - 1, for as long as the points are wanted. */
static void step_on(Filling *filling, int i) {
  Walker *walker = &filling->walker;
  const Level *level = walker->level;
  for (; i <= level->upper && is_wanted(filling, i); i++) {
    Point stored = xb_slots(level, i);
    xb_advance(walker, i, stored, i % level->factor == 0);
    if (stored) xb_store_at(walker, i, stored);
  }
  if (i > level->upper && filling->wanted_on_right)
    xb_start_send(walker->core, level, &filling->outgoing, walker->cursor[0], walker->basis);
}

static void step_from_left_rank(Filling *filling) {
  Walker *walker = &filling->walker;
  Message incoming;
  xb_start_receive(walker->core, walker->level, &incoming);
  xb_finish_receive(walker->core, &incoming, walker->cursor);
  walker->basis = walker->cursor + 1;
  step_on(filling, walker->level->lower);
}

static void store_old_point(const Filling *filling, int i) {
  const Level *level = filling->walker.level;
  Point value = value_at(filling, i), stored = xb_slots(level, i);
  if (xb_is_shell(level, i)) xb_strip_to_shell(filling->walker.space, value[0]);
  if (stored) xb_swap(level->width, value, stored);
}

void xb_fill_new_grid(Core *core, Draft *owned) {
  Level *level = core->grids.levels;
  if (xb_is_empty(level)) return;
  Filling filling = {.walker = xb_walker(core, level, braid_ASCaller_FRefine), .owned = owned};
  bool starts_on_left = is_wanted(&filling, level->lower);
  filling.wanted_on_right =
      xb_shift(&core->grids, core->comm.messages, starts_on_left, level->left, level->right);
  for (int i = level->lower; i <= level->upper && core->grids.shells; i++)
    if (!value_at(&filling, i)[0])
      xb_init_shell(&core->space, xb_time(level, i), xb_slots(level, i));
  /* From right to left, as in a sweep, so that the ranks work at the same time. */
  for (int i = level->upper; i >= level->lower; i--) {
    if (owned->points[i - level->lower].gap) continue;
    if (is_wanted(&filling, i + 1)) {
      xb_start_from(&filling.walker, value_at(&filling, i));
      step_on(&filling, i + 1);
    }
    store_old_point(&filling, i);
  }
  if (starts_on_left) step_from_left_rank(&filling);
  xb_finish_send(core, &filling.outgoing);
}
