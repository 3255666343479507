#include <math.h>

#include "callbacks.h"
#include "relative_norm.h"

braid_Vector app_new_vector(ArrayApp *app, const double *values) {
  double *vector = pool_take(&app->pool);
  copy_state(app, values, vector);
  for (int i = app->shape.size; i < app->shape.padded; i++) vector[i] = 0;
  return (braid_Vector)vector;
}

int app_clone(ArrayApp *app, braid_Vector u, braid_Vector *copy) {
  *copy = (braid_Vector)pool_take(&app->pool);
  app->ops->copy(app, 1, &u, copy);
  return 0;
}

int app_free(ArrayApp *app, braid_Vector u) {
  pool_return(&app->pool, values_of(u));
  return 0;
}

int app_sum(ArrayApp *app, double alpha, braid_Vector x, double beta, braid_Vector y) {
  app->ops->sum(app, 1, alpha, &x, beta, &y);
  return 0;
}

int app_inner_product(ArrayApp *app, braid_Vector u, braid_Vector v, double *product) {
  app->ops->project(app, 1, &u, 1, &v, product);
  return 0;
}

static double relative_residual(ArrayApp *app, braid_Vector residual) {
  MeasuredStep *step = &app->measured_step;
  /* With so much at every C-point, half of the tolerance's square is used up. */
  double share = app->job.tol * sqrt(0.5 * app->job.factor / app->job.steps);
  step->awaits_norm = false;
  return relative_norm_above_rounding(app->job.levels[0].stepper, &step->when, values_of(residual),
                                      step->start, step->end, share, step->room);
}

int app_norm(ArrayApp *app, braid_Vector u, double *norm) {
  if (app->measured_step.awaits_norm) {
    *norm = relative_residual(app, u);
    return 0;
  }
  app_inner_product(app, u, u, norm);
  *norm = sqrt(app->shape.norm_weight * *norm);
  return 0;
}
