/* Going from one grid on level 0 to a finer one. Each rank makes the new points within its old
 * steps; then they go to their new owners. */
#ifndef XB_REGRID_H
#define XB_REGRID_H

#include "core.h"

typedef struct {
  double t;
  int gap; /* steps from here to the next old point; 0 if this is one */
} NewPoint;

/* A run of new points. */
typedef struct {
  int first; /* negative if the run begins at the end of a period */
  int count;
  NewPoint *points;
  braid_Vector *values; /* a Point for each, which is empty unless it is an old one */
} Draft;

typedef struct {
  Hierarchy grids;
  /* Time rank p makes the points from starts[p] to starts[p + 1] - 1. One more such stretch holds
   * those within the step that closes a period, which the owner of point 0 makes. */
  int *starts;
  Draft made, owned;
} Regridding;

/* `counts` has the length of each stretch. Returns false if memory runs out. */
bool xb_plan_regridding(const Core *core, const double *counts, Regridding *plan);
/* Splits this rank's steps as requested. Returns false if a new point is not within its step. */
bool xb_draft_times(const Core *core, Draft *made);
/* Moves what has been made to its owners, and gives plan->grids the times of level 0. */
void xb_redistribute(Core *core, Regridding *plan);
/* Once the new grids are in use: stores the old points, and steps from them to the new C-points. */
void xb_fill_new_grid(Core *core, Draft *owned);
void xb_free_regridding(Core *core, Regridding *plan);

#endif
