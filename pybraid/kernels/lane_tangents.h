/* Many tangents of an explicit Runge-Kutta step, one in each lane, where the Jacobian is at hand.
 * Each of its entries is then read once for a whole group of vectors. */
#ifndef PYBRAID_LANE_TANGENTS_H
#define PYBRAID_LANE_TANGENTS_H

#include "runge_kutta.h"
#include "simd.h"

#define BY_FOURS _Pragma("GCC unroll 4")

enum { FEWEST_FOR_LANES = 3 };

INLINE bool suits_lanes(const GeneralStepper *self, int rank) {
  return rank >= FEWEST_FOR_LANES && self->equation.jacobian.call && !self->solver.data;
}

/* In registers: a group of vectors, its slopes at each stage, and one stage between its periodic
 * images. One group at a time stays in the first-level cache. */
INLINE size_t lane_room(const GeneralStepper *self) {
  return (2 + self->method.stages) * size_of(self) + 2 * self->equation.reach;
}

/* Spare lanes repeat the last vector. */
static void load_group(size_t size, int count, const braid_Vector *basis, Lanes *group) {
  const double *columns[LANES];
  for (int l = 0; l < LANES; l++) columns[l] = values_of(basis[l < count ? l : count - 1]);
  for (size_t i = 0; i < size; i++) {
    Lanes values = {0};
    UNROLLED for (int l = 0; l < LANES; l++) values[l] = columns[l][i];
    group[i] = values;
  }
}

static bool store_group(size_t size, int count, const Lanes *rows, const braid_Vector *basis) {
  Lanes squares = {0};
  for (size_t i = 0; i < size; i++) squares += rows[i] * rows[i];
  for (int l = 0; l < count && l < LANES; l++) {
    double *column = values_of(basis[l]);
    BY_FOURS for (size_t i = 0; i < size; i++) column[i] = rows[i][l];
  }
  return isfinite(sum_lanes(squares));
}

/* out = the group's vectors, plus h times a mix of their slopes. Two terms share each pass. */
INLINE void mix_group(const GeneralStepper *self, int count, const double *weights,
                      const Lanes *group, Lanes *out) {
  size_t size = size_of(self);
  const Lanes *sum = group;
  for (int j = 0; j < count; j++) {
    if (weights[j] == 0) continue;
    const Lanes first = splat(self->when->length * weights[j]), *slope = group + (1 + j) * size;
    if (j + 1 < count && weights[j + 1] != 0) {
      const Lanes second = splat(self->when->length * weights[++j]), *next = slope + size;
      BY_FOURS for (size_t i = 0; i < size; i++)
        out[i] = sum[i] + first * slope[i] + second * next[i];
    } else {
      BY_FOURS for (size_t i = 0; i < size; i++) out[i] = sum[i] + first * slope[i];
    }
    sum = out;
  }
  if (sum == group) memcpy(out, group, size * sizeof(Lanes));
}

/* x lies between its periodic images. */
static void stencil_on_lanes(ptrdiff_t size, int reach, const double *weights, const Lanes *x,
                             Lanes *out) {
  for (ptrdiff_t i = 0; i < size; i++) {
    Lanes sum = {0};
    for (int k = 0; k <= 2 * reach; k++) sum += weights[k * size + i] * x[i + k - reach];
    out[i] = sum;
  }
}

/* The same for a reach of 2, with the neighbours held in registers. */
static void five_points_on_lanes(ptrdiff_t size, const double *w, const Lanes *x, Lanes *out) {
  Lanes a = x[-2], b = x[-1], c = x[0], d = x[1];
  BY_FOURS for (ptrdiff_t i = 0; i < size; i++, w++) {
    Lanes e = x[i + 2];
    out[i] = w[0] * a + w[size] * b + w[2 * size] * c + w[3 * size] * d + w[4 * size] * e;
    a = b, b = c, c = d, d = e;
  }
}

static void dense_on_lanes(size_t size, const double *rows, const Lanes *x, Lanes *out) {
  for (size_t i = 0; i < size; i++, rows += size) {
    Lanes sum = {0};
    for (size_t k = 0; k < size; k++) sum += rows[k] * x[k];
    out[i] = sum;
  }
}

static void take_lane_stage(const GeneralStepper *self, int s, Lanes *group, Lanes *x) {
  ptrdiff_t size = size_of(self), reach = self->equation.reach;
  const double *jacobian = self->jacobian + s * jacobian_entries(&self->equation);
  Lanes *slope = group + (1 + s) * size;
  mix_group(self, s, self->method.a + s * self->method.stages, group, x);
  for (int k = 0; k < reach; k++) x[-1 - k] = x[size - 1 - k], x[size + k] = x[k];
  if (reach == 2) five_points_on_lanes(size, jacobian, x, slope);
  else if (reach) stencil_on_lanes(size, reach, jacobian, x, slope);
  else dense_on_lanes(size, jacobian, x, slope);
}

static bool advance_in_lanes(GeneralStepper *self, int rank, const braid_Vector *basis) {
  const Function *jacobian = &self->equation.jacobian;
  size_t size = size_of(self), entries = jacobian_entries(&self->equation);
  int stages = self->method.stages;
  Lanes *group = (Lanes *)self->tangent_slopes;
  Lanes *room = group + (1 + stages) * size + self->equation.reach;
  for (int s = 0; s < stages; s++)
    jacobian->call(jacobian->data, &self->sites[s], NULL, self->jacobian + s * entries);
  bool finite = true;
  for (int first = 0; first < rank; first += LANES) {
    load_group(size, rank - first, basis + first, group);
    for (int s = 0; s < stages; s++) take_lane_stage(self, s, group, room);
    mix_group(self, stages, self->method.b, group, room);
    finite &= store_group(size, rank - first, room, basis + first);
  }
  return finite;
}

#endif
