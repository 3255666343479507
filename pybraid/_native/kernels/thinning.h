/* Moving a periodic array to a mesh of every few of its points, and back, in place. */
#ifndef PYBRAID_THINNING_H
#define PYBRAID_THINNING_H

#include "simd.h"

enum { TAPS = 8, TAPS_BEHIND = TAPS / 2 - 1 }; /* of the polynomial that fills a gap */

typedef struct {
  int kept, stride;
  double (*weights)[TAPS]; /* for each place in a gap */
  double *line, *room;
} Thinning;

static double lagrange_weight(int tap, double place) {
  double weight = 1;
  for (int other = 0; other < TAPS; other++)
    if (other != tap) weight *= (place + TAPS_BEHIND - other) / (tap - other);
  return weight;
}

/* The stride must divide the size, and leave at least TAPS points. */
static bool init_thinning(Thinning *self, int size, int stride) {
  self->kept = size / stride, self->stride = stride;
  self->weights = new_block(stride, sizeof *self->weights);
  self->line = new_block(2 * (size_t)self->kept + TAPS, sizeof(double));
  if (!self->weights || !self->line) return false;
  self->room = self->line + self->kept;
  for (int place = 0; place < stride; place++)
    for (int tap = 0; tap < TAPS; tap++)
      self->weights[place][tap] = lagrange_weight(tap, (double)place / stride);
  return true;
}

static void free_thinning(Thinning *self) {
  free(self->weights);
  free(self->line);
}

static void thin_out(const Thinning *self, double *u) {
  size_t kept = self->kept, stride = self->stride;
  for (size_t i = 1; stride > 1 && i < kept; i++) u[i] = u[i * stride];
}

static void fill_in(const Thinning *self, double *u) {
  size_t kept = self->kept, stride = self->stride;
  if (stride == 1) return;
  const double *restrict known = with_images(kept, TAPS / 2, u, self->room) - TAPS_BEHIND;
  double *restrict line = self->line;
  for (size_t i = 0; i < kept; i++) u[i * stride] = known[i + TAPS_BEHIND];
  for (size_t place = 1; place < stride; place++) {
    const double *restrict weights = self->weights[place];
    for (size_t i = 0; i < kept; i++) {
      double sum = 0;
      UNROLLED for (int tap = 0; tap < TAPS; tap++) sum += weights[tap] * known[i + tap];
      line[i] = sum;
    }
    for (size_t i = 0; i < kept; i++) u[i * stride + place] = line[i];
  }
}

#endif
