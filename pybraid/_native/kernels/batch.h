/* The same steps on many intervals of the time grid at once. */
#ifndef PYBRAID_BATCH_H
#define PYBRAID_BATCH_H

#include <stddef.h>

/* The fine grid of a solve, as TimeGrid has it. A window's point 0 is point `offset` of the grid.
 */
typedef struct {
  double start, stop;
  int steps, offset;
  const double *listed; /* the window's times, from its point 0; NULL if the grid is uniform */
} FineGrid;

static inline double time_at(const FineGrid *grid, int point) {
  if (grid->listed) return grid->listed[point];
  if (grid->offset + point == grid->steps) return grid->stop;
  /* Stored first, so that no fused multiply-add rounds it otherwise than NumPy does. */
  volatile double elapsed =
      (double)(grid->offset + point) / grid->steps * (grid->stop - grid->start);
  return grid->start + elapsed;
}

/* The states that one interval keeps: those after `next`, next + every, ... of its steps. */
typedef struct {
  int next;     /* from 1; more than the number of steps if it keeps none */
  double *rows; /* one after another, without padding */
} KeptStates;

typedef struct {
  int count;  /* of intervals */
  int steps;  /* that each takes */
  int stride; /* fine steps in one step */
  const FineGrid *grid;
  double h;         /* the length of every step; 0 to take it from the times */
  const int *first; /* the point of the window at which each interval starts */
  /* Padded and aligned as VectorShape says. to[i] may be from[i]. If a step of an interval fails,
   * or from[i] is not finite, then to[i] is not finite; the other intervals are unaffected. */
  double *const *from, *const *to;
  const KeptStates *kept; /* one for each interval, or NULL */
  int every;
} StepBatch;

#endif
