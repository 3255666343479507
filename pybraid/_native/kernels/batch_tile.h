/* A tile: some intervals of a batch, side by side. Row i holds entry i of each one's state. */
#ifndef PYBRAID_BATCH_TILE_H
#define PYBRAID_BATCH_TILE_H

#include "batch.h"
#include "long_vectors.h"

/* Where the next kept state of an interval goes, and after which step. */
typedef struct {
  int64_t step;
  double *row;
} NextKept;

typedef struct {
  const StepBatch *batch;
  int first, count; /* its intervals, among those of the batch */
  int size, pitch;  /* the number of rows, and the distance between them */
  NextKept *kept;
  int64_t next_keeping; /* the first step after which any interval keeps its state */
} Tile;

INLINE size_t rounded_up(size_t count, size_t multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

INLINE int smaller(int a, int b) { return a < b ? a : b; }

/* In doubles. Loops over a whole tile take GROUP registers at a time. */
INLINE size_t tile_length(size_t size, size_t pitch) {
  return rounded_up(size * pitch, GROUP_LENGTH);
}

INLINE void start_keeping(Tile *tile) {
  const KeptStates *wanted = tile->batch->kept;
  tile->next_keeping = INT64_MAX;
  for (int j = 0; wanted && j < tile->count; j++) {
    tile->kept[j] = (NextKept){wanted[tile->first + j].next, wanted[tile->first + j].rows};
    if (tile->kept[j].step < tile->next_keeping) tile->next_keeping = tile->kept[j].step;
  }
}

INLINE void copy_column(const Tile *tile, const double *column, double *state) {
  for (size_t i = 0; i < (size_t)tile->size; i++) state[i] = column[i * tile->pitch];
}

INLINE void fill_column(const Tile *tile, const double *state, double *column) {
  for (size_t i = 0; i < (size_t)tile->size; i++) column[i * tile->pitch] = state[i];
}

INLINE void spoil_column(size_t size, size_t pitch, double *column) {
  for (size_t i = 0; i < size; i++) column[i * pitch] = NAN;
}

/* To be called after step tile->next_keeping. */
INLINE void keep_states(Tile *tile, const double *u) {
  int64_t step = tile->next_keeping, soonest = INT64_MAX;
  for (int j = 0; j < tile->count; j++) {
    NextKept *kept = &tile->kept[j];
    if (kept->step == step) {
      copy_column(tile, u + j, kept->row);
      kept->step += tile->batch->every, kept->row += tile->size;
    }
    if (kept->step < soonest) soonest = kept->step;
  }
  tile->next_keeping = soonest;
}

INLINE void load_tile(const Tile *tile, double *u) {
  for (int j = 0; j < tile->count; j++)
    fill_column(tile, tile->batch->from[tile->first + j], u + j);
}

/* As in a single step, a state whose norm overflows has failed. */
INLINE void store_tile(const Tile *tile, const double *u, int padded) {
  for (int j = 0; j < tile->count; j++) {
    double *state = tile->batch->to[tile->first + j], square = 0;
    for (size_t i = 0; i < (size_t)tile->size; i++) {
      state[i] = u[i * tile->pitch + j];
      square += state[i] * state[i];
    }
    if (!isfinite(square)) spoil_column(tile->size, 1, state);
    for (int i = tile->size; i < padded; i++) state[i] = 0;
  }
}

/* The times of the step in hand, with one entry for each column. */
typedef struct {
  Lanes *points; /* of the whole grid, at `stop` */
  Lanes *start, *stop, *length;
} TileClock;

/* time_at, in lanes and to the same bits. */
INLINE Lanes times_at(const FineGrid *grid, Lanes points) {
  Lanes times = {0};
  if (grid->listed) {
    UNROLLED for (int l = 0; l < LANES; l++) times[l] = grid->listed[(int)points[l] - grid->offset];
    return times;
  }
  volatile Lanes elapsed = points / (double)grid->steps * (grid->stop - grid->start);
  return choose(points == (double)grid->steps, splat(grid->stop), grid->start + elapsed);
}

/* Columns that are not in use repeat the last interval. */
INLINE void start_clock(const Tile *tile, const TileClock *clock) {
  const FineGrid grid = *tile->batch->grid;
  const int *first = tile->batch->first + tile->first;
  for (int r = 0; r < tile->pitch / LANES; r++) {
    Lanes points = {0};
    UNROLLED for (int l = 0; l < LANES; l++) points[l] =
        grid.offset + first[smaller(r * LANES + l, tile->count - 1)];
    clock->points[r] = points, clock->stop[r] = times_at(&grid, points);
  }
}

INLINE void advance_clock(const Tile *tile, const TileClock *clock) {
  const FineGrid grid = *tile->batch->grid;
  const TileClock rows = *clock;
  double h = tile->batch->h, stride = tile->batch->stride;
  for (int r = 0, registers = tile->pitch / LANES; r < registers; r++) {
    Lanes points = rows.points[r] + stride, start = rows.stop[r], stop = times_at(&grid, points);
    rows.points[r] = points, rows.start[r] = start, rows.stop[r] = stop;
    if (h) rows.length[r] = splat(h);
    else rows.length[r] = stop - start;
  }
}

#endif
