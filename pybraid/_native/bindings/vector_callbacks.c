#include <math.h>

#include "callbacks.h"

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

int app_norm(ArrayApp *app, braid_Vector u, double *norm) {
  app_inner_product(app, u, u, norm);
  *norm = sqrt(app->shape.norm_weight * *norm);
  return 0;
}
