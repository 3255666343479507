/* A periodic array, cut into one stretch for each lane. Row r holds point r of every stretch, so
 * that a recurrence along the array becomes one along the rows, with all lanes at work.
 * Where LANES does not divide the size, the last stretches are one point short. */
#ifndef PYBRAID_RING_H
#define PYBRAID_RING_H

#include "simd.h"

typedef struct {
  Lanes re, im;
} ComplexLanes;

enum { RING_MARGIN = 2 }; /* rows of neighbours, before the first row and after the last */

typedef struct {
  LaneMask full; /* the lanes that have a point in the last row */
  int size, rows, full_lanes;
} Ring;

/* The size must be at least LANES. */
static Ring ring_of(int size) {
  int rows = (size + LANES - 1) / LANES;
  Ring ring = {.size = size, .rows = rows, .full_lanes = size - (rows - 1) * LANES};
  for (int l = 0; l < LANES; l++) ring.full[l] = l < ring.full_lanes ? -1 : 0;
  return ring;
}

INLINE int stretch_length(const Ring *ring, int lane) {
  return ring->rows - (lane >= ring->full_lanes);
}

/* In both, rows lie `pitch` registers apart. */
INLINE void to_ring(const Ring *ring, const double *values, Lanes *rows, size_t pitch) {
  for (int l = 0; l < LANES; l++) {
    size_t length = stretch_length(ring, l);
    _Pragma("GCC unroll 4") for (size_t r = 0; r < length; r++) rows[r * pitch][l] = *values++;
  }
}

INLINE void from_ring(const Ring *ring, const Lanes *rows, size_t pitch, double *values) {
  for (int l = 0; l < LANES; l++) {
    size_t length = stretch_length(ring, l);
    _Pragma("GCC unroll 4") for (size_t r = 0; r < length; r++) *values++ = rows[r * pitch][l];
  }
}

/* Continues each stretch into the margins, and into the last row if it is short. */
INLINE void fill_margins(const Ring *ring, Lanes *rows) {
  Lanes *last = rows + ring->rows - 1;
  last[0] = choose(ring->full, last[0], rotate(rows[0], 1));
  UNROLLED for (int j = 1; j <= RING_MARGIN; j++) {
    last[j] = choose(ring->full, rotate(rows[j - 1], 1), rotate(rows[j], 1));
    rows[-j] = rotate(choose(ring->full, last[1 - j], last[-j]), -1);
  }
}

#endif
