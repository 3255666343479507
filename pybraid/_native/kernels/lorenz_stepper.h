/* Steps of the Lorenz system. The Euler family, u+ = u + e f(u) + c f(u+), has a short cut. */
#ifndef PYBRAID_LORENZ_STEPPER_H
#define PYBRAID_LORENZ_STEPPER_H

#include "lorenz_newton.h"

typedef struct {
  Stepper base;
  Lorenz equation;
  TwoStageMethod method;
} LorenzStepper;

typedef struct {
  Matrix3 adjugate; /* columns */
  double scale;
} Inverse3;

INLINE Triple cross(Triple a, Triple b) {
  Triple turned = a * PICK(b, 1, 2, 0) - PICK(a, 1, 2, 0) * b;
  return PICK(turned, 1, 2, 0);
}

/* Of I - c f'(u). The division runs beside the product with the adjugate, not before it. */
INLINE Inverse3 invert(const Lorenz *equation, Triple u, double c) {
  Matrix3 m = shifted(-c, jacobian_rows(equation, u));
  Matrix3 adjugate = {cross(m.y, m.z), cross(m.z, m.x), cross(m.x, m.y)};
  Triple terms = m.x * adjugate.x; /* the third is 0 */
  return (Inverse3){adjugate, 1 / (terms[0] + terms[1])};
}

INLINE Triple solve3(Inverse3 inverse, Triple b) {
  return inverse.scale * times(inverse.adjugate, b);
}

/* Undamped Newton on k = known + c f(u + k), for as long as it is plainly converging. Solving for
 * the increment k rounds u once, not twice; MGRIT magnifies that noise until it stalls on it. */
INLINE bool solve_quickly(const Lorenz *equation, Triple u, Triple known, double c, Triple *k) {
  /* These, and `square` below, are squared lengths. */
  double previous = 0, enough = DBL_EPSILON * DBL_EPSILON / 256 * dot(u, u);
  for (int steps = 0; steps < 6; steps++) {
    Triple w = u + *k, gap = known + c * lorenz_rhs(equation, w) - *k;
    Triple update = solve3(invert(equation, w, c), gap);
    double square = dot(update, update);
    *k += update;
    if (!(square + enough < 1e60) || (steps && square > previous / 4)) return false;
    if (square <= enough) return true;
    /* Convergence is quadratic, so the next update would be this one times the ratio squared. */
    if (steps && square * square * square < enough * previous * previous) return true;
    previous = square;
  }
  return false;
}

INLINE StepOutcome outcome_for(Triple u) { return isfinite(dot(u, u)) ? STEP_DONE : STEP_OVERFLOW; }

static StepOutcome step_lorenz(Stepper *base, const Interval *when, double *u, int rank,
                               const braid_Vector *basis) {
  const LorenzStepper *self = (const LorenzStepper *)base;
  if (!step_lorenz_by_newton(&self->equation, &self->method, when->length, u, rank, basis))
    return STEP_UNSOLVED;
  return outcome_for(read_triple(u));
}

static StepOutcome step_lorenz_forward(Stepper *base, const Interval *when, double *u, int rank,
                                       const braid_Vector *basis) {
  const Lorenz *equation = &((const LorenzStepper *)base)->equation;
  double h = when->length;
  Triple start = *(Triple *)u, end = start + h * lorenz_rhs(equation, start);
  Matrix3 forward = shifted(h, jacobian_columns(equation, start));
  *(Triple *)u = end;
  for (int k = 0; k < rank; k++) *triple_of(basis[k]) = times(forward, *triple_of(basis[k]));
  return outcome_for(end);
}

static StepOutcome step_lorenz_theta(Stepper *base, const Interval *when, double *u, int rank,
                                     const braid_Vector *basis) {
  const LorenzStepper *self = (const LorenzStepper *)base;
  double e = when->length * self->method.a[1][0], c = when->length * self->method.a[1][1];
  Triple start = *(Triple *)u, slope = lorenz_rhs(&self->equation, start);
  Triple increment = (e + c) * slope;
  if (!solve_quickly(&self->equation, start, e * slope, c, &increment))
    return step_lorenz(base, when, u, rank, basis);
  *(Triple *)u = start + increment;
  if (!rank) return STEP_DONE;
  Matrix3 forward = shifted(e, jacobian_columns(&self->equation, start));
  Inverse3 backward = invert(&self->equation, start + increment, c);
  for (int k = 0; k < rank; k++)
    *triple_of(basis[k]) = solve3(backward, times(forward, *triple_of(basis[k])));
  return STEP_DONE;
}

static void destroy_lorenz(Stepper *self) { free(self); }

static Stepper *new_lorenz(const TwoStageMethod *method, double sigma, double rho, double beta) {
  LorenzStepper *self = new_block(1, sizeof *self);
  if (!self) return NULL;
  init_lorenz(&self->equation, sigma, rho, beta);
  self->method = *method;
  self->base = (Stepper){.shape = TRIPLE_SHAPE,
                         .ops = &SHORT_VECTOR_OPS,
                         .step = step_lorenz,
                         .destroy = destroy_lorenz};
  bool euler_family = method->a[0][0] == 0 && method->a[0][1] == 0 && method->d[1] == 1;
  bool forward = method->a[1][0] == 1 && method->a[1][1] == 0;
  if (euler_family) self->base.step = forward ? step_lorenz_forward : step_lorenz_theta;
  return &self->base;
}

#endif
