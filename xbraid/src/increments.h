/* The coarse step that goes with locking. With `old` the restricted iterate, F the finer level's
 * steps from it, and C this level's own step from it,
 *
 *     v(i) = F(i) + [Phi(v(i - 1)) - C(i)] + Delta(i) (v(i - 1) - old(i - 1)).
 *
 * That is the usual step in exact arithmetic, but returns F to the bit where nothing has changed.
 * Far ahead of the front the iterate means nothing, so two safeguards keep it harmless: beyond the
 * reach of the correction the step is Phi alone, and a step that fails gives way to F. */
#ifndef XB_INCREMENTS_H
#define XB_INCREMENTS_H

#include "walker.h"

/* Moves the cursor from point i - 1 to point i, and leaves its basis as the step does. A step of
 * level 0 that fails is not replaced, but tried once more if it had a guess, without that. */
void xb_step_in_increments(Walker *walker, int i, Point stored);

/* Given F(i) and the stepped basis in the level's g, adds C(i), Delta(i) and their reach. */
void xb_prepare_increment(Walker *walker, int i);

/* xb_advance, where the solve takes increments. */
void xb_advance_in_increments(Walker *walker, int i, Point stored, bool onto_c_point);

#endif
