/* Taking vectors to another mesh in space, by the user's SCoarsen and SRefine. */
#ifndef XB_TRANSFER_H
#define XB_TRANSFER_H

#include "core.h"

/* For the vectors of point j of `coarse`, which replace those of `to`. `from` may be `to`. */
void xb_coarsen(Core *core, const Level *coarse, int j, int count, const braid_Vector *from,
                braid_Vector *to);
void xb_refine_correction(Core *core, const Level *coarse, int j, int count, braid_Vector *run);

/* Takes point i of level 0 to a refined grid, on which it lies between the two given times.
 * Without an SRefine it is copied. */
void xb_refine_beyond(Core *core, int i, double prior, double stop, int count,
                      const braid_Vector *from, braid_Vector *to);

/* Delta times the inverse of the Gram matrix of `basis`. A basis that has changed its mesh is not
 * orthonormal, and this makes its inner products serve as coordinates all the same. */
void xb_allow_for_skew(Core *core, const braid_Vector *basis, const braid_Vector *delta);

#endif
