/* The coarsest level of a locking solve, stepped by rank 0 alone. Where each rank has only a point
 * or two of it, a message after every step would cost more than the step. The bits are the same. */
#ifndef XB_GATHERED_H
#define XB_GATHERED_H

#include "core.h"

/* The same on every rank. */
bool xb_gathers(const Core *core, const Level *coarsest);

/* Takes the place of xb_interpolate. If the level exceeds the 2 GiB that MPI can count, it does
 * nothing and returns false, on every rank. */
bool xb_solve_gathered(Core *core, Level *coarsest);

#endif
