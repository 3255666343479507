/* The two ways in which the level above corrects the C-points of a level that has been swept. */
#ifndef XB_NESTED_CORRECTION_H
#define XB_NESTED_CORRECTION_H

#include "nested_grid.h"

/* Adds the residuals to the forcing of the level above, which must then be solved again. */
void xb_restrict_residuals(Nest *nest, int level, Blocks blocks);

/* Takes the Jacobians of the steps of the level above at the C-points, and hands them to rank 0. */
void xb_renew_jacobians(Nest *nest, int level, Blocks blocks);
/* u[i + 1] = arrival[i] + J[i] (u[i] - old u[i]), from left to right. The first time on a level of
 * a segment, rank 0 has to fetch the points. Returns the first block at which the correction is
 * larger than the one before, as it is where Newton's method diverges; or else the end. */
int xb_correct_by_jacobians(Nest *nest, int level, Blocks blocks, bool first_time);

#endif
