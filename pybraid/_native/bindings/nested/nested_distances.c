/* The norms of residuals and corrections: Euclidean, or entry by entry as in relative_norm.h. */
#include "nested_callbacks.h"
#include "relative_norm.h"

static double *difference(NestedApp *app, braid_Vector a, braid_Vector b) {
  for (int i = 0; i < app->array.shape.size; i++) app->jump[i] = values_of(a)[i] - values_of(b)[i];
  return app->jump;
}

static double euclidean_distance(VectorShape shape, const double *a, const double *b) {
  double sum = 0;
  for (int i = 0; i < shape.size; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sqrt(shape.norm_weight * sum);
}

/* The intervals of a batch in which an entry may be down to the rounding error of others. */
typedef struct {
  int count, intervals[NOISY_WIDTH];
} Suspects;

/* Two fine steps from the start of each, one of them perturbed, show the size of those errors. */
static void discount_rounding(NestedApp *app, const braid_Batch *batch, const braid_Vector *others,
                              Suspects *suspects, double *norms) {
  int size = app->array.shape.size;
  for (int s = 0; s < suspects->count; s++) {
    const double *start = values_of(batch->from[suspects->intervals[s]]);
    app->first[2 * s] = app->first[2 * s + 1] = batch->first[suspects->intervals[s]];
    copy_state(&app->array, start, app->probes[2 * s]);
    perturb_entries(size, start, app->probes[2 * s + 1]);
  }
  braid_Vector *probes = (braid_Vector *)app->probes;
  StepBatch steps =
      steps_of(app, &(braid_Batch){0, 2 * suspects->count, 1, app->first, probes, probes});
  app->stepped_to[0] = -1;
  take_steps(app, 0, &steps);
  for (int s = 0; s < suspects->count; s++) {
    int k = suspects->intervals[s];
    const double *start = values_of(batch->from[k]);
    double *terms = app->probes[2 * s + 1];
    size_terms(size, app->probes[2 * s], terms);
    norms[k] = relative_norm(size, difference(app, batch->to[k], others[k]), start,
                             values_of(batch->to[k]), terms);
  }
  suspects->count = 0;
}

static void relative_distances(NestedApp *app, const braid_Batch *batch, const braid_Vector *others,
                               double *norms) {
  const ArrayJob *job = &app->array.job;
  int size = app->array.shape.size;
  double share = job->tol * sqrt(0.5 * app->strides[batch->level] / job->steps);
  Suspects suspects;
  suspects.count = 0;
  for (int k = 0; k < batch->count; k++) {
    const double *end = values_of(batch->to[k]), *gap = difference(app, batch->to[k], others[k]);
    norms[k] = relative_norm(size, gap, values_of(batch->from[k]), end, NULL);
    if (may_be_rounding(size, gap, end, norms[k], share)) suspects.intervals[suspects.count++] = k;
    if (suspects.count == NOISY_WIDTH || (suspects.count && k + 1 == batch->count))
      discount_rounding(app, batch, others, &suspects, norms);
  }
}

void nested_distances(braid_App opaque, const braid_Batch *batch, const braid_Vector *others,
                      double *norms) {
  NestedApp *app = (NestedApp *)opaque;
  if (app->array.job.tol_is_relative) relative_distances(app, batch, others, norms);
  else
    for (int k = 0; k < batch->count; k++)
      norms[k] =
          euclidean_distance(app->array.shape, values_of(batch->to[k]), values_of(others[k]));
}
