/* The callbacks of the core's nested cycle, on the vectors and the steppers of an ArrayApp. */
#ifndef PYBRAID_NESTED_APP_H
#define PYBRAID_NESTED_APP_H

#include "array_app.h"
#include "batch.h"

/* How the C-points are corrected. */
typedef enum { BY_COARSE_STEPS, BY_DIFFERENCED_JACOBIANS, BY_TANGENT_JACOBIANS } Correction;

/* What the nested cycle needs beside an ArrayJob, of which it uses the levels, the number and the
 * length of the steps, the tolerance and the listener. */
typedef struct {
  FineGrid grid;
  braid_NestedCycle cycle; /* the caller fills in the numbers */
  Correction correction;
  bool guesses_by_newton; /* with differenced Jacobians only: see nested_first_guess.c */
  int max_iterations;
  /* A fine stepper keeps its memory from one interval to the next, but for every so many steps. No
   * chunk may end in between, or the rounding would depend on the number of ranks. */
  int memory_run;
  /* The states at the points of the whole grid whose index is a multiple of `every` go to `rows`,
   * on the rank that sweeps the interval which they begin or lie in. Each of its chunks has
   * `chunk_rows` rows, which is at least one more than it has such points. */
  int every, ranks;
  size_t chunk_rows;
  double *rows;
  double *state; /* the start; afterwards, on rank 0, the state at the front */
} NestedJob;

/* The residual norms of the sweeps of one segment. */
enum { MOST_SWEEPS_KEPT = 16 };
typedef struct {
  int count;
  double norms[MOST_SWEEPS_KEPT];
} SweepHistory;

enum { NOISY_WIDTH = 256 }; /* intervals whose rounding errors are estimated in one batch */

enum { NEWTON_WIDTH = 48 }; /* coarsest steps of the first guess that are iterated at once */

typedef struct {
  ArrayApp array; /* first, so that its callbacks take this too */
  NestedJob job;
  int strides[braid_MOST_NESTED_LEVELS + 1];
  int stepped_to[braid_MOST_NESTED_LEVELS]; /* where the latest step of each level has ended */
  double *cursor, *jump;                    /* work vectors */
  KeptStates *kept;                         /* for a batch */
  int slice, *slice_first; /* the most steps in one call of a batched step, and where they begin */
  /* Room for the differences of so many Jacobians at once. */
  int jacobian_width, *first;
  double **columns, **unmoved;
  /* For the first guess: the Jacobians of NEWTON_WIDTH steps, and where they were taken. */
  braid_Vector *newton_jacobians;
  double *newton_starts[NEWTON_WIDTH];
  int newton_iterations, newton_steps; /* so far, and the steps that they have finished */
  double *probes[2 * NOISY_WIDTH];     /* for a relative tolerance: see nested_distances.c */
  SweepHistory current, slowest;
  int front;
  braid_NestedResult result;
} NestedApp;

/* The first two return a braid error code. */
int nested_app_open(NestedApp *app, const ArrayJob *levels, const NestedJob *job);
/* Collective, on an mpi4py communicator or NULL. */
int nested_app_drive(NestedApp *app, AppComm comm);
/* Also safe on a zeroed app, and after a failed opening. */
void nested_app_close(NestedApp *app);

#endif
