/* A step of an explicit Runge-Kutta method on a tile, and on one state.
 *
 * A sum is u + (h a) k if it has one term, and otherwise u + h (0 + a k + a k + ...), in that
 * order. No addition has two products to choose from, so all loops fuse alike, and an interval gets
 * the same bits in each. */
#ifndef PYBRAID_BATCH_EXPLICIT_H
#define PYBRAID_BATCH_EXPLICIT_H

#include "batch_work.h"

enum { MOST_UNROLLED_TERMS = 5 };

/* Registers `first` to `end` of out = u + h sum, where h moves on by `h_step` with each.
 * Returns the lanes that are not finite. */
INLINE LaneMask add_terms(const BatchWork *self, Sum row, size_t first, size_t end, const Lanes *h,
                          size_t h_step, Lanes *out) {
  const Lanes *u = (const Lanes *)self->u, *slopes = (const Lanes *)self->slopes, same_h = *h;
  size_t registers = self->length / LANES;
  LaneMask faults = {0};
  _Pragma("GCC unroll 2") for (size_t r = first; r < end; r++, h += h_step) {
    Lanes sum = {0}, length = h_step ? *h : same_h;
    if (row.count == 1) {
      sum = slopes[row.terms->stage * registers + r], length *= row.terms->weight;
    } else {
      for (int k = 0; k < row.count; k++)
        sum += row.terms[k].weight * slopes[row.terms[k].stage * registers + r];
    }
    out[r] = sum = u[r] + length * sum;
    faults |= faults_in(sum);
  }
  return faults;
}

/* With a constant count, and a copy of the terms that no store can touch, they stay in registers.
 */
INLINE bool add_few_terms(const BatchWork *self, int count, Sum row, size_t end, Lanes h,
                          Lanes *out) {
  Term terms[MOST_UNROLLED_TERMS];
  UNROLLED for (int k = 0; k < count; k++) terms[k] = row.terms[k];
  return is_clear(add_terms(self, (Sum){count, terms}, 0, end, &h, 0, out));
}

/* out = u + h sum, with one h for the whole tile. Returns whether all of it is finite. */
static bool add_sum_evenly(const BatchWork *self, Sum row, double step, double *out) {
  size_t end = rounded_up((size_t)self->tile.size * self->tile.pitch, LANES) / LANES;
  Lanes h = splat(step), *to = (Lanes *)out;
  switch (row.count) {
    case 1: return add_few_terms(self, 1, row, end, h, to);
    case 2: return add_few_terms(self, 2, row, end, h, to);
    case 3: return add_few_terms(self, 3, row, end, h, to);
    case 4: return add_few_terms(self, 4, row, end, h, to);
    case 5: return add_few_terms(self, 5, row, end, h, to);
    default: return is_clear(add_terms(self, row, 0, end, &h, 0, to));
  }
}

/* The same, with the step of each column. */
static bool add_sum(const BatchWork *self, Sum row, double *out) {
  if (self->tile.batch->h) return add_sum_evenly(self, row, self->tile.batch->h, out);
  size_t across = self->tile.pitch / LANES;
  LaneMask faults = {0};
  for (size_t r = 0; r < self->tile.size * across; r += across)
    faults |= add_terms(self, row, r, r + across, self->clock.length, 1, (Lanes *)out);
  return is_clear(faults);
}

/* The last stage must not overshoot the span by rounding: f may be a table that ends there. */
INLINE const Lanes *times_of_stage(const BatchWork *self, int stage) {
  const TileClock clock = self->clock;
  double c = self->method.c[stage];
  if (c == 0 || c == 1) return c == 1 ? clock.stop : clock.start;
  Lanes *times = self->stage_times;
  for (int r = 0, registers = self->tile.pitch / LANES; r < registers; r++)
    times[r] = clock.start[r] + c * clock.length[r];
  return times;
}

/* Each of these steps is told whether the whole tile is finite, and says whether it still is. */
static bool advance_tile_explicitly(BatchWork *self, bool finite) {
  int stages = self->method.stages;
  for (int s = 0; s < stages; s++) {
    Sum row = self->sums[s];
    evaluate_tile(self, row.count ? add_sum(self, row, self->state) : finite,
                  times_of_stage(self, s), row.count ? self->state : self->u,
                  self->slopes + s * self->length);
  }
  return add_sum(self, self->sums[stages], self->u);
}

static bool advance_tile_by_black_box(BatchWork *self, bool finite) {
  evaluate_tile(self, finite, self->clock.start, self->u, self->state);
  memcpy(self->u, self->state, self->length * sizeof(double));
  return is_finite_tile(self->length, self->u);
}

enum { LONGEST_SCALAR_STATE = 4 };

/* A small f writes its entries one by one, and a wide load would stall after that. */
INLINE bool add_sum_to_one(const BatchWork *self, int size, Sum row, double h, double *out) {
  if (size > LONGEST_SCALAR_STATE) return add_sum_evenly(self, row, h, out);
  double sums[LONGEST_SCALAR_STATE] = {0}, faults = 0;
  for (int k = 0; k < row.count; k++) {
    const volatile double *slope = self->slopes + row.terms[k].stage * self->length;
    UNROLLED for (int i = 0; i < size; i++) {
      sums[i] = row.count == 1 ? slope[i] : sums[i] + row.terms[k].weight * slope[i];
    }
  }
  if (row.count == 1) h *= row.terms->weight;
  UNROLLED for (int i = 0; i < size; i++) {
    double entry = self->u[i] + h * sums[i];
    out[i] = entry, faults += entry - entry;
  }
  return faults == 0;
}

INLINE bool advance_one_explicitly(BatchWork *self, int size, Interval when) {
  const Function *rhs = &self->equation.rhs;
  int stages = self->method.stages;
  for (int s = 0; s < stages; s++) {
    Sum row = self->sums[s];
    if (row.count && !add_sum_to_one(self, size, row, when.length, self->state)) return false;
    double c = self->method.c[s], t = c == 1 ? when.stop : when.start + c * when.length;
    Site at = {t, when.stop, row.count ? self->state : self->u};
    rhs->call(rhs->data, &at, NULL, self->slopes + s * self->length);
  }
  return add_sum_to_one(self, size, self->sums[stages], when.length, self->u);
}

#endif
