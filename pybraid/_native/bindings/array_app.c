#include <math.h>

#include "callbacks.h"

/* The core asks for its C-points once each, in ascending order. */
static int init(ArrayApp *app, double t, braid_Vector *u) {
  (void)t;
  *u = app_new_vector(app, app->job.measured + app->guesses_given++ * app->shape.size);
  return 0;
}

static int init_basis(ArrayApp *app, double t, int index, braid_Vector *u) {
  (void)t;
  *u = app_new_vector(app, app->job.basis + (size_t)index * app->shape.size);
  return 0;
}

static int time_grid(ArrayApp *app, double *times, int *lower, int *upper) {
  for (int i = *lower; i <= *upper; i++) times[i - *lower] = app->job.times[i - app->job.first];
  return 0;
}

static void record_basis(ArrayApp *app, size_t number, braid_AccessStatus status) {
  double *rows = app->job.bases + number * app->job.rank * app->shape.size;
  for (int k = 0; k < app->job.rank; k++) {
    braid_Vector column;
    braid_AccessStatusGetBasisVec(status, &column, k);
    copy_state(app, values_of(column), rows + (size_t)k * app->shape.size);
  }
}

static int record_point(ArrayApp *app, braid_Vector u, braid_AccessStatus status) {
  int index;
  braid_AccessStatusGetTIndex(status, &index);
  size_t row = index - app->job.first;
  copy_state(app, values_of(u), app->job.trajectory + row * app->shape.size);
  if (index % app->job.basis_stride == 0) record_basis(app, row / app->job.basis_stride, status);
  return 0;
}

static int report_iteration(ArrayApp *app, braid_SyncStatus status) {
  int caller, iteration, last = -1;
  double residual = NAN;
  braid_SyncStatusGetCallingFunction(status, &caller);
  if (caller != braid_ASCaller_Drive_TopCycle) return 0;
  braid_SyncStatusGetIter(status, &iteration);
  braid_StatusGetRNorms((braid_Status)status, &last, &residual);
  if (app->job.listen(app->job.listener, iteration, residual)) app->stopped = true;
  return 0;
}

static bool make_measured_step(ArrayApp *app) {
  size_t lanes = VECTOR_ALIGNMENT / sizeof(double);
  size_t length = (app->shape.padded + lanes - 1) / lanes * lanes;
  double *block = aligned_alloc(VECTOR_ALIGNMENT, 3 * length * sizeof(double));
  if (!block) return false;
  memset(block, 0, 3 * length * sizeof(double));
  app->measured_step =
      (MeasuredStep){.start = block, .end = block + length, .room = block + 2 * length};
  return true;
}

int array_app_open(ArrayApp *app, const ArrayJob *job, AppComm comm, braid_Core *core) {
  const Stepper *fine = job->levels[0].stepper;
  *app = (ArrayApp){.shape = fine->shape,
                    .ops = fine->ops,
                    .job = *job,
                    .lent_basis = calloc(1 + job->rank, sizeof(braid_Vector))};
  if (!app->lent_basis || !pool_open(&app->pool, app->shape.padded * sizeof(double)))
    return braid_ERROR_MEMORY;
  if (job->tol_is_relative && !make_measured_step(app)) return braid_ERROR_MEMORY;
  braid_Init(comm, comm, job->tstart, job->tstop, job->steps, app, app_step, init, app_clone,
             app_free, app_sum, app_norm, record_point, app_buffer_size, app_pack, app_unpack,
             core);
  if (HAS_EXTENSIONS) braid_SetFusedOps(*core, app->ops);
  braid_SetTimeGrid(*core, time_grid);
  braid_SetSync(*core, report_iteration);
  /* Otherwise a NaN in the residual norm is what stops all ranks. */
  if (job->containment || job->increments || job->locking) braid_SetStopTest(*core, has_stopped);
  if (job->rank) braid_SetDeltaCorrection(*core, job->rank, init_basis, app_inner_product);
  return array_job_configure(job, *core);
}

int array_app_drive(ArrayApp *app, braid_Core core, int max_iterations) {
  /* XBraid cannot run no iteration, but it can run a V-cycle that corrects nothing. */
  app->holds = !HAS_EXTENSIONS && max_iterations == 0;
  if (app->holds) braid_SetNFMG(core, 0);
  int code = braid_SetMaxIter(core, app->holds ? 1 : max_iterations);
  return code & braid_ERROR_ARG ? code : braid_Drive(core);
}

void array_app_close(ArrayApp *app, braid_Core *core) {
  if (*core) braid_Destroy(*core);
  *core = NULL;
  pool_close(&app->pool);
  free(app->lent_basis);
  free(app->measured_step.start);
  app->lent_basis = NULL, app->measured_step.start = NULL;
}

double array_app_defect(ArrayApp *app, double start, double stop, const double *previous,
                        const double *next) {
  Stepper *fine = app->job.levels[0].stepper;
  braid_Vector u = app_new_vector(app, previous), target = app_new_vector(app, next);
  double defect = NAN;
  Interval when = interval_on(&app->job.levels[0], start, stop);
  if (fine->memory.size) fine->memory.forget(fine);
  keep_listening(app);
  if (!app->stopped && take_measured_step(app, &when, u, 0) == STEP_DONE) {
    app_sum(app, 1, target, -1, u);
    app_norm(app, u, &defect);
  }
  app_free(app, u);
  app_free(app, target);
  return defect;
}
