/* Batches by an explicit step that was compiled at run time, with the user's f inlined. */
#ifndef PYBRAID_BATCH_INLINED_H
#define PYBRAID_BATCH_INLINED_H

#include "batch_work.h"

INLINE bool is_finite_column(const Tile *tile, const double *column) {
  double faults = 0;
  for (size_t i = 0; i < (size_t)tile->size; i++) faults += 0 * column[i * tile->pitch];
  return faults == 0;
}

INLINE bool step_columns(const BatchWork *self, int first, int count, const double *u, double *to) {
  const TileClock *clock = &self->clock;
  return !self->inlined_step(count, (double *)clock->start + first, (double *)clock->stop + first,
                             (double *)clock->length + first, u + first, to + first, self->method.a,
                             self->method.b, self->method.c, self->equation.inlining.args);
}

static void step_finite_columns(const BatchWork *self, const Tile *tile, const double *u,
                                double *to) {
  for (int first = 0, end; first < tile->count; first = end + 1) {
    for (end = first; end < tile->count && is_finite_column(tile, u + end);) end++;
    if (end > first) step_columns(self, first, end - first, u, to);
    if (end < tile->count) spoil_column(tile->size, tile->pitch, to + end);
  }
}

/* A column that has just failed repeats its step alone, where an exception of f is dealt with.
 * Returns whether all columns are finite after that. */
static bool repeat_failed_columns(Stepper *stepper, const Tile *tile, int step, const double *u,
                                  double *to) {
  const StepBatch *batch = tile->batch;
  bool finite = true;
  for (int j = 0; j < tile->count; j++) {
    if (is_finite_column(tile, to + j)) continue;
    step_column_alone(stepper, tile, interval_in(batch, tile->first + j, step), u + j, to + j);
    finite &= is_finite_column(tile, to + j);
  }
  return finite;
}

static void run_inlined_tile(Stepper *stepper, const StepBatch *batch, int first, int count) {
  BatchWork *self = stepper->batch_work;
  Tile tile = {batch, first, count, self->equation.size, INLINED_PITCH, self->kept, 0};
  Tile timed = {batch, first, count, .pitch = rounded_up(count, LANES)};
  double *u = self->u, *next = self->state;
  bool finite = true, needs_times = self->equation.inlining.uses_time || !batch->h;
  load_tile(&tile, u);
  start_keeping(&tile);
  for (int j = 0; j < count; j++) finite &= is_finite_column(&tile, u + j);
  if (needs_times) start_clock(&timed, &self->clock);
  for (int r = 0; r < timed.pitch / LANES; r++) self->clock.length[r] = splat(batch->h);
  for (int step = 0; step < batch->steps; step++) {
    if (needs_times) advance_clock(&timed, &self->clock);
    if (finite) finite = step_columns(self, 0, count, u, next);
    else step_finite_columns(self, &tile, u, next);
    if (!finite) finite = repeat_failed_columns(stepper, &tile, step, u, next);
    double *spare = u;
    u = next, next = spare;
    if (step + 1 == tile.next_keeping) keep_states(&tile, u);
  }
  store_tile(&tile, u, stepper->shape.padded);
}

#endif
