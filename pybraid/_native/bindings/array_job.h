/* One rank's share of a solve on arrays, and the core's settings for it. */
#ifndef PYBRAID_ARRAY_JOB_H
#define PYBRAID_ARRAY_JOB_H

#include "stepper.h"

enum { FEWEST_COARSE_STEPS = 2 }; /* the core builds no level with fewer */

typedef struct {
  Stepper *stepper;
  int factor; /* to the next level, if there is one */
  /* The step of a uniform grid, or 0 to take it from the times. Their differences vary by
   * rounding, which would make the stepper plan anew at every step. array_job_prepare sets it. */
  double h;
} LevelStepper;

/* The caller lends the arrays for the life of the app. They have one state to a row. */
typedef struct {
  /* The grid of level 0, of which this rank has `count` points from `first` on. */
  double tstart, tstop;
  double uniform_step; /* 0 if the steps differ */
  int steps, first, count;
  const double *times; /* of this rank's points */

  LevelStepper *levels;
  int level_count;
  bool fcf, f_cycles;
  double tol;
  bool tol_is_relative; /* residuals are then measured by relative_norm.h */

  int rank; /* of the Delta correction */
  int defer_level;
  bool relax_vectors, coarse_vectors;
  const double *basis;

  /* None of these four has any effect on a single level. */
  bool locking;     /* converged points are frozen; the core then takes increments in any case */
  bool increments;  /* coarse steps are taken in increments */
  bool containment; /* a failed step spoils only its own result, and the next are still taken */
  bool gathering;   /* with locking, one rank steps a thinly spread coarsest level */

  double *trajectory; /* receives the solution */
  double *bases;      /* receives the bases at this rank's points */
  int basis_stride;   /* whose index is a multiple of this */

  /* Called after each iteration with its residual norm, and with an iteration of -1 now and then
   * and when a step fails. A nonzero result ends the solve on every rank, without a result. */
  int (*listen)(void *listener, int iteration, double norm);
  void *listener;

  /* array_job_prepare sets the rest. */
  int factor; /* from level 0 to level 1; more than the number of steps if there is no level 1 */
  /* This rank's C-points: first the initial guess, then the iterate whose residual was measured
   * last. Without locking, the core corrects that iterate once more before it ends. */
  double *measured;
} ArrayJob;

/* Completes a job, with `start` as the guess at every C-point. Returns a braid error code. */
int array_job_prepare(ArrayJob *job, const double *start);
/* Also safe on a zeroed job. */
void array_job_release(ArrayJob *job);

/* Applies the settings that involve no callback. Returns a braid error code. */
int array_job_configure(const ArrayJob *job, braid_Core core);

#endif
