/* Batches of the Lorenz system by explicit methods: an interval in each lane, and f inlined. */
#ifndef PYBRAID_LORENZ_LANES_H
#define PYBRAID_LORENZ_LANES_H

#include "batch_work.h"
#include "lorenz_equation.h"

/* One register's step waits on itself, so several are in flight. */
enum { LORENZ_REGISTERS = 2, LORENZ_WIDTH = LORENZ_REGISTERS * LANES };

typedef struct {
  Lanes x, y, z;
} LorenzLanes;

typedef struct {
  Lanes sigma, rho, beta;
} LorenzConstants;

/* A length of time, and the same times sigma. */
typedef struct {
  Lanes h, sigma_h;
} LorenzSpan;

/* f, but for the factor sigma in its first entry, which a LorenzSpan supplies at no cost. */
INLINE LorenzLanes lorenz_slope(const LorenzConstants *p, LorenzLanes u) {
  /* From 0, so that only one product can be fused with the sum, whichever loop this is in. */
  Lanes damping = 0 + p->beta * u.z;
  return (LorenzLanes){u.y - u.x, u.x * (p->rho - u.z) - u.y, u.x * u.y - damping};
}

INLINE LorenzLanes moved_by(LorenzLanes u, LorenzSpan span, LorenzLanes k) {
  return (LorenzLanes){u.x + span.sigma_h * k.x, u.y + span.h * k.y, u.z + span.h * k.z};
}

INLINE LorenzLanes plus_times(LorenzLanes sum, double weight, LorenzLanes k) {
  return (LorenzLanes){sum.x + weight * k.x, sum.y + weight * k.y, sum.z + weight * k.z};
}

typedef struct {
  LorenzSpan whole, half, sixth;
} LorenzStep;

INLINE LorenzStep lorenz_step_of(const LorenzConstants *p, Lanes h) {
  Lanes half = h / 2, sixth = h * (1.0 / 6);
  return (LorenzStep){{h, p->sigma * h}, {half, p->sigma * half}, {sixth, p->sigma * sixth}};
}

static bool is_rk4(const RungeKutta *method) {
  static const double a[4][4] = {{0}, {0.5}, {0, 0.5}, {0, 0, 1}};
  static const double b[4] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
  return method->stages == 4 && !memcmp(method->a, a, sizeof a) && !memcmp(method->b, b, sizeof b);
}

INLINE void advance_lorenz_by_rk4(const LorenzConstants *p, int registers, const LorenzStep *step,
                                  LorenzLanes *u) {
  LorenzLanes k[LORENZ_REGISTERS], sums[LORENZ_REGISTERS];
  UNROLLED for (int r = 0; r < registers; r++) sums[r] = k[r] = lorenz_slope(p, u[r]);
  UNROLLED for (int s = 1; s < 4; s++) UNROLLED for (int r = 0; r < registers; r++) {
    k[r] = lorenz_slope(p, moved_by(u[r], s < 3 ? step[r].half : step[r].whole, k[r]));
    sums[r] = plus_times(sums[r], s < 3 ? 2 : 1, k[r]);
  }
  UNROLLED for (int r = 0; r < registers; r++) u[r] = moved_by(u[r], step[r].sixth, sums[r]);
}

INLINE void advance_lorenz_by_any(const BatchWork *self, const LorenzConstants *p, int registers,
                                  const LorenzStep *step, LorenzLanes *u) {
  LorenzLanes *slopes = (LorenzLanes *)self->slopes;
  for (int s = 0, stages = self->method.stages; s <= stages; s++) {
    Sum row = self->sums[s];
    LorenzLanes sums[LORENZ_REGISTERS];
    UNROLLED for (int r = 0; r < registers; r++) sums[r] = (LorenzLanes){{0}, {0}, {0}};
    for (const Term *term = row.terms; term < row.terms + row.count; term++)
      UNROLLED for (int r = 0; r < registers; r++) sums[r] =
          plus_times(sums[r], term->weight, slopes[term->stage * registers + r]);
    UNROLLED for (int r = 0; r < registers; r++) {
      LorenzLanes state = moved_by(u[r], step[r].whole, sums[r]);
      if (s < stages) slopes[s * registers + r] = lorenz_slope(p, state);
      else u[r] = state;
    }
  }
}

