/* Many tangents of an explicit Runge-Kutta step, one in each lane, where the Jacobian is at hand.
 * Each of its entries is then read once for a whole group of vectors. */
#ifndef PYBRAID_LANE_TANGENTS_H
#define PYBRAID_LANE_TANGENTS_H

#include "runge_kutta.h"
#include "simd.h"

enum { FEWEST_FOR_LANES = 3, COMMON_REACH = 2 };

INLINE bool suits_lanes(const GeneralStepper *self, int rank) {
  return rank >= FEWEST_FOR_LANES && self->equation.jacobian.call && !self->solver.data;
}

INLINE size_t groups_of(int rank) { return (rank + LANES - 1) / LANES; }

/* A group holds its vectors, and then their slopes at each stage. */
INLINE size_t group_length(const GeneralStepper *self) {
  return (1 + self->method.stages) * size_of(self);
}

/* In registers: the groups, and one stage between its periodic images. */
INLINE size_t lane_room(const GeneralStepper *self, int rank) {
  return groups_of(rank) * group_length(self) + size_of(self) + 2 * self->equation.reach;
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
    _Pragma("GCC unroll 4") for (size_t i = 0; i < size; i++) column[i] = rows[i][l];
  }
  return isfinite(sum_lanes(squares));
}

/* The vectors plus h times a mix of their slopes: in `room`, unless there is nothing to add. */
INLINE Lanes *mix_group(const GeneralStepper *self, int count, const double *weights, Lanes *group,
                        Lanes *room) {
  size_t size = size_of(self);
  Lanes *sum = group;
  for (int j = 0; j < count; j++) {
    if (weights[j] == 0) continue;
    const Lanes weight = splat(self->when->length * weights[j]), *slope = group + (1 + j) * size;
    _Pragma("GCC unroll 4") for (size_t i = 0; i < size; i++) room[i] = sum[i] + weight * slope[i];
    sum = room;
  }
  return sum;
}

/* x has room for its images on both sides. */
INLINE void stencil_on_lanes(ptrdiff_t size, int reach, const double *weights, Lanes *x,
                             Lanes *out) {
  for (int k = 0; k < reach; k++) x[-1 - k] = x[size - 1 - k], x[size + k] = x[k];
  for (ptrdiff_t i = 0; i < size; i++) {
    Lanes sum = weights[i] * x[i - reach];
    UNROLLED for (int k = 1; k <= 2 * reach; k++) sum += weights[k * size + i] * x[i + k - reach];
    out[i] = sum;
  }
}

static void dense_on_lanes(size_t size, const double *rows, const Lanes *x, Lanes *out) {
  for (size_t i = 0; i < size; i++, rows += size) {
    Lanes sum = {0};
    for (size_t k = 0; k < size; k++) sum += rows[k] * x[k];
    out[i] = sum;
  }
}

static void take_lane_stage(const GeneralStepper *self, int s, Lanes *group, Lanes *room) {
  size_t size = size_of(self);
  int reach = self->equation.reach;
  Lanes *x = mix_group(self, s, self->method.a + s * self->method.stages, group, room);
  Lanes *slope = group + (1 + s) * size;
  if (reach && x != room) memcpy(room, x, size * sizeof(Lanes));
  if (reach == COMMON_REACH) stencil_on_lanes(size, COMMON_REACH, self->jacobian, room, slope);
  else if (reach) stencil_on_lanes(size, reach, self->jacobian, room, slope);
  else dense_on_lanes(size, self->jacobian, x, slope);
}

static bool advance_in_lanes(GeneralStepper *self, int rank, const braid_Vector *basis) {
  const Function *jacobian = &self->equation.jacobian;
  size_t size = size_of(self), groups = groups_of(rank), length = group_length(self);
  Lanes *first = (Lanes *)self->tangent_slopes;
  Lanes *room = first + groups * length + self->equation.reach;
  for (size_t g = 0; g < groups; g++)
    load_group(size, rank - g * LANES, basis + g * LANES, first + g * length);
  for (int s = 0; s < self->method.stages; s++) {
    jacobian->call(jacobian->data, &self->sites[s], NULL, self->jacobian);
    for (size_t g = 0; g < groups; g++) take_lane_stage(self, s, first + g * length, room);
  }
  bool finite = true;
  for (size_t g = 0; g < groups; g++) {
    Lanes *ends = mix_group(self, self->method.stages, self->method.b, first + g * length, room);
    finite &= store_group(size, rank - g * LANES, ends, basis + g * LANES);
  }
  return finite;
}

#endif
