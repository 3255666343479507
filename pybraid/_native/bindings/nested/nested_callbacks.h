/* The callbacks of the nested cycle, by the file that defines them. */
#ifndef PYBRAID_NESTED_CALLBACKS_H
#define PYBRAID_NESTED_CALLBACKS_H

#include "callbacks.h"
#include "nested_app.h"

static inline Stepper *stepper_of(const NestedApp *app, int level) {
  return app->array.job.levels[level].stepper;
}

static inline int smaller(int a, int b) { return a < b ? a : b; }

/* So many intervals from `first` on, of a batch that keeps no states. */
static inline StepBatch part_of(StepBatch batch, int first, int count) {
  batch.count = count, batch.first += first, batch.from += first, batch.to += first;
  return batch;
}

/* nested_steps.c */
void nested_step(braid_App app, const braid_Batch *batch);
StepBatch steps_of(const NestedApp *app, const braid_Batch *batch);
Interval interval_from(const StepBatch *batch, int first);
void take_steps(NestedApp *app, int level, const StepBatch *batch);

/* nested_distances.c */
void nested_distances(braid_App app, const braid_Batch *batch, const braid_Vector *others,
                      double *norms);

/* nested_first_guess.c */
void nested_step_consecutively(braid_App app, const braid_Batch *batch);

/* nested_jacobians.c */
/* For up to app->jacobian_width steps. It leaves their ends in app->unmoved. */
void take_differences(NestedApp *app, int level, const StepBatch *steps,
                      const braid_Vector *jacobians);
void nested_differentiate(braid_App app, const braid_Batch *batch, const braid_Vector *jacobians);
void nested_multiply(braid_App app, const braid_Vector *jacobian, braid_Vector a, braid_Vector b,
                     braid_Vector y);

#endif
