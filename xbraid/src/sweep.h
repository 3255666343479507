/* The one traversal of a level, which relaxation, restriction, interpolation and access share. */
#ifndef XB_SWEEP_H
#define XB_SWEEP_H

#include "walker.h"

typedef struct Sweep Sweep;

struct Sweep {
  Walker walker;
  /* Moves the cursor onto F-point i, normally through xb_step_f_point. */
  void (*f_point)(Sweep *sweep, int i);
  /* Visits C-point number j. */
  void (*c_point)(Sweep *sweep, int j);
  /* c_point needs the cursor on the point before its own, even if another rank owns that. */
  bool steps_onto_c_points;
  void *context;
};

/* Takes this rank's intervals from last to first. The right neighbour thus gets its message
 * early, and ours has the whole sweep in which to arrive. Locked points are left out. */
void xb_sweep(Sweep *sweep);

/* Advances the cursor onto F-point i, and stores it if the level keeps F-points. */
void xb_step_f_point(Sweep *sweep, int i);

#endif
