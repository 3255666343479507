/* Prefix locking: the leading points whose residual is small enough are never changed again.
 * Otherwise each cycle would round them anew, and chaos would carry that to the far end. */
#ifndef XB_LOCKING_H
#define XB_LOCKING_H

#include "core.h"

/* Moves the front by the residual norms of this rank's C-points of level 0; collective. */
void xb_move_front(Core *core, const double *point_norms);

/* What a C-point with this residual norm uses of the tolerance. Sums of these are exact. */
double xb_parts_used(const Core *core, double norm);

/* Locks the points up to this one of level 0, which must be on every level. */
void xb_set_front(Hierarchy *grids, int index);

#endif
