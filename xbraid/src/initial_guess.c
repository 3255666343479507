#include "advance.h"
#include "messages.h"
#include "operations.h"
#include "shells.h"

static void init_point(Core *core, double t, Point point) {
  const Callbacks *user = core->space.user;
  XB_TIMED(&core->timers, XB_TIME_INIT, user->init(user->app, t, point));
  for (int i = 0; i < core->space.rank; i++)
    XB_TIMED(&core->timers, XB_TIME_INIT_BASIS, user->init_basis(user->app, t, i, &point[1 + i]));
  if (core->space.rank) xb_orthonormalize(&core->space, point + 1, core->scratch.lengths);
}

static void start_stepping(Walker *walker) {
  const Level *level = walker->level;
  if (level->lower == 0) {
    init_point(walker->core, xb_time(level, 0), xb_c_point(level, 0));
    xb_start_from(walker, xb_c_point(level, 0));
    return;
  }
  Message incoming;
  xb_start_receive(walker->core, level, &incoming);
  xb_finish_receive(walker->core, &incoming, walker->cursor);
}

static void step_through(Core *core, Level *level) {
  Walker walker = xb_walker(core, level, braid_ASCaller_InitGuess);
  start_stepping(&walker);
  for (int i = level->lower ? level->lower : 1; i <= level->upper; i++) {
    Point stored = xb_slots(level, i);
    if (core->grids.shells) xb_init_shell(&core->space, xb_time(level, i), stored);
    xb_advance(&walker, i, core->grids.shells ? stored : NULL, i % level->factor == 0);
    if (stored) xb_store_at(&walker, i, stored);
  }
  if (level->right < 0) return;
  Message outgoing;
  xb_start_send(core, level, &outgoing, walker.cursor[0], walker.basis);
  xb_finish_send(core, &outgoing);
}

void xb_initial_guess(Core *core) {
  Level *level = core->grids.levels;
  if (xb_is_empty(level)) return;
  if (core->options.sequential_start) {
    step_through(core, level);
    return;
  }
  /* Even where F-points will be stored, their first step needs a shell. */
  for (int i = level->lower; i <= level->upper; i++) {
    if (i % level->factor == 0) init_point(core, xb_time(level, i), xb_slots(level, i));
    else if (core->grids.shells) xb_init_shell(&core->space, xb_time(level, i), xb_slots(level, i));
  }
}
