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
  double *columns[LANES];
  for (int l = 0; l < LANES; l++) columns[l] = values_of(basis[l < count ? l : count - 1]);
  Lanes squares = {0};
  for (size_t i = 0; i < size; i++) {
    Lanes values = rows[i];
    squares += values * values;
    UNROLLED for (int l = 0; l < LANES; l++) columns[l][i] = values[l];
  }
  return isfinite(sum_lanes(squares));
}

/* The vectors plus h times a mix of their slopes: in `out`, unless there is nothing to add. */
INLINE const Lanes *mix_group(const GeneralStepper *self, int count, const double *weights,
                              const Lanes *group, Lanes *out) {
  size_t size = size_of(self);
  const Lanes *sum = group;
  for (int j = 0; j < count; j++) {
    if (weights[j] == 0) continue;
    const Lanes first = splat(self->when->length * weights[j]), *slope = group + (1 + j) * size;
    if (j + 1 < count && weights[j + 1] != 0) {
      const Lanes second = splat(self->when->length * weights[++j]), *next = slope + size;
      BY_FOURS for (size_t i = 0; i < size; i++) out[i] =
          sum[i] + first * slope[i] + second * next[i];
    } else {
      BY_FOURS for (size_t i = 0; i < size; i++) out[i] = sum[i] + first * slope[i];
    }
    sum = out;
  }
  return sum;
}

/* x has room for its periodic images on both sides. */
static void stencil_on_lanes(ptrdiff_t size, int reach, const double *weights, Lanes *x,
                             Lanes *out) {
  for (int k = 0; k < reach; k++) x[-1 - k] = x[size - 1 - k], x[size + k] = x[k];
  for (ptrdiff_t i = 0; i < size; i++) {
    Lanes sum = {0};
    for (int k = 0; k <= 2 * reach; k++) sum += weights[k * size + i] * x[i + k - reach];
    out[i] = sum;
  }
}

/* A stencil of reach 2 on x + factor y. Stores set the pace, so that sum stays in registers. */
static void five_points_on_lanes(ptrdiff_t size, const double *w, const Lanes *x, double factor,
                                 const Lanes *y, Lanes *out) {
#define STAGE(i) (x[i] + factor * y[i])
#define APPLY(next)                                                                        \
  do {                                                                                     \
    Lanes e = next;                                                                        \
    *out++ = w[0] * a + w[size] * b + w[2 * size] * c + w[3 * size] * d + w[4 * size] * e; \
    w++, a = b, b = c, c = d, d = e;                                                       \
  } while (0)
  Lanes a = STAGE(size - 2), b = STAGE(size - 1), c = STAGE(0), d = STAGE(1);
  _Pragma("GCC unroll 5") for (ptrdiff_t i = 2; i < size; i++) APPLY(STAGE(i));
  APPLY(STAGE(0));
  APPLY(STAGE(1));
#undef APPLY
#undef STAGE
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
  const double *jacobian = self->jacobian + s * jacobian_entries(&self->equation);
  const double *row = self->method.a + s * self->method.stages;
  Lanes *slope = group + (1 + s) * size;
  if (reach == 2) {
    double factor = s ? self->when->length * row[s - 1] : 0;
    const Lanes *earlier = mix_group(self, s - 1, row, group, room);
    five_points_on_lanes(size, jacobian, earlier, factor, slope - size, slope);
    return;
  }
  const Lanes *x = mix_group(self, s, row, group, room);
  if (reach) stencil_on_lanes(size, reach, jacobian, memmove(room, x, size * sizeof *x), slope);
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
    const Lanes *ends = mix_group(self, stages, self->method.b, group, room);
    finite &= store_group(size, rank - first, ends, basis + first);
  }
  return finite;
}

#endif
