#include <math.h>

#include "callbacks.h"

/* In unknowns stepped: a tenth of a second of Newton steps. */
enum { WORK_BETWEEN_LISTENING = 1 << 17 };

static bool has_failed(const ArrayApp *app) {
  return app->stopped || app->pool.exhausted || app->failure.outcome != STEP_DONE;
}

/* The core ignores what callbacks return, so a failure travels as NaN. That reaches the next
 * residual norm, which ends the solve on all ranks together. */
static void spoil(const ArrayApp *app, braid_Vector u) {
  for (int i = 0; i < app->shape.size; i++) values_of(u)[i] = NAN;
}

static void count_work(ArrayApp *app, int rank) {
  app->work_since_listening += (long)app->shape.size * (1 + rank);
  if (app->work_since_listening < WORK_BETWEEN_LISTENING) return;
  app->work_since_listening = 0;
  if (app->job.listen(app->job.listener, -1, NAN)) app->stopped = true;
}

/* In the step that measures the residual at a C-point, ustop is that point. */
static void keep_if_measured(ArrayApp *app, braid_Vector ustop, braid_StepStatus status) {
  int caller, index;
  braid_StatusGetCallingFunction((braid_Status)status, &caller);
  if (caller != braid_ASCaller_FASResidual) return;
  braid_StatusGetTIndex((braid_Status)status, &index);
  size_t row = (index + 1 - app->job.first) / app->job.factor;
  copy_state(app, values_of(ustop), app->job.measured + row * app->shape.size);
}

static void prepare_memory(ArrayApp *app, Stepper *stepper, int level, braid_StepStatus status) {
  int index;
  braid_StatusGetTIndex((braid_Status)status, &index);
  if (!continues_run(app, level, index)) stepper->memory.forget(stepper);
}

static double step_length(const LevelStepper *level, braid_StepStatus status) {
  if (level->h) return level->h;
  double tstart, tstop;
  braid_StepStatusGetTstartTstop(status, &tstart, &tstop);
  return tstop - tstart;
}

static StepOutcome step_vectors(ArrayApp *app, int level, braid_Vector u, braid_StepStatus status) {
  Stepper *stepper = app->job.levels[level].stepper;
  int rank;
  braid_StatusGetDeltaRank((braid_Status)status, &rank);
  for (int k = 0; k < rank; k++)
    braid_StatusGetBasisVec((braid_Status)status, &app->lent_basis[k], k);
  count_work(app, rank);
  if (stepper->memory.size) prepare_memory(app, stepper, level, status);
  app->last_stepped = u;
  double h = step_length(&app->job.levels[level], status);
  return stepper->step(stepper, h, values_of(u), rank, app->lent_basis);
}

static void note_failure(ArrayApp *app, StepOutcome outcome, int level, braid_StepStatus status) {
  app->failure = (StepFailure){.outcome = outcome, .level = level,
                               .h = step_length(&app->job.levels[level], status)};
  braid_StepStatusGetIter(status, &app->failure.iteration);
  braid_StepStatusGetT(status, &app->failure.t);
}

int app_step(ArrayApp *app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
             braid_StepStatus status) {
  (void)fstop;
  /* A NaN that arrives here is some other step's failure, perhaps on another rank. */
  if (!has_failed(app) && !isnan(values_of(u)[0])) {
    int level;
    braid_StatusGetLevel((braid_Status)status, &level);
    if (level == 0) keep_if_measured(app, ustop, status);
    StepOutcome outcome = step_vectors(app, level, u, status);
    if (outcome == STEP_DONE) return 0;
    note_failure(app, outcome, level, status);
  }
  app->last_stepped = NULL;
  spoil(app, u);
  return 0;
}
