#include "vectors.h"

#include <math.h>

#include "errors.h"

void xb_free_run(const Space *space, size_t count, braid_Vector *run) {
  const Callbacks *user = space->user;
  for (size_t i = 0; run && i < count; i++) {
    if (run[i]) XB_TIMED(space->timers, XB_TIME_FREE, user->free(user->app, run[i]));
    run[i] = NULL;
  }
}

void xb_clone_run(const Space *space, int count, const braid_Vector *from, braid_Vector *to) {
  const Callbacks *user = space->user;
  if (to[0]) xb_free_run(space, count, to);
  for (int i = 0; i < count; i++)
    XB_TIMED(space->timers, XB_TIME_CLONE, user->clone(user->app, from[i], &to[i]));
}

void xb_sum_each(const Space *space, int count, double alpha, const braid_Vector *x, double beta,
                 const braid_Vector *y) {
  const Callbacks *user = space->user;
  for (int i = 0; i < count; i++)
    XB_TIMED(space->timers, XB_TIME_SUM, user->sum(user->app, alpha, x[i], beta, y[i]));
}

double xb_norm(const Space *space, braid_Vector u) {
  double norm = NAN;
  XB_TIMED(space->timers, XB_TIME_NORM, space->user->norm(space->user->app, u, &norm));
  return norm;
}

static double inner_product(const Space *space, braid_Vector u, braid_Vector v) {
  const Callbacks *user = space->user;
  double product = NAN;
  XB_TIMED(space->timers, XB_TIME_INNER_PROD, user->inner_prod(user->app, u, v, &product));
  return product;
}

void xb_project(const Space *space, const braid_Vector *basis, int count, const braid_Vector *x,
                double *products) {
  const Callbacks *user = space->user;
  if (user->fused.project) {
    XB_TIMED(space->timers, XB_TIME_INNER_PROD,
             user->fused.project(user->app, space->rank, basis, count, x, products));
    return;
  }
  for (int i = 0; i < count; i++)
    for (int j = 0; j < space->rank; j++) *products++ = inner_product(space, basis[j], x[i]);
}

void xb_combine(const Space *space, const braid_Vector *columns, int count, const double *weights,
                const braid_Vector *y) {
  const Callbacks *user = space->user;
  if (user->fused.combine) {
    XB_TIMED(space->timers, XB_TIME_SUM,
             user->fused.combine(user->app, space->rank, columns, count, weights, y));
    return;
  }
  /* The small terms are summed first, so that y is rounded once. */
  braid_Vector total = NULL;
  for (int i = 0; i < count; i++) {
    xb_copy(space, 1, columns, &total);
    for (int j = 0; j < space->rank; j++) xb_sum(space, 1, *weights++, &columns[j], j > 0, &total);
    xb_sum(space, 1, 1, &total, 1, &y[i]);
  }
  xb_free_run(space, 1, &total);
}

static void unfused_gram_schmidt(const Space *space, const braid_Vector *basis, double *norms) {
  for (int i = 0; i < space->rank; i++) {
    for (int j = 0; j < i; j++)
      xb_sum(space, 1, -inner_product(space, basis[i], basis[j]), &basis[j], 1, &basis[i]);
    norms[i] = sqrt(inner_product(space, basis[i], basis[i]));
    if (norms[i] != 0) xb_sum(space, 1, 0, &basis[i], 1 / norms[i], &basis[i]);
  }
}

void xb_gram_schmidt(const Space *space, const braid_Vector *basis, double *norms) {
  const Callbacks *user = space->user;
  if (user->fused.orthonormalize)
    XB_TIMED(space->timers, XB_TIME_INNER_PROD,
             user->fused.orthonormalize(user->app, space->rank, basis, norms));
  else unfused_gram_schmidt(space, basis, norms);
}

void xb_orthonormalize(const Space *space, const braid_Vector *basis, double *norms) {
  xb_gram_schmidt(space, basis, norms);
  for (int i = 0; i < space->rank; i++)
    if (norms[i] == 0 && !xb_error_word)
      xb_error_word = xb_complain(braid_ERROR_GENERIC, "basis vector %d has vanished", i);
}
