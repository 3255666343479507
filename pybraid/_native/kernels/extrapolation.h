/* Guessing the next of a smooth sequence of complex rings, by the polynomial through the last. */
#ifndef PYBRAID_EXTRAPOLATION_H
#define PYBRAID_EXTRAPOLATION_H

#include "ring.h"

/* Each term gains a factor of about h in accuracy, and doubles the rounding error. */
enum { MOST_TERMS = 6 };

typedef struct {
  ComplexLanes *block, *past[MOST_TERMS]; /* newest first */
  int known;
  double spacing; /* the step between the terms */
} Sequence;

static bool init_sequence(Sequence *self, const Ring *ring) {
  self->block = new_block((size_t)MOST_TERMS * ring->rows, sizeof(ComplexLanes));
  for (size_t k = 0; self->block && k < MOST_TERMS; k++)
    self->past[k] = self->block + k * ring->rows;
  return self->block;
}

/* Makes room for a new term in past[0], in place of the oldest. */
static ComplexLanes *add_term(Sequence *self) {
  ComplexLanes *oldest = self->past[MOST_TERMS - 1];
  for (int k = MOST_TERMS - 1; k > 0; k--) self->past[k] = self->past[k - 1];
  self->known += self->known < MOST_TERMS;
  return self->past[0] = oldest;
}

/* Adds the guess as the newest term. At least one term must be known. */
static void extrapolate(Sequence *self, const Ring *ring) {
  static const double WEIGHTS[MOST_TERMS][MOST_TERMS] = {
      {1}, {2, -1}, {3, -3, 1}, {4, -6, 4, -1}, {5, -10, 10, -5, 1}, {6, -15, 20, -15, 6, -1}};
  const ComplexLanes *past[MOST_TERMS];
  double weights[MOST_TERMS];
  UNROLLED for (int k = 0; k < MOST_TERMS; k++) {
    past[k] = self->past[k < self->known ? k : 0]; /* a forgotten term may hold NaN */
    weights[k] = WEIGHTS[self->known - 1][k];
  }
  ComplexLanes *next = add_term(self);
  for (int r = 0, rows = ring->rows; r < rows; r++) {
    ComplexLanes sum = {{0}, {0}};
    UNROLLED for (int k = 0; k < MOST_TERMS; k++) sum.re += weights[k] * past[k][r].re,
        sum.im += weights[k] * past[k][r].im;
    next[r] = sum;
  }
}

/* Adds a real ring to every term. */
static void shift_sequence(Sequence *self, const Ring *ring, const Lanes *shift) {
  for (int k = 0; k < self->known; k++)
    for (int r = 0, rows = ring->rows; r < rows; r++) self->past[k][r].re += shift[r];
}

/* The saved form does not depend on LANES, which may differ between processes. */
static size_t saved_size(const Ring *ring) { return 2 + (size_t)2 * MOST_TERMS * ring->size; }

static void save_sequence(const Sequence *self, const Ring *ring, double *saved) {
  *saved++ = self->known;
  *saved++ = self->spacing;
  for (int k = 0; k < MOST_TERMS; k++)
    for (int part = 0; part < 2; part++, saved += ring->size)
      from_ring(ring, (const Lanes *)self->past[k] + part, 2, saved);
}

static void restore_sequence(Sequence *self, const Ring *ring, const double *saved) {
  self->known = (int)*saved++;
  self->spacing = *saved++;
  for (int k = 0; k < MOST_TERMS; k++)
    for (int part = 0; part < 2; part++, saved += ring->size)
      to_ring(ring, saved, (Lanes *)self->past[k] + part, 2);
}

#endif
