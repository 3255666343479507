/* The core's callbacks for states that are arrays of doubles, advanced by compiled steppers.
 * There is no Python in it. */
#ifndef PYBRAID_ARRAY_APP_H
#define PYBRAID_ARRAY_APP_H

#include "stepper.h"
#include "vector_pool.h"

#ifdef PYBRAID_XBRAID_DIR
enum { HAS_EXTENSIONS = 0 };
typedef void *AppComm; /* prebuilt/adapter.h finds the library's own behind it */
#else
enum { HAS_EXTENSIONS = 1 };
typedef MPI_Comm AppComm;
#endif

typedef struct {
  Stepper *stepper;
  /* The step of a uniform grid, or 0 to take it from the times. Their differences vary by
   * rounding, which would make the stepper plan anew at every step. */
  double h;
} LevelStepper;

/* What the caller lends for the life of the app. Arrays have one state to a row. */
typedef struct {
  const LevelStepper *levels;
  int factor; /* from level 0 to level 1; more than the number of steps if there is no level 1 */
  int rank;   /* of the Delta correction */
  const double *basis;
  int basis_stride; /* the bases at this rank's points whose index is a multiple of it */
  double *bases;    /* go here */
  bool lock;        /* the core contains failed steps, so the next ones are still taken */
  int first;        /* this rank's slice of level 0 begins at this point */
  const double *times;
  double *trajectory; /* receives the solution */
  /* The slice's C-points: first the initial guess, then the iterate whose residual was measured
   * last. Without locking, the core corrects that iterate once more before it ends. */
  double *measured;
  /* Called after each iteration with its residual norm, and with an iteration of -1 now and then
   * and when a step fails. A nonzero result ends the solve on every rank, without a result. */
  int (*listen)(void *listener, int iteration, double norm);
  void *listener;
} ArrayJob;

typedef struct {
  StepOutcome outcome;
  int level, iteration;
  double t, h;
} StepFailure;

/* When to listen. A step may take nanoseconds or minutes, and the clock is too slow for each. */
typedef struct {
  int stride, steps_left; /* between looks at the clock */
  double looked, listened;
} Pace;

typedef struct _braid_App_struct {
  VectorShape shape; /* first, for the fused operations */
  const braid_FusedOps *ops;
  ArrayJob job;
  VectorPool pool;
  braid_Vector *lent_basis, last_stepped;
  size_t guesses_given;
  Pace pace;
  /* Each is this rank's, and counts if its outcome is not STEP_DONE. */
  StepFailure failure;      /* the first */
  StepFailure fine_failure; /* the earliest in time, in the latest sweep for a residual with any */
  bool stopped;
  bool holds; /* coarse steps return their guess, so that a cycle corrects nothing */
} ArrayApp;

/* Sets up an app and a core for it, on an mpi4py communicator or NULL. Returns false if memory runs
 * out. */
bool array_app_open(ArrayApp *app, const ArrayJob *job, AppComm comm, double tstart, double tstop,
                    int steps, braid_Core *core);
/* Also safe on a zeroed app, and after a failed opening. */
void array_app_close(ArrayApp *app, braid_Core *core);

/* The norm of next - Phi(previous) for a level-0 step. NaN if the step fails. */
double array_app_defect(ArrayApp *app, double start, double stop, const double *previous,
                        const double *next);

#endif
