/* The Jacobian of a long step, a vector for each column. It need only be rough: its error slows the
 * iteration, and has no part in the solution. */
#include <math.h>

#include "nested_callbacks.h"
#include "relative_norm.h"

#define RELATIVE_STEP 1e-7

static void set_unit_vector(const NestedApp *app, int entry, double *column) {
  for (int i = 0; i < app->array.shape.size; i++) column[i] = i == entry;
}

static void take_tangents(NestedApp *app, const braid_Batch *batch, const braid_Vector *jacobians) {
  Stepper *stepper = stepper_of(app, batch->level);
  StepBatch steps = steps_of(app, batch);
  int size = app->array.shape.size;
  for (int k = 0; k < batch->count && !app->array.stopped; k++, jacobians += size) {
    Interval when = interval_from(&steps, batch->first[k]);
    for (int c = 0; c < size; c++) set_unit_vector(app, c, values_of(jacobians[c]));
    copy_state(&app->array, steps.from[k], app->cursor);
    if (stepper->memory.size) stepper->memory.forget(stepper);
    if (stepper->step(stepper, &when, app->cursor, size, jacobians) != STEP_DONE) {
      values_of(jacobians[0])[0] = NAN;
      listen_now(&app->array);
    }
    keep_listening(&app->array);
  }
  app->stepped_to[0] = -1; /* the cursor has been used */
}

/* Away from 0, and in proportion to the entry itself, so that units and signs are kept. */
static double moved_entry(double start, double end) {
  return start + copysign(RELATIVE_STEP * larger_of(fabs(start), fabs(end)), start);
}

/* Each interval becomes one for every column, and then one that starts unmoved. */
static void lay_out_moved_starts(NestedApp *app, const StepBatch *steps,
                                 const braid_Vector *jacobians) {
  int size = app->array.shape.size, lane = 0;
  for (int k = 0; k < steps->count; k++)
    for (int c = 0; c <= size; c++, lane++) {
      double *column = c < size ? values_of(*jacobians++) : app->unmoved[k];
      copy_state(&app->array, steps->from[k], column);
      if (c < size) column[c] = moved_entry(steps->from[k][c], steps->to[k][c]);
      app->columns[lane] = column, app->first[lane] = steps->first[k];
    }
}

/* An entry that is 0 at both ends has no scale to go by, and is taken to act on itself alone. */
static void form_quotients(const NestedApp *app, const StepBatch *steps) {
  int size = app->array.shape.size;
  double **columns = app->columns;
  for (int k = 0; k < steps->count; k++, columns += size + 1)
    for (int c = 0; c < size; c++) {
      double scale = 1 / (moved_entry(steps->from[k][c], steps->to[k][c]) - steps->from[k][c]);
      double *restrict column = columns[c], *unmoved = columns[size];
      if (isinf(scale)) set_unit_vector(app, c, column);
      else
        for (int i = 0; i < size; i++) column[i] = (column[i] - unmoved[i]) * scale;
    }
}

void take_differences(NestedApp *app, int level, const StepBatch *steps,
                      const braid_Vector *jacobians) {
  lay_out_moved_starts(app, steps, jacobians);
  StepBatch moved = *steps;
  moved.count *= app->array.shape.size + 1;
  moved.first = app->first, moved.from = moved.to = app->columns;
  take_steps(app, level, &moved);
  form_quotients(app, steps);
}

static void take_differences_in_parts(NestedApp *app, const braid_Batch *batch,
                                      const braid_Vector *jacobians) {
  size_t size = app->array.shape.size;
  for (int done = 0; done < batch->count; done += app->jacobian_width) {
    int count = smaller(batch->count - done, app->jacobian_width);
    StepBatch part = part_of(steps_of(app, batch), done, count);
    take_differences(app, batch->level, &part, jacobians + done * size);
  }
}

void nested_differentiate(braid_App opaque, const braid_Batch *batch,
                          const braid_Vector *jacobians) {
  NestedApp *app = (NestedApp *)opaque;
  /* Without a batched step it is implicit, or a kernel with exact tangents. */
  if (app->job.correction == BY_TANGENT_JACOBIANS || !stepper_of(app, batch->level)->step_batch)
    take_tangents(app, batch, jacobians);
  else take_differences_in_parts(app, batch, jacobians);
}

void nested_multiply(braid_App opaque, const braid_Vector *jacobian, braid_Vector a, braid_Vector b,
                     braid_Vector y) {
  NestedApp *app = (NestedApp *)opaque;
  int size = app->array.shape.size;
  for (int i = 0; i < size; i++) app->jump[i] = values_of(a)[i] - values_of(b)[i];
  app->array.ops->combine(opaque, size, jacobian, 1, app->jump, &y);
}
