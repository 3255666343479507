#include "array_app.h"

#include <math.h>

/* In unknowns stepped: about a tenth of a second. */
enum { WORK_BETWEEN_LISTENING = 1 << 21 };

static braid_Vector new_vector(ArrayApp *app, const double *values) {
  double *vector = pool_take(&app->pool);
  for (int i = 0; i < app->shape.size; i++) vector[i] = values[i];
  for (int i = app->shape.size; i < app->shape.padded; i++) vector[i] = 0;
  return (braid_Vector)vector;
}

static int init(ArrayApp *app, double t, braid_Vector *u) {
  (void)t;
  *u = new_vector(app, app->start);
  return 0;
}

static int init_basis(ArrayApp *app, double t, int index, braid_Vector *u) {
  (void)t;
  *u = new_vector(app, app->basis + (size_t)index * app->shape.size);
  return 0;
}

static int clone_vector(ArrayApp *app, braid_Vector u, braid_Vector *copy) {
  *copy = (braid_Vector)pool_take(&app->pool);
  app->ops->copy(app, 1, &u, copy);
  return 0;
}

static int free_vector(ArrayApp *app, braid_Vector u) {
  pool_return(&app->pool, values_of(u));
  return 0;
}

static int sum(ArrayApp *app, double alpha, braid_Vector x, double beta, braid_Vector y) {
  app->ops->sum(app, 1, alpha, &x, beta, &y);
  return 0;
}

static int inner_product(ArrayApp *app, braid_Vector u, braid_Vector v, double *product) {
  app->ops->project(app, 1, &u, 1, &v, product);
  return 0;
}

static int norm(ArrayApp *app, braid_Vector u, double *result) {
  inner_product(app, u, u, result);
  *result = sqrt(app->shape.norm_weight * *result);
  return 0;
}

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
  if (app->listen(app->listener, -1, NAN)) app->stopped = true;
}

static StepOutcome step_vectors(ArrayApp *app, Stepper *stepper, double h, braid_Vector u,
                                braid_StepStatus status) {
  int rank;
  braid_StepStatusGetDeltaRank(status, &rank);
  for (int k = 0; k < rank; k++) braid_StepStatusGetBasisVec(status, &app->lent_basis[k], k);
  count_work(app, rank);
  return stepper->step(stepper, h, values_of(u), rank, app->lent_basis);
}

static double step_length(const LevelStepper *level, braid_StepStatus status) {
  if (level->h) return level->h;
  double tstart, tstop;
  braid_StepStatusGetTstartTstop(status, &tstart, &tstop);
  return tstop - tstart;
}

static int step(ArrayApp *app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                braid_StepStatus status) {
  (void)ustop, (void)fstop;
  /* A NaN that arrives here is some other step's failure, perhaps on another rank. */
  if (has_failed(app) || isnan(values_of(u)[0])) {
    spoil(app, u);
    return 0;
  }
  int level;
  braid_StepStatusGetLevel(status, &level);
  double h = step_length(&app->levels[level], status);
  StepOutcome outcome = step_vectors(app, app->levels[level].stepper, h, u, status);
  if (outcome == STEP_DONE) return 0;
  app->failure = (StepFailure){.outcome = outcome, .level = level, .h = h};
  braid_StepStatusGetIter(status, &app->failure.iteration);
  braid_StepStatusGetT(status, &app->failure.t);
  spoil(app, u);
  return 0;
}

static int record_point(ArrayApp *app, braid_Vector u, braid_AccessStatus status) {
  int index;
  braid_AccessStatusGetTIndex(status, &index);
  double *row = app->trajectory + (size_t)(index - app->first) * app->shape.size;
  for (int i = 0; i < app->shape.size; i++) row[i] = values_of(u)[i];
  return 0;
}

static int report_iteration(ArrayApp *app, braid_SyncStatus status) {
  int caller, iteration, last = -1;
  double residual;
  braid_SyncStatusGetCallingFunction(status, &caller);
  if (caller != braid_ASCaller_Drive_TopCycle) return 0;
  braid_SyncStatusGetIter(status, &iteration);
  braid_StatusGetRNorms((braid_Status)status, &last, &residual);
  if (app->listen(app->listener, iteration, residual)) app->stopped = true;
  return 0;
}

static int time_grid(ArrayApp *app, double *times, int *lower, int *upper) {
  for (int i = *lower; i <= *upper; i++) times[i - *lower] = app->times[i - app->first];
  return 0;
}

static int buffer_size(ArrayApp *app, int *size, braid_BufferStatus status) {
  (void)status;
  *size = app->shape.size * sizeof(double);
  return 0;
}

static int pack(ArrayApp *app, braid_Vector u, void *buffer, braid_BufferStatus status) {
  (void)status;
  memcpy(buffer, u, app->shape.size * sizeof(double));
  return 0;
}

static int unpack(ArrayApp *app, void *buffer, braid_Vector *u, braid_BufferStatus status) {
  (void)status;
  *u = new_vector(app, buffer);
  return 0;
}

bool array_app_open(ArrayApp *app, MPI_Comm comm, double tstart, double tstop, int steps,
                    braid_Core *core) {
  app->shape = app->levels[0].stepper->shape;
  app->ops = app->levels[0].stepper->ops;
  app->lent_basis = calloc(1 + app->rank, sizeof(braid_Vector));
  if (!app->lent_basis || !pool_open(&app->pool, app->shape.padded * sizeof(double))) return false;
  braid_Init(comm, comm, tstart, tstop, steps, app, step, init, clone_vector, free_vector, sum,
             norm, record_point, buffer_size, pack, unpack, core);
  braid_SetFusedOps(*core, app->ops);
  braid_SetTimeGrid(*core, time_grid);
  braid_SetSync(*core, report_iteration);
  braid_SetDeltaCorrection(*core, app->rank, init_basis, inner_product);
  return true;
}

void array_app_close(ArrayApp *app, braid_Core core) {
  if (core) braid_Destroy(core);
  pool_close(&app->pool);
  free(app->lent_basis);
  app->lent_basis = NULL;
}

double array_app_defect(ArrayApp *app, double h, const double *previous, const double *next) {
  const LevelStepper *fine = app->levels;
  braid_Vector u = new_vector(app, previous), target = new_vector(app, next);
  double defect = NAN;
  if (fine->stepper->step(fine->stepper, fine->h ? fine->h : h, values_of(u), 0, NULL) == STEP_DONE) {
    sum(app, 1, target, -1, u);
    norm(app, u, &defect);
  }
  free_vector(app, u);
  free_vector(app, target);
  return defect;
}