INLINE Lanes gather_entry(const double *const *states, int i) {
  Lanes entries = {0};
  UNROLLED for (int l = 0; l < LANES; l++) entries[l] = states[l][i];
  return entries;
}

/* Spare lanes repeat the last interval. */
INLINE LorenzLanes load_lorenz(const Tile *tile, int r) {
  const double *states[LANES];
  UNROLLED for (int l = 0; l < LANES; l++) states[l] =
      tile->batch->from[tile->first + smaller(r * LANES + l, tile->count - 1)];
  return (LorenzLanes){gather_entry(states, 0), gather_entry(states, 1), gather_entry(states, 2)};
}

INLINE void store_lorenz(const Tile *tile, int r, LorenzLanes u) {
  Lanes square = u.x * u.x + u.y * u.y + u.z * u.z, spoilt = square - square;
  u = (LorenzLanes){u.x - spoilt, u.y - spoilt, u.z - spoilt};
  UNROLLED for (int l = 0; l < LANES; l++) if (r * LANES + l < tile->count) {
    *(Triple *)tile->batch->to[tile->first + r * LANES + l] = (Triple){u.x[l], u.y[l], u.z[l]};
  }
}

INLINE void keep_lorenz(Tile *tile, int registers, const LorenzLanes *u) {
  Lanes rows[3 * LORENZ_REGISTERS];
  UNROLLED for (int r = 0; r < registers; r++) {
    rows[r] = u[r].x, rows[registers + r] = u[r].y, rows[2 * registers + r] = u[r].z;
  }
  keep_states(tile, (const double *)rows);
}

INLINE void run_lorenz_tile(const BatchWork *self, const LorenzConstants *p, const StepBatch *batch,
                            int first, int registers, bool by_rk4) {
  int pitch = registers * LANES, steps = batch->steps;
  Tile tile = {batch, first, smaller(pitch, batch->count - first), 3, pitch, self->kept, 0};
  LorenzLanes u[LORENZ_REGISTERS];
  LorenzStep lengths[LORENZ_REGISTERS];
  bool uneven = !batch->h;
  UNROLLED for (int r = 0; r < registers; r++) {
    u[r] = load_lorenz(&tile, r), lengths[r] = lorenz_step_of(p, splat(batch->h));
  }
  start_keeping(&tile);
  if (uneven) start_clock(&tile, &self->clock);
  for (int64_t step = 1; step <= steps; step++) {
    if (__builtin_expect(uneven, false)) {
      advance_clock(&tile, &self->clock);
      UNROLLED for (int r = 0; r < registers; r++) lengths[r] =
          lorenz_step_of(p, self->clock.length[r]);
    }
    if (by_rk4) advance_lorenz_by_rk4(p, registers, lengths, u);
    else advance_lorenz_by_any(self, p, registers, lengths, u);
    if (step == tile.next_keeping) keep_lorenz(&tile, registers, u);
  }
  UNROLLED for (int r = 0; r < registers; r++) store_lorenz(&tile, r, u[r]);
}

INLINE void run_lorenz_tiles(const BatchWork *self, const StepBatch *batch, bool by_rk4) {
  const Matrix3 *rows = &((const Lorenz *)self->equation.rhs.data)->rows;
  LorenzConstants p = {splat(rows->x[1]), splat(rows->y[0]), splat(-rows->z[2])};
  int first = 0;
  for (; batch->count - first > LANES; first += LORENZ_WIDTH)
    run_lorenz_tile(self, &p, batch, first, LORENZ_REGISTERS, by_rk4);
  if (first < batch->count) run_lorenz_tile(self, &p, batch, first, 1, by_rk4);
}

static void step_lorenz_batch_by_rk4(Stepper *stepper, const StepBatch *batch) {
  run_lorenz_tiles(stepper->batch_work, batch, true);
}

static void step_lorenz_batch(Stepper *stepper, const StepBatch *batch) {
  run_lorenz_tiles(stepper->batch_work, batch, false);
}

#endif
