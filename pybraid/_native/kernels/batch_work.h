/* What a stepper needs for batches, and the calls of its right-hand side on tiles. */
#ifndef PYBRAID_BATCH_WORK_H
#define PYBRAID_BATCH_WORK_H

#include "batch_tile.h"

/* An entry of a tableau that is not 0. */
typedef struct {
  double weight;
  size_t stage;
} Term;

/* A row of a, or b. */
typedef struct {
  int count;
  const Term *terms;
} Sum;

/* Columns that wait for one call, because the tiles that they come from have gaps or are many. */
typedef struct {
  int count;
  double *t, *t_end, *y, *values;
  double **targets; /* the column to which each value goes */
} ColumnQueue;

typedef struct BatchNewton BatchNewton;

struct BatchWork {
  Equation equation;
  RungeKutta method; /* no stages for a black box */
  Sum *sums;         /* for each stage, over those of earlier blocks; and then b */
  int width;         /* of the widest tile */
  Tile tile;
  size_t length; /* of the tile in hand */
  TileClock clock;
  Lanes *stage_times;
  double *u, *state, *slopes;
  ColumnQueue queue;
  BatchNewton *newton;
  NextKept *kept;
  double *lone_state;
  InlinedStep inlined_step;
  int64_t steps_before_inlining;
};

/* Hands out aligned parts of one block. A first pass, without the block, adds up their sizes. */
typedef struct {
  char *block;
  size_t used;
} Arena;

static void *take_room(Arena *arena, size_t count, size_t size) {
  void *part = arena->block ? arena->block + arena->used : NULL;
  arena->used += rounded_up(count * size, VECTOR_ALIGNMENT);
  return part;
}

static double *take_doubles(Arena *arena, size_t count) {
  return take_room(arena, count, sizeof(double));
}

static void flush_queue(BatchWork *self) {
  const BatchFunction *rhs = &self->equation.batch;
  ColumnQueue *queue = &self->queue;
  if (!queue->count) return;
  Columns at = {queue->count, rhs->width, queue->t, queue->t_end, queue->y};
  rhs->call(rhs->data, &at, queue->values);
  for (size_t i = 0; i < (size_t)self->tile.size; i++)
    for (int j = 0; j < queue->count; j++)
      queue->targets[j][i * self->tile.pitch] = queue->values[i * rhs->width + j];
  queue->count = 0;
}

/* `out` has its value after the next flush: NaN if y is not finite, which f never sees. */
INLINE void queue_column(BatchWork *self, double t, double t_end, const double *y, double *out) {
  ColumnQueue *queue = &self->queue;
  size_t size = self->tile.size, pitch = self->tile.pitch, width = self->equation.batch.width;
  bool finite = true;
  for (size_t i = 0; i < size; i++) {
    queue->y[i * width + queue->count] = y[i * pitch];
    finite &= isfinite(y[i * pitch]) != 0;
  }
  if (!finite) {
    spoil_column(size, pitch, out);
    return;
  }
  queue->t[queue->count] = t, queue->t_end[queue->count] = t_end;
  queue->targets[queue->count] = out;
  if ((size_t)++queue->count == width) flush_queue(self);
}

/* The chosen columns of a tile, or all if `chosen` is NULL. */
static void queue_tile(BatchWork *self, const bool *chosen, const Lanes *t, const double *y,
                       double *out) {
  const double *starts = (const double *)t, *stops = (const double *)self->clock.stop;
  for (int j = 0; j < self->tile.count; j++)
    if (!chosen || chosen[j]) queue_column(self, starts[j], stops[j], y + j, out + j);
}

INLINE void evaluate_tile(BatchWork *self, bool finite, const Lanes *t, const double *y,
                          double *out) {
  const BatchFunction *rhs = &self->equation.batch;
  if (finite) {
    Columns at = {self->tile.count, self->tile.pitch, (const double *)t,
                  (const double *)self->clock.stop, y};
    rhs->call(rhs->data, &at, out);
  } else {
    queue_tile(self, NULL, t, y, out);
    flush_queue(self);
  }
}

/* Step number `step`, from 0, of interval i. */
static Interval interval_in(const StepBatch *batch, int i, int step) {
  int point = batch->first[i] + step * batch->stride;
  double start = time_at(batch->grid, point), stop = time_at(batch->grid, point + batch->stride);
  return (Interval){start, stop, batch->h ? batch->h : stop - start};
}

static void step_column_alone(Stepper *stepper, const Tile *tile, Interval when, const double *from,
                              double *to) {
  double *u = stepper->batch_work->lone_state;
  copy_column(tile, from, u);
  if (stepper->memory.size) stepper->memory.forget(stepper);
  if (!all_finite(tile->size, u) || stepper->step(stepper, &when, u, 0, NULL) != STEP_DONE)
    spoil_column(tile->size, 1, u);
  fill_column(tile, u, to);
}

/* Not 0 in the lanes that are not finite. */
INLINE LaneMask faults_in(Lanes x) { return (LaneMask)(x - x); }

INLINE bool is_clear(LaneMask mask) {
  int64_t any = 0;
  UNROLLED for (int l = 0; l < LANES; l++) any |= mask[l];
  return !any;
}

INLINE bool is_finite_tile(size_t length, const double *u) {
  LaneMask faults = {0};
  for (size_t r = 0; r < length / LANES; r++) faults |= faults_in(((const Lanes *)u)[r]);
  return is_clear(faults);
}

#endif
