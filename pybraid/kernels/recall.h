/* What a stepper keeps of its latest visit to each time point, for the next iteration. Only the
 * owner of a point steps onto it, so what is recalled does not depend on the number of ranks. */
#ifndef PYBRAID_RECALL_H
#define PYBRAID_RECALL_H

#include "simd.h"

typedef struct {
  double t;
  double *row; /* NULL in a free slot */
} Visit;

typedef struct {
  size_t width, rows_left, slots;
  Visit *visits; /* a hash table, at most half full */
  double *rows;
} Recall;

static bool init_recall(Recall *self, size_t points, size_t width) {
  *self = (Recall){.width = width, .rows_left = points, .slots = 2 * points + 1};
  self->visits = calloc(self->slots, sizeof(Visit));
  self->rows = malloc((points * width + 1) * sizeof(double));
  return self->visits && self->rows;
}

static void free_recall(Recall *self) {
  free(self->visits);
  free(self->rows);
}

/* The row of a point, which holds NaN on the first visit. NULL if all are taken. */
static double *row_at(Recall *self, double t) {
  uint64_t bits;
  memcpy(&bits, &t, sizeof bits);
  size_t slot = ((bits ^ bits >> 32) * 0x9E3779B97F4A7C15u >> 32) % self->slots;
  while (self->visits[slot].row && self->visits[slot].t != t) slot = (slot + 1) % self->slots;
  Visit *visit = &self->visits[slot];
  if (!visit->row && self->rows_left) {
    *visit = (Visit){t, self->rows + --self->rows_left * self->width};
    for (size_t i = 0; i < self->width; i++) visit->row[i] = NAN;
  }
  return visit->row;
}

#endif
