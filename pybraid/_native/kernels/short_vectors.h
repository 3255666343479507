/* The core's fused operations, for vectors of three numbers. */
#ifndef PYBRAID_SHORT_VECTORS_H
#define PYBRAID_SHORT_VECTORS_H

#include "simd.h"

/* The fourth lane is 0. Always store a whole Triple: a wide load stalls after narrow stores. */
typedef double Triple __attribute__((vector_size(32), may_alias));

static const VectorShape TRIPLE_SHAPE = {.size = 3, .padded = 4, .norm_weight = 1};

INLINE Triple *triple_of(braid_Vector vector) { return (Triple *)vector; }

INLINE double dot(Triple a, Triple b) {
  Triple terms = a * b;
  return terms[0] + terms[1] + terms[2];
}

static void short_copy(braid_App app, int count, const braid_Vector *from, const braid_Vector *to) {
  (void)app;
  for (int i = 0; i < count; i++) *triple_of(to[i]) = *triple_of(from[i]);
}

static void short_sum(braid_App app, int count, double alpha, const braid_Vector *x, double beta,
                      const braid_Vector *y) {
  (void)app;
  for (int i = 0; i < count; i++)
    *triple_of(y[i]) = alpha * *triple_of(x[i]) + beta * *triple_of(y[i]);
}

/* The rank is at most 3, and saying so lets the compiler unroll these loops. */
static void short_project(braid_App app, int rank, const braid_Vector *basis, int count,
                          const braid_Vector *x, double *products) {
  (void)app;
  for (int i = 0; i < count; i++)
    for (int j = 0; j < 3 && j < rank; j++)
      *products++ = dot(*triple_of(basis[j]), *triple_of(x[i]));
}

static void short_combine(braid_App app, int rank, const braid_Vector *columns, int count,
                          const double *weights, const braid_Vector *y) {
  (void)app;
  for (int i = 0; i < count; i++) {
    Triple sum = {0};
    for (int j = 0; j < 3 && j < rank; j++) sum += *weights++ * *triple_of(columns[j]);
    *triple_of(y[i]) += sum;
  }
}

static void short_orthonormalize(braid_App app, int rank, const braid_Vector *basis,
                                 double *norms) {
  (void)app;
  for (int i = 0; i < rank; i++) {
    Triple column = *triple_of(basis[i]);
    for (int j = 0; j < i; j++) column -= dot(column, *triple_of(basis[j])) * *triple_of(basis[j]);
    norms[i] = sqrt(dot(column, column));
    *triple_of(basis[i]) = (norms[i] ? 1 / norms[i] : 1) * column;
  }
}

static const braid_FusedOps SHORT_VECTOR_OPS = {short_copy, short_sum, short_project, short_combine,
                                                short_orthonormalize};

#endif
