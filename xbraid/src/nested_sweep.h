/* The steps of the nested cycle, and the residuals that they leave. */
#ifndef XB_NESTED_SWEEP_H
#define XB_NESTED_SWEEP_H

#include "nested_grid.h"

/* For the steps of `level` in nest->room.steps: fills in `first`, and the points at their starts
 * and ends as `from` and `third`. */
void xb_gather_steps(Nest *nest, int level, int count);

/* Steps from each C-point of the level to the next, which gives the arrivals of the level above. */
void xb_sweep_intervals(Nest *nest, int level, Blocks blocks);
/* Rank 0 steps through the coarsest level. */
void xb_step_coarsest(Nest *nest, Blocks blocks);

/* Collective. Sums over each block the squared distances between the arrivals of `level` and its
 * points, as held by the ranks of `layout`. It also asks the stop test. */
void xb_sum_distances(Nest *nest, int level, Layout layout, Blocks blocks, double *squares);

#endif
