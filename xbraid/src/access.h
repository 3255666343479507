/* Showing the solution to the user: the Access and Sync callbacks. */
#ifndef XB_ACCESS_H
#define XB_ACCESS_H

#include "walker.h"

/* Shows the cursor as point i. */
void xb_show_cursor(const Walker *walker, int i);
/* Shows `point` as point i of `level`. */
void xb_show_point(const Walker *walker, const Level *level, int i, Point point);

/* Access level 3 shows the points of every sweep. */
static inline bool xb_shows_every_sweep(const Core *core) {
  return core->options.access_level >= 3;
}

/* Steps through the F-points of level 0, and shows every point if the access level allows. */
void xb_access_pass(Core *core);

void xb_sync(Core *core, int caller);

#endif
