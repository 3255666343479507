/* Shells: what is left of a vector, without its data, at the points that a level does not store.
 * They exclude Delta correction, so a point is one vector. */
#ifndef XB_SHELLS_H
#define XB_SHELLS_H

#include "vectors.h"

static inline void xb_init_shell(const Space *space, double t, braid_Vector *slot) {
  XB_TIMED(space->timers, XB_TIME_INIT, space->user->shell_init(space->user->app, t, slot));
}

static inline void xb_keep_shell(const Space *space, braid_Vector u, braid_Vector *slot) {
  xb_free_run(space, 1, slot);
  XB_TIMED(space->timers, XB_TIME_CLONE, space->user->shell_clone(space->user->app, u, slot));
}

static inline void xb_strip_to_shell(const Space *space, braid_Vector u) {
  XB_TIMED(space->timers, XB_TIME_FREE, space->user->shell_free(space->user->app, u));
}

#endif
