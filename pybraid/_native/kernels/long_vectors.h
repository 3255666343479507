/* The core's fused operations, for vectors of any length. */
#ifndef PYBRAID_LONG_VECTORS_H
#define PYBRAID_LONG_VECTORS_H

#include "simd.h"

/* Loops work on this many registers at once, to hide the latency of their sums. */
enum { GROUP = 4, GROUP_LENGTH = GROUP * LANES };

static VectorShape long_shape(int size, double norm_weight) {
  return (VectorShape){size, (size + GROUP_LENGTH - 1) / GROUP_LENGTH * GROUP_LENGTH, norm_weight};
}

INLINE size_t registers_in(braid_App app) { return ((const VectorShape *)app)->padded / LANES; }
INLINE Lanes *lanes_of(braid_Vector vector) { return (Lanes *)vector; }

INLINE double long_dot(size_t length, const Lanes *x, const Lanes *y) {
  Lanes sums[GROUP] = {{0}};
  for (size_t r = 0; r < length; r += GROUP)
    UNROLLED for (int g = 0; g < GROUP; g++) sums[g] += x[r + g] * y[r + g];
  return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

/* y = alpha x + beta y, and then <y, z> in the same pass. */
INLINE double long_sum_and_dot(size_t length, double alpha, const Lanes *x, double beta, Lanes *y,
                               const Lanes *z) {
  Lanes sums[GROUP] = {{0}};
  for (size_t r = 0; r < length; r += GROUP) UNROLLED for (int g = 0; g < GROUP; g++) {
      y[r + g] = alpha * x[r + g] + beta * y[r + g];
      sums[g] += y[r + g] * z[r + g];
    }
  return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

static void long_copy(braid_App app, int count, const braid_Vector *from, const braid_Vector *to) {
  for (int i = 0; i < count; i++) memcpy(to[i], from[i], registers_in(app) * sizeof(Lanes));
}

static void long_sum(braid_App app, int count, double alpha, const braid_Vector *x, double beta,
                     const braid_Vector *y) {
  size_t length = registers_in(app);
  for (int i = 0; i < count; i++) {
    Lanes *from = lanes_of(x[i]), *to = lanes_of(y[i]);
    for (size_t r = 0; r < length; r++) to[r] = alpha * from[r] + beta * to[r];
  }
}

static void long_project(braid_App app, int rank, const braid_Vector *basis, int count,
                         const braid_Vector *x, double *products) {
  size_t length = registers_in(app);
  for (int i = 0; i < count; i++)
    for (int j = 0; j < rank; j++)
      *products++ = long_dot(length, lanes_of(basis[j]), lanes_of(x[i]));
}

static void long_combine(braid_App app, int rank, const braid_Vector *columns, int count,
                         const double *weights, const braid_Vector *y) {
  size_t length = registers_in(app);
  for (int i = 0; i < count; i++, weights += rank)
    for (size_t r = 0; r < length; r += GROUP) {
      Lanes sums[GROUP] = {{0}};
      for (int j = 0; j < rank; j++)
        UNROLLED for (int g = 0; g < GROUP; g++) sums[g] +=
            weights[j] * lanes_of(columns[j])[r + g];
      UNROLLED for (int g = 0; g < GROUP; g++) lanes_of(y[i])[r + g] += sums[g];
    }
}

/* Each pass removes one component and measures the next; the last one measures the length. */
static void long_orthonormalize(braid_App app, int rank, const braid_Vector *basis, double *norms) {
  size_t length = registers_in(app);
  for (int i = 0; i < rank; i++) {
    Lanes *column = lanes_of(basis[i]);
    double product = long_dot(length, column, lanes_of(basis[0]));
    for (int j = 0; j < i; j++)
      product =
          long_sum_and_dot(length, -product, lanes_of(basis[j]), 1, column, lanes_of(basis[j + 1]));
    norms[i] = sqrt(product);
    double scale = norms[i] ? 1 / norms[i] : 1;
    for (size_t r = 0; r < length; r++) column[r] *= scale;
  }
}

static const braid_FusedOps LONG_VECTOR_OPS = {long_copy, long_sum, long_project, long_combine,
                                               long_orthonormalize};

#endif
