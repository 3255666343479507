/* LU factorisation of a band matrix of 2 x 2 blocks, and solves with one system in each lane.
 *
 * The pivots are the diagonal blocks, without exchanges. The blocks of an implicit Runge-Kutta
 * matrix behave like the complex numbers 1 - h mu lambda, which keep clear of 0 even where the
 * matrix is indefinite; and Newton's method corrects what error remains. */
#ifndef PYBRAID_BAND_H
#define PYBRAID_BAND_H

#include "simd.h"

enum {
  BAND = 12, /* rows below a diagonal block, and columns to its right, that may be nonzero */
  /* Entry (r, c) lies at r * ROW_STRIDE + c, so a column has the same lane in every row. The
   * zeros between the rows absorb the ends of whole registers. */
  ROW_STRIDE = 32,
  FEWEST_REGISTERS = (BAND + LANES - 1) / LANES,
};

typedef struct {
  size_t order;
  double *entries; /* with empty rows before and after, so that no loop needs a bound */
  Lanes *x;        /* right-hand sides, then solutions; with zeros before and after */
} Band;

static size_t band_entry_count(const Band *band) {
  return (band->order + BAND + 1) * (ROW_STRIDE + 1);
}

/* Most steppers never factorise, so the memory waits for clear_band. */
static bool init_band(Band *band, size_t order) {
  band->order = order;
  double *entries = new_raw_block(ROW_STRIDE + band_entry_count(band), sizeof(double));
  Lanes *x = new_raw_block(order + 2 * BAND, sizeof(Lanes));
  band->entries = entries ? entries + ROW_STRIDE : NULL;
  band->x = x ? x + BAND : NULL;
  return entries && x;
}

static void free_band(Band *band) {
  if (band->entries) free(band->entries - ROW_STRIDE);
  if (band->x) free(band->x - BAND);
}

INLINE double *band_row(const Band *band, size_t r) { return band->entries + r * ROW_STRIDE; }

static void clear_band(Band *band) {
  memset(band->entries - ROW_STRIDE, 0, (ROW_STRIDE + band_entry_count(band)) * sizeof(double));
  memset(band->x - BAND, 0, BAND * sizeof(Lanes));
  memset(band->x + band->order, 0, BAND * sizeof(Lanes));
}

INLINE LaneMask lanes_from(int first) {
  LaneMask index;
  UNROLLED for (int l = 0; l < LANES; l++) index[l] = l;
  return index >= first;
}

/* Multiplies the pivot rows by the inverse of their block, and clears the rows below with them.
 * The columns to the right of the block begin `skip` lanes into the register at `column`. */
INLINE void eliminate(double *pivot_row, size_t p, const double inverse[2][2], int registers) {
  size_t skip = (p + 2) % LANES, column = p + 2 - skip;
  Lanes *first = (Lanes *)(pivot_row + column),
        *second = (Lanes *)(pivot_row + ROW_STRIDE + column);
  Lanes upper[2][FEWEST_REGISTERS + 1];
  UNROLLED for (int v = 0; v < registers; v++) {
    LaneMask right = lanes_from(v ? 0 : skip);
    Lanes a = choose(right, first[v], splat(0)), b = choose(right, second[v], splat(0));
    upper[0][v] = inverse[0][0] * a + inverse[0][1] * b;
    upper[1][v] = inverse[1][0] * a + inverse[1][1] * b;
    first[v] = choose(right, upper[0][v], first[v]);
    second[v] = choose(right, upper[1][v], second[v]);
  }
  UNROLLED for (int r = 2; r < 2 + BAND; r++) {
    double *row = pivot_row + r * ROW_STRIDE, a = row[p], b = row[p + 1];
    Lanes *entries = (Lanes *)(row + column);
    UNROLLED for (int v = 0; v < registers; v++) entries[v] =
        entries[v] - a * upper[0][v] - b * upper[1][v];
  }
}

/* Afterwards the diagonal holds the inverses of the pivots. False if one is singular. */
static bool factor_band(Band *band) {
  for (size_t p = 0; p < band->order; p += 2) {
    double *first = band_row(band, p), *second = band_row(band, p + 1);
    double scale = 1 / (first[p] * second[p + 1] - first[p + 1] * second[p]);
    if (!isfinite(scale)) return false;
    const double inverse[2][2] = {{scale * second[p + 1], -scale * first[p + 1]},
                                  {-scale * second[p], scale * first[p]}};
    if ((p + 2) % LANES + BAND <= FEWEST_REGISTERS * LANES)
      eliminate(first, p, inverse, FEWEST_REGISTERS);
    else eliminate(first, p, inverse, FEWEST_REGISTERS + 1);
    memcpy(first + p, inverse[0], sizeof inverse[0]);
    memcpy(second + p, inverse[1], sizeof inverse[1]);
  }
  return true;
}

/* b minus BAND terms entry * x. They are taken in `direction`, so that the newest x comes last. */
INLINE Lanes subtract_terms(Lanes b, const double *entry, const Lanes *x, int direction) {
  Lanes other = {0};
  UNROLLED for (int k = 0; k < BAND; k += 2) {
    b -= entry[k * direction] * x[k * direction];
    other -= entry[(k + 1) * direction] * x[(k + 1) * direction];
  }
  return b + other;
}

static void solve_band(const Band *band) {
  Lanes *x = band->x;
  ptrdiff_t order = band->order;
  for (ptrdiff_t p = 0; p < order; p += 2) {
    const double *first = band_row(band, p) + p, *second = first + ROW_STRIDE;
    Lanes a = subtract_terms(x[p], first - BAND, x + p - BAND, 1);
    Lanes b = subtract_terms(x[p + 1], second - BAND, x + p - BAND, 1);
    x[p] = first[0] * a + first[1] * b;
    x[p + 1] = second[0] * a + second[1] * b;
  }
  for (ptrdiff_t p = order - 2; p >= 0; p -= 2) {
    const double *first = band_row(band, p) + p + 1, *second = first + ROW_STRIDE;
    Lanes a = subtract_terms(x[p], first + BAND, x + p + 1 + BAND, -1);
    Lanes b = subtract_terms(x[p + 1], second + BAND, x + p + 1 + BAND, -1);
    x[p] = a, x[p + 1] = b;
  }
}

#endif
