#include <math.h>
#include <time.h>

#include "callbacks.h"

#define SECONDS_BETWEEN_LISTENING 0.05
#define SECONDS_BETWEEN_LOOKS 1e-4
enum { LONGEST_STRIDE = 64 };

static bool has_failed(const ArrayApp *app) {
  return app->stopped || app->pool.exhausted ||
         (app->failure.outcome != STEP_DONE && !app->job.containment);
}

/* The core ignores what callbacks return, so a failure travels as NaN. In increments, the core
 * contains that. Otherwise, it reaches the next residual norm, and ends the solve on all ranks. */
static void spoil(const ArrayApp *app, braid_Vector u) {
  for (int i = 0; i < app->shape.size; i++) values_of(u)[i] = NAN;
}

void listen_now(ArrayApp *app) {
  if (app->job.listen(app->job.listener, -1, NAN)) app->stopped = true;
}

double seconds_now(void) {
  struct timespec clock;
  clock_gettime(CLOCK_MONOTONIC, &clock);
  return clock.tv_sec + 1e-9 * clock.tv_nsec;
}

void keep_listening(ArrayApp *app) {
  Pace *pace = &app->pace;
  if (pace->steps_left-- > 0) return;
  double now = seconds_now();
  if (now - pace->looked > SECONDS_BETWEEN_LOOKS) pace->stride /= 2;
  else if (pace->stride < LONGEST_STRIDE) pace->stride++;
  pace->steps_left = pace->stride, pace->looked = now;
  if (now - pace->listened < SECONDS_BETWEEN_LISTENING) return;
  pace->listened = now;
  listen_now(app);
}

static bool forms_residual(braid_StepStatus status) {
  int caller;
  braid_StatusGetCallingFunction((braid_Status)status, &caller);
  return caller == braid_ASCaller_FASResidual;
}

/* In the step that measures the residual at a C-point, ustop is that point. */
static void keep_if_measured(ArrayApp *app, braid_Vector ustop, braid_StepStatus status) {
  int index;
  if (!forms_residual(status)) return;
  braid_StatusGetTIndex((braid_Status)status, &index);
  size_t row = (index + 1 - app->job.first) / app->job.factor;
  copy_state(app, values_of(ustop), app->job.measured + row * app->shape.size);
}

static void prepare_memory(ArrayApp *app, Stepper *stepper, int level, braid_StepStatus status) {
  int index;
  braid_StatusGetTIndex((braid_Status)status, &index);
  if (!continues_run(app, level, index)) stepper->memory.forget(stepper);
}

static Interval interval_of(const LevelStepper *level, braid_StepStatus status) {
  double tstart, tstop;
  braid_StepStatusGetTstartTstop(status, &tstart, &tstop);
  return interval_on(level, tstart, tstop);
}

StepOutcome take_measured_step(ArrayApp *app, const Interval *when, braid_Vector u, int rank) {
  Stepper *fine = app->job.levels[0].stepper;
  MeasuredStep *step = &app->measured_step;
  if (!app->job.tol_is_relative) return fine->step(fine, when, values_of(u), rank, app->lent_basis);
  copy_state(app, values_of(u), step->start);
  StepOutcome outcome = fine->step(fine, when, values_of(u), rank, app->lent_basis);
  copy_state(app, values_of(u), step->end);
  step->when = *when, step->awaits_norm = outcome == STEP_DONE;
  return outcome;
}

static StepOutcome step_vectors(ArrayApp *app, int level, braid_Vector u, braid_StepStatus status) {
  Stepper *stepper = app->job.levels[level].stepper;
  int rank;
  braid_StatusGetDeltaRank((braid_Status)status, &rank);
  for (int k = 0; k < rank; k++)
    braid_StatusGetBasisVec((braid_Status)status, &app->lent_basis[k], k);
  keep_listening(app);
  if (stepper->memory.size) prepare_memory(app, stepper, level, status);
  app->last_stepped = u;
  Interval when = interval_of(&app->job.levels[level], status);
  if (app->job.tol_is_relative && level == 0 && forms_residual(status))
    return take_measured_step(app, &when, u, rank);
  return stepper->step(stepper, &when, values_of(u), rank, app->lent_basis);
}

static bool measures_residual(int level, braid_StepStatus status) {
  int caller;
  braid_StatusGetCallingFunction((braid_Status)status, &caller);
  return level == 0 && (caller == braid_ASCaller_FRestrict || caller == braid_ASCaller_FASResidual);
}

static void note_failure(ArrayApp *app, StepOutcome outcome, int level, braid_StepStatus status) {
  Interval when = interval_of(&app->job.levels[level], status);
  StepFailure failure = {.outcome = outcome, .level = level, .t = when.start, .h = when.length};
  braid_StepStatusGetIter(status, &failure.iteration);
  if (app->failure.outcome == STEP_DONE) app->failure = failure;
  /* A sweep takes its intervals from last to first, and each fails only once. */
  if (measures_residual(level, status)) app->fine_failure = failure;
  if (outcome == STEP_NO_MEMORY) app->pool.exhausted = true;
  listen_now(app);
}

int app_step(ArrayApp *app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
             braid_StepStatus status) {
  (void)fstop;
  /* A NaN that arrives here is some other step's failure, perhaps on another rank. */
  if (!has_failed(app) && !isnan(values_of(u)[0])) {
    int level;
    braid_StatusGetLevel((braid_Status)status, &level);
    if (!HAS_EXTENSIONS && app->holds && level > 0) return app_sum(app, 1, ustop, 0, u);
    if (level == 0 && !app->job.locking) keep_if_measured(app, ustop, status);
    StepOutcome outcome = step_vectors(app, level, u, status);
    if (outcome == STEP_DONE) return 0;
    note_failure(app, outcome, level, status);
  }
  app->last_stepped = NULL;
  spoil(app, u);
  return 0;
}
