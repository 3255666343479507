#include <math.h>

#include "nested_callbacks.h"

static void report(braid_App opaque, int sweep, double norm, int front) {
  NestedApp *app = (NestedApp *)opaque;
  const ArrayJob *job = &app->array.job;
  app->front = front;
  for (int l = 0; l < job->level_count; l++) app->stepped_to[l] = -1; /* no run goes on */
  app->current.count = sweep < MOST_SWEEPS_KEPT ? sweep : MOST_SWEEPS_KEPT;
  app->current.norms[app->current.count - 1] = norm;
  if (sweep >= app->slowest.count) app->slowest = app->current;
  if (job->listen(job->listener, sweep, norm)) app->array.stopped = true;
}

/* braid_Init asks for it, but the nested cycle makes its own first guess. */
static int init(ArrayApp *app, double t, braid_Vector *u) {
  (void)t;
  *u = app_new_vector(app, ((NestedApp *)app)->job.state);
  return 0;
}

static void complete_cycle(NestedApp *app) {
  braid_NestedCycle *cycle = &app->job.cycle;
  const Stepper *fine = stepper_of(app, 0);
  cycle->step = nested_step, cycle->distances = nested_distances, cycle->report = report;
  cycle->differentiate = nested_differentiate, cycle->multiply = nested_multiply;
  cycle->jacobian_vectors = app->job.correction == BY_COARSE_STEPS ? 0 : fine->shape.size;
  cycle->width = fine->step_batch && fine->batch_width ? fine->batch_width : 1;
  app->jacobian_width = cycle->width / (cycle->jacobian_vectors + 1);
  if (app->jacobian_width == 0) app->jacobian_width = 1;
  if (app->job.guesses_by_newton && app->jacobian_width >= NEWTON_WIDTH)
    cycle->step_consecutively = nested_step_consecutively;
}

static double *new_work_vector(NestedApp *app) {
  return values_of(app_new_vector(&app->array, app->job.state));
}

static bool make_newton_room(NestedApp *app) {
  size_t columns = (size_t)NEWTON_WIDTH * app->job.cycle.jacobian_vectors;
  if (!(app->newton_jacobians = malloc(columns * sizeof(braid_Vector)))) return false;
  for (size_t c = 0; c < columns; c++)
    app->newton_jacobians[c] = (braid_Vector)new_work_vector(app);
  for (int k = 0; k < NEWTON_WIDTH; k++) app->newton_starts[k] = new_work_vector(app);
  return true;
}

static bool make_room(NestedApp *app) {
  size_t width = app->jacobian_width, lanes = width * (app->job.cycle.jacobian_vectors + 1);
  app->first = malloc((lanes + 2 * NOISY_WIDTH) * sizeof *app->first);
  app->slice = 1, app->slice_first = malloc(app->job.cycle.width * sizeof(int));
  app->kept = malloc(app->job.cycle.width * sizeof *app->kept);
  app->columns = malloc((lanes + width) * sizeof *app->columns);
  if (!app->kept || !app->slice_first || !app->first || !app->columns) return false;
  if (!pool_open(&app->array.pool, app->array.shape.padded * sizeof(double))) return false;
  app->unmoved = app->columns + lanes;
  for (size_t k = 0; k < width && app->job.correction == BY_DIFFERENCED_JACOBIANS; k++)
    app->unmoved[k] = new_work_vector(app);
  for (int k = 0; k < 2 * NOISY_WIDTH && app->array.job.tol_is_relative; k++)
    app->probes[k] = k < 2 * app->job.cycle.width ? new_work_vector(app) : NULL;
  app->cursor = new_work_vector(app);
  app->jump = new_work_vector(app);
  return !app->job.cycle.step_consecutively || make_newton_room(app);
}

static braid_Core new_core(NestedApp *app, AppComm comm) {
  const ArrayJob *job = &app->array.job;
  braid_Core core;
  braid_Init(comm, comm, job->tstart, job->tstop, job->steps, &app->array, app_step, init,
             app_clone, app_free, app_sum, app_norm, NULL, app_buffer_size, app_pack, app_unpack,
             &core);
  braid_SetFusedOps(core, app->array.ops);
  braid_SetStopTest(core, has_stopped);
  braid_SetAbsTol(core, job->tol);
  braid_SetMaxIter(core, app->job.max_iterations);
  braid_SetMaxLevels(core, job->level_count);
  app->strides[0] = 1;
  for (int l = 0; l + 1 < job->level_count; l++) {
    braid_SetCFactor(core, l, job->levels[l].factor);
    app->strides[l + 1] = app->strides[l] * job->levels[l].factor;
  }
  return core;
}

int nested_app_open(NestedApp *app, const ArrayJob *levels, const NestedJob *job) {
  const Stepper *fine = levels->levels[0].stepper;
  *app =
      (NestedApp){.array = {.shape = fine->shape, .ops = fine->ops, .job = *levels}, .job = *job};
  complete_cycle(app);
  return make_room(app) ? 0 : braid_ERROR_MEMORY;
}

int nested_app_drive(NestedApp *app, AppComm comm) {
  braid_Core core = new_core(app, comm);
  braid_Vector state = app_new_vector(&app->array, app->job.state);
  int code = braid_DriveNested(core, &app->job.cycle, state, &app->result);
  copy_state(&app->array, values_of(state), app->job.state);
  braid_Destroy(core);
  return code;
}

void nested_app_close(NestedApp *app) {
  pool_close(&app->array.pool);
  free(app->kept);
  free(app->slice_first);
  free(app->first);
  free(app->columns);
  free(app->newton_jacobians);
  app->newton_jacobians = NULL;
  app->kept = NULL, app->first = app->slice_first = NULL, app->columns = NULL;
}
