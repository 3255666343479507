/* Solving one segment of the span by the nested cycle. */
#ifndef XB_NESTED_SEGMENT_H
#define XB_NESTED_SEGMENT_H

#include "nested_grid.h"

typedef struct {
  int solved; /* leading blocks; where the iteration fails or is too slow, the rest is dropped */
  int sweeps; /* the most that any level took to converge */
  int fine_sweeps;
  bool out_of_iterations;
} SegmentOutcome;

/* Collective. Rank 0 has the start in nest->points[0], and afterwards the points of the solved
 * blocks. `spent` is the squared residual of the span before the segment, and is added to. */
SegmentOutcome xb_solve_segment(Nest *nest, int blocks, double *spent);

/* Collective. The same for one interval of so many steps, taken in sequence. False if one fails. */
bool xb_step_interval(Nest *nest, int steps);

#endif
