/* Refining level 0 at the end of an iteration, as its steps have asked. */
#ifndef XB_REFINE_H
#define XB_REFINE_H

#include "core.h"

typedef enum {
  XB_NOT_REFINED,
  XB_REFINED_IN_TIME,
  XB_REFINED_IN_SPACE,
  XB_REFINEMENT_ENDS
} Refined;

static inline bool xb_has_new_grid(Refined refined) {
  return refined == XB_REFINED_IN_TIME || refined == XB_REFINED_IN_SPACE;
}

/* Has the steps' requests recorded from now on, if refinement is on and has not ended. */
void xb_listen_for_requests(Core *core);

/* Collective on the world. If the requests cannot be met, every rank reports that and returns an
 * error code, with the grids as they were. Otherwise the result is 0. */
int xb_refine(Core *core, Refined *outcome);

#endif
