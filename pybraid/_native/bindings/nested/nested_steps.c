/* The steps of a batch: by the stepper's own batched step, or else one after another. */
#include <limits.h>
#include <math.h>

#include "nested_callbacks.h"

#define SLICE_SECONDS 0.01

StepBatch steps_of(const NestedApp *app, const braid_Batch *batch) {
  int stride = app->strides[batch->level];
  return (StepBatch){.count = batch->count,
                     .steps = batch->steps,
                     .stride = stride,
                     .grid = &app->job.grid,
                     .h = stride * app->array.job.uniform_step,
                     .first = batch->first,
                     .from = (double *const *)batch->from,
                     .to = (double *const *)batch->to,
                     .every = app->job.every};
}

Interval interval_from(const StepBatch *batch, int first) {
  double start = time_at(batch->grid, first), stop = time_at(batch->grid, first + batch->stride);
  return (Interval){start, stop, batch->h ? batch->h : stop - start};
}

/* A step must be the same function of its start in every sweep, wherever that sweep has begun. */
static bool continues(const NestedApp *app, int level, int first) {
  if (stepper_of(app, level)->memory.is_loose || app->stepped_to[level] != first) return false;
  if (level == 0) return first % app->job.memory_run != 0;
  return level + 1 == app->array.job.level_count || first % app->strides[level + 1] != 0;
}

/* Puts the start in the cursor, where the interval before it may have left its end. */
static void begin_interval(NestedApp *app, int level, int first, const double *start) {
  Stepper *stepper = stepper_of(app, level);
  if (stepper->memory.size && !continues(app, level, first)) {
    stepper->memory.forget(stepper);
  } else if (stepper->memory.shift && level == 0) {
    for (int i = 0; i < app->array.shape.size; i++) app->jump[i] = start[i] - app->cursor[i];
    stepper->memory.shift(stepper, app->jump);
  }
  copy_state(&app->array, start, app->cursor);
}

static bool take_step(NestedApp *app, Stepper *stepper, Interval when) {
  keep_listening(&app->array);
  if (app->array.stopped || !isfinite(app->cursor[0])) return false;
  StepOutcome outcome = stepper->step(stepper, &when, app->cursor, 0, NULL);
  if (outcome == STEP_NO_MEMORY) app->array.pool.exhausted = true;
  if (outcome != STEP_DONE) listen_now(&app->array);
  return outcome == STEP_DONE;
}

static void step_one_interval(NestedApp *app, int level, const StepBatch *batch, int k) {
  KeptStates kept = batch->kept ? batch->kept[k] : (KeptStates){0, NULL};
  int point = batch->first[k];
  bool sound = true;
  begin_interval(app, level, point, batch->from[k]);
  for (int s = 1; sound && s <= batch->steps; s++, point += batch->stride) {
    sound = take_step(app, stepper_of(app, level), interval_from(batch, point));
    if (s != kept.next) continue;
    copy_state(&app->array, app->cursor, kept.rows);
    kept.rows += app->array.shape.size;
    kept.next = batch->every > batch->steps - s ? 0 : s + batch->every;
  }
  if (!sound) app->cursor[0] = NAN;
  app->stepped_to[level] = sound ? point : -1;
  copy_state(&app->array, app->cursor, batch->to[k]);
}

static bool has_failed_interval(const StepBatch *batch) {
  for (int k = 0; k < batch->count; k++)
    if (isnan(batch->to[k][0])) return true;
  return false;
}

void take_steps(NestedApp *app, int level, const StepBatch *batch) {
  Stepper *stepper = stepper_of(app, level);
  if (stepper->step_batch && !app->array.stopped) {
    stepper->step_batch(stepper, batch);
    if (has_failed_interval(batch)) listen_now(&app->array);
    else keep_listening(&app->array);
    return;
  }
  for (int k = 0; k < batch->count; k++) step_one_interval(app, level, batch, k);
}

/* The number of kept points of the whole grid before this point of the window. */
static size_t kept_before(const NestedJob *job, int point) {
  return ((size_t)job->grid.offset + point + job->every - 1) / job->every;
}

/* Where the first kept point from this one on goes. */
static double *row_from(const NestedApp *app, int point) {
  const NestedJob *job = &app->job;
  int chunk = point / job->cycle.chunk;
  size_t within = kept_before(job, point) - kept_before(job, chunk * job->cycle.chunk);
  return job->rows + (chunk / job->ranks * job->chunk_rows + within) * app->array.shape.size;
}

static int steps_since_kept(const NestedApp *app, int point) {
  return (app->job.grid.offset + point) % app->job.every;
}

static void plan_kept_states(NestedApp *app, const StepBatch *batch) {
  for (int k = 0; k < batch->count; k++) {
    int first = batch->first[k], past = steps_since_kept(app, first), next = app->job.every - past;
    double *rows = next <= batch->steps ? row_from(app, first) : NULL;
    app->kept[k] = (KeptStates){next, rows && !past ? rows + app->array.shape.size : rows};
  }
}

/* A C-point is kept as its interval starts from it, and not as the one before arrives at it. */
static void keep_starts(NestedApp *app, const braid_Batch *batch) {
  for (int k = 0; k < batch->count; k++)
    if (steps_since_kept(app, batch->first[k]) == 0)
      copy_state(&app->array, values_of(batch->from[k]), row_from(app, batch->first[k]));
}

/* A batched step does not listen, so it gets no more steps at a time than are quickly taken. */
static void take_in_slices(NestedApp *app, StepBatch batch) {
  batch.first = memcpy(app->slice_first, batch.first, batch.count * sizeof(int));
  for (int left = batch.steps; left > 0; left -= batch.steps, batch.from = batch.to) {
    double began = seconds_now();
    batch.steps = left < app->slice ? left : app->slice;
    plan_kept_states(app, &batch);
    take_steps(app, 0, &batch);
    for (int k = 0; k < batch.count; k++) app->slice_first[k] += batch.steps;
    double seconds = seconds_now() - began;
    if (seconds > 4 * SLICE_SECONDS && app->slice > 1) app->slice /= 2;
    else if (seconds < SLICE_SECONDS && batch.steps == app->slice && app->slice < INT_MAX / 2)
      app->slice *= 2;
  }
}

void nested_step(braid_App opaque, const braid_Batch *batch) {
  NestedApp *app = (NestedApp *)opaque;
  StepBatch steps = steps_of(app, batch);
  if (batch->level > 0) {
    take_steps(app, batch->level, &steps);
    return;
  }
  steps.kept = app->kept;
  if (stepper_of(app, 0)->step_batch) {
    take_in_slices(app, steps);
  } else {
    plan_kept_states(app, &steps);
    take_steps(app, 0, &steps);
  }
  keep_starts(app, batch);
}
