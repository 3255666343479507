/* The operations from which a solve is built. Each is collective in time. */
#ifndef XB_OPERATIONS_H
#define XB_OPERATIONS_H

#include "core.h"

/* Fills level 0 from the user's Init, or by sequential stepping. */
void xb_initial_guess(Core *core);

/* Runs FC sweeps. In the final pass it shows every point. */
void xb_relax(Core *core, Level *level, int sweeps);

/* Gives the next level the C-point values of this one, and no right-hand side. */
void xb_inject(Core *core, Level *level);

/* Sets up the problem on the next level. From level 0 it records the residual norm. */
void xb_restrict(Core *core, Level *level);

/* Corrects the C-points of the finer level by what has changed on this one. */
void xb_interpolate(Core *core, Level *level);

/* Records the norm of the user's full residual, taken at every point of level 0. */
void xb_measure_full_residual(Core *core);

#endif
