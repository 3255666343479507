/* One step of a walker, of the kind that the solve takes. */
#ifndef XB_ADVANCE_H
#define XB_ADVANCE_H

#include "increments.h"
#include "walker.h"

/* Moves the cursor from point i - 1 to point i. `stored` holds the level's present value at i; it
 * may be NULL or empty. */
static inline void xb_advance(Walker *walker, int i, Point stored, bool onto_c_point) {
  if (walker->in_increments) xb_advance_in_increments(walker, i, stored, onto_c_point);
  else xb_advance_plainly(walker, i, stored, onto_c_point);
}

#endif
