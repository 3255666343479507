/* The operations of braid_ext.h. Each marks its own bit of App.fused_calls. */
#include <math.h>

#include "decay.h"

enum { COPY = 1, SUM = 2, PROJECT = 4, COMBINE = 8, ORTHONORMALIZE = 16 };

static void copy(App *app, int count, const braid_Vector *from, const braid_Vector *to) {
  app->fused_calls |= COPY;
  for (int i = 0; i < count; i++) *to[i] = *from[i];
}

static void sum(App *app, int count, double alpha, const braid_Vector *x, double beta,
                const braid_Vector *y) {
  app->fused_calls |= SUM;
  for (int i = 0; i < count; i++) decay_sum(app, alpha, x[i], beta, y[i]);
}

static void project(App *app, int rank, const braid_Vector *basis, int count, const braid_Vector *x,
                    double *products) {
  app->fused_calls |= PROJECT;
  for (int i = 0; i < count; i++)
    for (int j = 0; j < rank; j++) decay_dot(app, basis[j], x[i], &products[i * rank + j]);
}

static void combine(App *app, int rank, const braid_Vector *columns, int count,
                    const double *weights, const braid_Vector *y) {
  app->fused_calls |= COMBINE;
  for (int i = 0; i < count; i++)
    for (int j = 0; j < rank; j++) decay_sum(app, weights[i * rank + j], columns[j], 1, y[i]);
}

static void orthonormalize(App *app, int rank, const braid_Vector *basis, double *norms) {
  app->fused_calls |= ORTHONORMALIZE;
  for (int i = 0; i < rank; i++) {
    for (int j = 0; j < i; j++) {
      double product;
      decay_dot(app, basis[i], basis[j], &product);
      decay_sum(app, -product, basis[j], 1, basis[i]);
    }
    decay_norm(app, basis[i], &norms[i]);
    decay_sum(app, 0, basis[i], 1 / norms[i], basis[i]);
  }
}

braid_FusedOps decay_fused_ops(int mask) {
  return (braid_FusedOps){.copy = mask & COPY ? copy : NULL,
                          .sum = mask & SUM ? sum : NULL,
                          .project = mask & PROJECT ? project : NULL,
                          .combine = mask & COMBINE ? combine : NULL,
                          .orthonormalize = mask & ORTHONORMALIZE ? orthonormalize : NULL};
}
