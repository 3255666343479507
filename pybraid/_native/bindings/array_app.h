/* The core's callbacks for states that are arrays of doubles, advanced by compiled steppers.
 * There is no Python in it. */
#ifndef PYBRAID_ARRAY_APP_H
#define PYBRAID_ARRAY_APP_H

#include "array_job.h"
#include "vector_pool.h"

#ifdef PYBRAID_XBRAID_DIR
enum { HAS_EXTENSIONS = 0 };
typedef void *AppComm; /* prebuilt/adapter.h finds the library's own behind it */
#else
enum { HAS_EXTENSIONS = 1 };
typedef MPI_Comm AppComm;
#endif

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

/* The fine step onto a C-point. XBraid's norm callback sees only the residual, but the first norm
 * that a core asks for after this step is that of its residual. */
typedef struct {
  bool awaits_norm;
  Interval when;
  double *start, *end, *room; /* vectors, in one block that begins with the first */
} MeasuredStep;

typedef struct _braid_App_struct {
  VectorShape shape; /* first, for the fused operations */
  const braid_FusedOps *ops;
  ArrayJob job;
  VectorPool pool;
  braid_Vector *lent_basis, last_stepped;
  size_t guesses_given;
  Pace pace;
  MeasuredStep measured_step; /* for a relative tolerance */
  /* Each is this rank's, and counts if its outcome is not STEP_DONE. */
  StepFailure failure;      /* the first */
  StepFailure fine_failure; /* the earliest in time, in the latest sweep for a residual with any */
  bool stopped;
  bool holds; /* coarse steps return their guess, so that a cycle corrects nothing */
} ArrayApp;

/* Sets up an app and a core for a prepared job, on an mpi4py communicator or NULL. The solve starts
 * from job->measured. Returns a braid error code, as the next does. */
int array_app_open(ArrayApp *app, const ArrayJob *job, AppComm comm, braid_Core *core);
/* Iterates from the solution in hand; collective. With 0 iterations, it only fills the trajectory.
 */
int array_app_drive(ArrayApp *app, braid_Core core, int max_iterations);
/* Also safe on a zeroed app, and after a failed opening. */
void array_app_close(ArrayApp *app, braid_Core *core);

/* The norm of next - Phi(previous) for a level-0 step. NaN if the step fails. */
double array_app_defect(ArrayApp *app, double start, double stop, const double *previous,
                        const double *next);

#endif
