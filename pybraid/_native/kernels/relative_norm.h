/* A norm of the residual that judges each entry against its own size, and so has no units. */
#ifndef PYBRAID_RELATIVE_NORM_H
#define PYBRAID_RELATIVE_NORM_H

#include <float.h>
#include <math.h>

#include "stepper.h"

/* An entry that ends a step near 0 is judged by its start, but by no more than so many times its
 * end: it may be falling by powers of ten, and grow again later. */
#define STEEPEST_FALL 100.0
/* What rounding may leave in a residual, relative to the terms that make up the entry. */
#define ROUNDING_ERROR (256 * DBL_EPSILON)
/* Relative to the state, in finding those terms. */
#define PERTURBATION 1e-7
/* A ratio of two relative residuals that convergence alone rarely leaves. */
#define FAR_BEHIND 1e4

static inline double larger_of(double a, double b) { return a > b ? a : b; }

/* The root mean square of residual[i] / (the size of entry i), for steps from `start` to `end`. No
 * entry counts for more than 1; NaN stays NaN. Rounding errors are not counted: those of the
 * entries and, unless `terms` is NULL, those of the terms that size_terms has found. */
static inline double relative_norm(int size, const double *residual, const double *start,
                                   const double *end, const double *terms) {
  double sum = 0;
  for (int i = 0; i < size; i++) {
    double before = fabs(start[i]), after = fabs(end[i]);
    double entry =
        larger_of(before < STEEPEST_FALL * after ? before : STEEPEST_FALL * after, after);
    double rounding = ROUNDING_ERROR * larger_of(entry, terms ? terms[i] : 0);
    double error = larger_of(0, fabs(residual[i]) - rounding);
    double ratio = error / larger_of(entry, larger_of(error, DBL_MIN));
    sum += ratio * ratio;
  }
  return sqrt(sum / size);
}

static inline void perturb_entries(int size, const double *start, double *perturbed) {
  for (int i = 0; i < size; i++) {
    /* Multiples of the golden ratio differ between neighbours, so the terms do not cancel. */
    double turns = (i + 1) * 0.6180339887498949;
    perturbed[i] = start[i] * (1 - PERTURBATION * (turns - (long)turns));
  }
}

/* `terms` comes in as the end of a step from those perturbed entries. Then terms[i] is about the
 * sum over j of |d end[i] / d start[j]| |start[j]|, in the units of entry i. It far exceeds the
 * entry where that is a difference of large terms, as a speed is near an equilibrium, or a field at
 * a node. If the step has failed, the terms are 0. */
static inline void size_terms(int size, const double *end, double *terms) {
  bool is_done = isfinite(terms[0] - end[0]);
  for (int i = 0; i < size; i++) {
    double response = is_done ? fabs(terms[i] - end[i]) / PERTURBATION : 0;
    terms[i] = isfinite(response) ? response : 0;
  }
}

static inline bool has_entry_within(int size, const double *residual, const double *end,
                                    double share) {
  for (int i = 0; i < size; i++)
    if (fabs(residual[i]) < share * fabs(end[i])) return true;
  return false;
}

/* Whether rounding may be why the norm exceeds `enough`. The sign of it is an entry that has
 * converged, to rounding or far better than the rest. */
static inline bool may_be_rounding(int size, const double *residual, const double *end, double norm,
                                   double enough) {
  double converged = norm > FAR_BEHIND * enough ? enough : ROUNDING_ERROR;
  return norm > enough && has_entry_within(size, residual, end, converged);
}

/* The relative norm for the one step `when`, from `start` to `end`. If rounding may be why it
 * exceeds `enough`, one more step finds that out; `room` is a vector for it. */
static inline double relative_norm_above_rounding(Stepper *stepper, const Interval *when,
                                                  const double *residual, const double *start,
                                                  const double *end, double enough, double *room) {
  int size = stepper->shape.size;
  double norm = relative_norm(size, residual, start, end, NULL);
  if (!may_be_rounding(size, residual, end, norm, enough)) return norm;
  perturb_entries(size, start, room);
  if (stepper->memory.size) stepper->memory.forget(stepper);
  if (stepper->step(stepper, when, room, 0, NULL) != STEP_DONE) room[0] = NAN;
  size_terms(size, end, room);
  return relative_norm(size, residual, start, end, room);
}

#endif
