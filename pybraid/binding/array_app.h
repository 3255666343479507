/* The core's callbacks for states that are arrays of doubles, advanced by compiled steppers.
 * There is no Python in it. */
#ifndef PYBRAID_ARRAY_APP_H
#define PYBRAID_ARRAY_APP_H

#include "stepper.h"
#include "vector_pool.h"

typedef struct {
  Stepper *stepper;
  double h; /* on a uniform grid; 0 takes it from the times. Those differ by rounding from step to
               step, which would defeat the stepper's plan. */
} LevelStepper;

typedef struct {
  StepOutcome outcome;
  int level, iteration;
  double t, h;
} StepFailure;

typedef struct _braid_App_struct {
  VectorShape shape; /* first, for the fused operations */
  const braid_FusedOps *ops;
  const LevelStepper *levels;
  const double *start; /* the initial state, and the first guess everywhere */
  const double *basis; /* the first basis, a vector to a row */
  int rank;            /* of the Delta correction */
  /* This rank's slice of level 0 begins at point `first`. The solve writes it to `trajectory`. */
  int first;
  const double *times;
  double *trajectory;
  /* Called after each iteration with its residual norm, and now and then within one with an
   * iteration of -1. A nonzero result ends the solve on every rank. */
  int (*listen)(void *listener, int iteration, double norm);
  void *listener;

  VectorPool pool;
  braid_Vector *lent_basis;
  StepFailure failure; /* the first on this rank, if its outcome is not STEP_DONE */
  bool stopped;
  long work_since_listening;
} ArrayApp;

/* Sets up `app`, whose members from `levels` to `listener` the caller has filled in, and a core
 * for it. Returns false if memory runs out. */
bool array_app_open(ArrayApp *app, MPI_Comm comm, double tstart, double tstop, int steps,
                    braid_Core *core);
void array_app_close(ArrayApp *app, braid_Core core);

/* The norm of next - Phi(previous) for a level-0 step of length h. NaN if the step fails. */
double array_app_defect(ArrayApp *app, double h, const double *previous, const double *next);

#endif
