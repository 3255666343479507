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
  Matrix3 adjugate;
  double scale;
} Inverse3;

/* The division runs beside the product with the adjugate, not before it. m.x.z must be 0. */
INLINE Inverse3 invert(Matrix3 m) {
  Matrix3 adjugate = {{m.y.y * m.z.z - m.y.z * m.z.y, -m.x.y * m.z.z, m.x.y * m.y.z},
                      {m.y.z * m.z.x - m.y.x * m.z.z, m.x.x * m.z.z, -m.x.x * m.y.z},
                      {m.y.x * m.z.y - m.y.y * m.z.x, m.x.y * m.z.x - m.x.x * m.z.y,
                       m.x.x * m.y.y - m.x.y * m.y.x}};
  return (Inverse3){adjugate, 1 / (m.x.x * adjugate.x.x + m.x.y * adjugate.y.x)};
}

INLINE Triple solve3(Inverse3 inverse, Triple b) {
  return scaled(inverse.scale, times(inverse.adjugate, b));
}

/* Undamped Newton on k = known + c f(u + k), for as long as it is plainly converging. Solving for
 * the increment k rounds u once, not twice; MGRIT magnifies that noise until it stalls on it. */
INLINE bool solve_quickly(const Lorenz *equation, Triple u, Triple known, double c, Triple *k) {
  /* These, and `square` below, are squared lengths. */
  double previous = 0, enough = DBL_EPSILON * DBL_EPSILON / 256 * dot(u, u);
  for (int steps = 0; steps < 6; steps++) {
    Triple w = plus(u, 1, *k), gap = plus(plus(known, -1, *k), c, lorenz_rhs(equation, w));
    Triple update = solve3(invert(lorenz_jacobian(equation, w, 1, -c)), gap);
    double square = dot(update, update);
    *k = plus(*k, 1, update);
    if (!(square + enough < 1e60) || (steps && square > previous / 4)) return false;
    if (square <= enough) return true;
    /* Convergence is quadratic, so the next update would be this one times the ratio squared. */
    if (steps && square * square * square < enough * previous * previous) return true;
    previous = square;
  }
  return false;
}

INLINE StepOutcome outcome_for(Triple u) {
  return isfinite(dot(u, u)) ? STEP_DONE : STEP_OVERFLOW;
}

static StepOutcome step_lorenz(Stepper *base, double h, double *u, int rank,
                               const braid_Vector *basis) {
  const LorenzStepper *self = (const LorenzStepper *)base;
  if (!step_lorenz_by_newton(&self->equation, &self->method, h, u, rank, basis))
    return STEP_UNSOLVED;
  return outcome_for(read_triple(u));
}

static StepOutcome step_lorenz_forward(Stepper *base, double h, double *u, int rank,
                                       const braid_Vector *basis) {
  const Lorenz *equation = &((const LorenzStepper *)base)->equation;
  Triple start = read_triple(u), end = plus(start, h, lorenz_rhs(equation, start));
  write_triple(u, end);
  Matrix3 forward = lorenz_jacobian(equation, start, 1, h);
  for (int k = 0; k < rank; k++)
    write_triple(values_of(basis[k]), times(forward, triple_of(basis[k])));
  return outcome_for(end);
}

static StepOutcome step_lorenz_theta(Stepper *base, double h, double *u, int rank,
                                     const braid_Vector *basis) {
  const LorenzStepper *self = (const LorenzStepper *)base;
  double e = h * self->method.a[1][0], c = h * self->method.a[1][1];
  Triple start = read_triple(u), slope = lorenz_rhs(&self->equation, start);
  Triple increment = scaled(e + c, slope);
  if (!solve_quickly(&self->equation, start, scaled(e, slope), c, &increment))
    return step_lorenz(base, h, u, rank, basis);
  Triple end = plus(start, 1, increment);
  write_triple(u, end);
  if (!rank) return STEP_DONE;
  Matrix3 forward = lorenz_jacobian(&self->equation, start, 1, e);
  Inverse3 backward = invert(lorenz_jacobian(&self->equation, end, 1, -c));
  for (int k = 0; k < rank; k++)
    write_triple(values_of(basis[k]), solve3(backward, times(forward, triple_of(basis[k]))));
  return STEP_DONE;
}

static void destroy_lorenz(Stepper *self) { free(self); }

static Stepper *new_lorenz(const TwoStageMethod *method, double sigma, double rho, double beta) {
  LorenzStepper *self = malloc(sizeof *self);
  if (!self) return NULL;
  *self = (LorenzStepper){.equation = {sigma, rho, beta}, .method = *method};
  self->base = (Stepper){.shape = TRIPLE_SHAPE, .ops = &SHORT_VECTOR_OPS, .step = step_lorenz,
                         .destroy = destroy_lorenz};
  bool euler_family = method->a[0][0] == 0 && method->a[0][1] == 0 && method->d[1] == 1;
  bool forward = method->a[1][0] == 1 && method->a[1][1] == 0;
  if (euler_family) self->base.step = forward ? step_lorenz_forward : step_lorenz_theta;
  return &self->base;
}

#endif
