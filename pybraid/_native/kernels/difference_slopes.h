/* For differences.c: taking two one-sided slopes, and judging whether they agree. */
#ifndef PYBRAID_DIFFERENCE_SLOPES_H
#define PYBRAID_DIFFERENCE_SLOPES_H

#include <float.h>
#include <math.h>

#include "differences.h"

#define STEP_AHEAD 8e-6 /* relative to the size of an entry */
#define STEP_BEHIND (0.618034 * STEP_AHEAD)
#define STRICT_TOLERANCE 2e-3 /* on the relative gap between the two slopes */
#define LOOSE_TOLERANCE 5e-2  /* enough for Newton's method and the Delta correction */
#define NEGLIGIBLE_GAP 1e-9   /* in the derivative of one time step */
enum { MOVED, PART, PART_SLOPE, SINGLE, SINGLE_SLOPE, SLOPES, ROOM_VECTORS = SLOPES + 7 };

/* One-sided slopes along v, by steps that are `distance` times the usual ones. */
typedef struct {
  double distance, *ahead, *behind;
  double gap, slope, negligible; /* the largest of each, in units of the entries' sizes */
} Slopes;

static double larger(double a, double b) { return a > b ? a : b; }
/* Like fmin, which the compiler does not inline. */
static double smaller(double a, double b) { return a < b || b != b ? a : b; }

static void fill(int count, double value, double *x) {
  for (int i = 0; i < count; i++) x[i] = value;
}

static bool is_strict(const Differences *self) { return self->is_strict && !self->serves_newton; }

static double *room(const Equation *equation, int index) {
  return equation->differences->room + (size_t)index * equation->size;
}

static void evaluate_moved(const Equation *equation, double distance, const double *v,
                           double *out) {
  Site at = equation->differences->at;
  double *moved = room(equation, MOVED);
  for (int i = 0; i < equation->size; i++) moved[i] = at.y[i] + distance * v[i];
  at.y = moved;
  evaluate_rhs(equation, &at, out);
}

static Slopes slopes_in(const Equation *equation, int index) {
  return (Slopes){.ahead = room(equation, SLOPES + 2 * index),
                  .behind = room(equation, SLOPES + 2 * index + 1)};
}

static double mean_of(const Slopes *slopes, int i) {
  double behind = STEP_AHEAD / (STEP_AHEAD + STEP_BEHIND);
  return slopes->ahead[i] + behind * (slopes->behind[i] - slopes->ahead[i]);
}

/* The entry that a step along v moves most for its size; -1 if it moves none. */
static int leading_entry(int size, const double *sizes, const double *v) {
  int leading = -1;
  double most = 0;
  for (int i = 0; i < size; i++)
    if (fabs(v[i]) > most * sizes[i]) leading = i, most = fabs(v[i]) / sizes[i];
  return leading;
}

/* The step is rounded to one that the leading entry takes exactly. */
static void take_slope(const Equation *equation, const double *v, int leading, double distance,
                       double *out) {
  const Differences *self = equation->differences;
  double y = self->at.y[leading], exact = ((y + distance * v[leading]) - y) / v[leading];
  evaluate_moved(equation, exact, v, out);
  double inverse = 1 / exact;
  for (int i = 0; i < equation->size; i++) out[i] = (out[i] - self->value[i]) * inverse;
}

/* The unit of entry i, in which a step that is too long cannot look harmless. */
static double unit_of(const Differences *self, const Slopes *slopes, const double *v, int i) {
  return self->sizes[i] + STEP_AHEAD * slopes->distance * fabs(v[i]);
}

static void take_slopes(const Equation *equation, const double *v, int leading, double distance,
                        Slopes *out) {
  const Differences *self = equation->differences;
  take_slope(equation, v, leading, STEP_AHEAD * distance, out->ahead);
  take_slope(equation, v, leading, -STEP_BEHIND * distance, out->behind);
  double gap = 0, slope = 0, change = 0, length = 0, sum = 0;
  out->distance = distance;
  for (int i = 0; i < equation->size; i++) {
    double a = out->ahead[i], b = out->behind[i], weight = 1 / unit_of(self, out, v, i);
    gap = larger(gap, weight * fabs(a - b)), sum += a - b;
    slope = larger(slope, weight * smaller(fabs(a), fabs(b)));
    if (self->is_map) change = larger(change, weight * smaller(fabs(a - v[i]), fabs(b - v[i])));
    length = larger(length, weight * fabs(v[i]));
  }
  out->gap = isfinite(sum) ? gap : INFINITY;
  out->slope = self->is_map ? smaller(slope, change) : slope; /* y + small hides the small part */
  out->negligible = NEGLIGIBLE_GAP * length / self->length;
}

static double allowed_gap(const Differences *self, const Slopes *slopes) {
  double tolerance = is_strict(self) ? STRICT_TOLERANCE : LOOSE_TOLERANCE;
  return tolerance * slopes->slope + slopes->negligible;
}

static bool agree(const Differences *self, const Slopes *slopes) {
  return slopes->gap <= allowed_gap(self, slopes) && isfinite(slopes->gap);
}

static void write_means(int size, const Slopes *slopes, double *out) {
  for (int i = 0; i < size; i++) out[i] = mean_of(slopes, i);
}

#endif
