/* The core's fused operations, for vectors of three numbers. Scalar code wins here: a step writes
 * single numbers, and a wide load straight after it would stall. */
#ifndef PYBRAID_SHORT_VECTORS_H
#define PYBRAID_SHORT_VECTORS_H

#include "simd.h"

typedef struct {
  double x, y, z;
} Triple;

static const VectorShape TRIPLE_SHAPE = {.size = 3, .padded = 4, .norm_weight = 1};

INLINE Triple read_triple(const double *values) {
  const volatile double *each = values;
  return (Triple){each[0], each[1], each[2]};
}

INLINE void write_triple(double *values, Triple a) {
  volatile double *each = values;
  each[0] = a.x, each[1] = a.y, each[2] = a.z;
}

INLINE Triple triple_of(braid_Vector vector) { return read_triple(values_of(vector)); }
INLINE Triple scaled(double c, Triple a) { return (Triple){c * a.x, c * a.y, c * a.z}; }
INLINE double dot(Triple a, Triple b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

/* a + c b */
INLINE Triple plus(Triple a, double c, Triple b) {
  return (Triple){a.x + c * b.x, a.y + c * b.y, a.z + c * b.z};
}

static void short_copy(braid_App app, int count, const braid_Vector *from, const braid_Vector *to) {
  (void)app;
  for (int i = 0; i < count; i++) write_triple(values_of(to[i]), triple_of(from[i]));
}

static void short_sum(braid_App app, int count, double alpha, const braid_Vector *x, double beta,
                      const braid_Vector *y) {
  (void)app;
  for (int i = 0; i < count; i++)
    write_triple(values_of(y[i]), plus(scaled(beta, triple_of(y[i])), alpha, triple_of(x[i])));
}

static void short_project(braid_App app, int rank, const braid_Vector *basis, int count,
                          const braid_Vector *x, double *products) {
  (void)app;
  for (int i = 0; i < count; i++) {
    Triple vector = triple_of(x[i]);
    for (int j = 0; j < rank; j++) *products++ = dot(triple_of(basis[j]), vector);
  }
}

static void short_combine(braid_App app, int rank, const braid_Vector *columns, int count,
                          const double *weights, const braid_Vector *y) {
  (void)app;
  for (int i = 0; i < count; i++) {
    Triple sum = {0, 0, 0};
    for (int j = 0; j < rank; j++) sum = plus(sum, *weights++, triple_of(columns[j]));
    write_triple(values_of(y[i]), plus(triple_of(y[i]), 1, sum));
  }
}

static void short_orthonormalize(braid_App app, int rank, const braid_Vector *basis,
                                 double *norms) {
  (void)app;
  for (int i = 0; i < rank; i++) {
    Triple column = triple_of(basis[i]);
    for (int j = 0; j < i; j++) {
      Triple earlier = triple_of(basis[j]);
      column = plus(column, -dot(column, earlier), earlier);
    }
    norms[i] = sqrt(dot(column, column));
    write_triple(values_of(basis[i]), scaled(norms[i] ? 1 / norms[i] : 1, column));
  }
}

static const braid_FusedOps SHORT_VECTOR_OPS = {short_copy, short_sum, short_project,
                                                short_combine, short_orthonormalize};

#endif
