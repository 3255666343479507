/* A step of any Runge-Kutta method on any equation. Nothing carries over from step to step.
 *
 * The unknowns are the increments Z = Y - u, so that u is rounded once. The slopes k = h f(Y) of
 * implicit stages come from Z and the tableau, because f would magnify their error if stiff. */
#ifndef PYBRAID_RUNGE_KUTTA_H
#define PYBRAID_RUNGE_KUTTA_H

#include "newton.h"

/* Relative to the state: f may be as noisy as a stiff stencil. */
#define USER_NOISE 1e-8
#define UPDATE_TOLERANCE 1e-6

typedef struct {
  Stepper base;
  Equation equation;
  RungeKutta method;
  StageSolver solver;
  const Interval *when;
  const double *start;
  const StageBlock *block; /* the one being solved */
  Site *sites, *linearised_sites;
  double *weights, *states, *linearised, *slopes, *known, *increments, *work, *room;
  double first_defect, last_defect;
  double *jacobian, *tangent_slopes; /* made when the first tangents come */
  int tangent_room;
} GeneralStepper;

INLINE size_t size_of(const GeneralStepper *self) { return self->equation.size; }

/* out = sum of weights[j] times row j. */
INLINE void mix_rows(size_t size, int count, const double *weights, const double *rows,
                     double *restrict out) {
  for (size_t i = 0; i < size; i++) out[i] = 0;
  for (int j = 0; j < count; j++, rows += size)
    if (weights[j] != 0)
      for (size_t i = 0; i < size; i++) out[i] += weights[j] * rows[i];
}

INLINE void add_to(size_t size, const double *x, double *restrict y) {
  for (size_t i = 0; i < size; i++) y[i] += x[i];
}

INLINE void scale_by(size_t size, double factor, double *x) {
  for (size_t i = 0; i < size; i++) x[i] *= factor;
}

/* What the stages of earlier blocks add to each of this one's. */
static void gather_known(GeneralStepper *self, const double *slopes) {
  const StageBlock *block = self->block;
  for (int s = 0; s < block->count; s++)
    mix_rows(size_of(self), block->first, self->method.a + (block->first + s) * self->method.stages,
             slopes, self->known + s * size_of(self));
}

/* k = A^-1 (Z - known), which uses up self->increments. */
static void recover_slopes(GeneralStepper *self, double *slopes) {
  const StageBlock *block = self->block;
  size_t size = size_of(self);
  for (size_t i = 0; i < block->count * size; i++) self->increments[i] -= self->known[i];
  for (int s = 0; s < block->count; s++)
    mix_rows(size, block->count, block->inverse + s * block->count, self->increments,
             slopes + (block->first + s) * size);
}

static void place_stages(const GeneralStepper *self, const double *increments, double *states) {
  size_t size = size_of(self);
  for (int s = 0; s < self->block->count; s++, increments += size, states += size)
    for (size_t i = 0; i < size; i++) states[i] = self->start[i] + increments[i];
}

static void evaluate_block(GeneralStepper *self, const double *increments) {
  size_t size = size_of(self), first = self->block->first;
  place_stages(self, increments, self->states + first * size);
  for (size_t s = first; s < first + self->block->count; s++) {
    evaluate_rhs(&self->equation, &self->sites[s], self->slopes + s * size);
    scale_by(size, self->when->length, self->slopes + s * size);
  }
}

INLINE const double *block_row(const GeneralStepper *self, int s) {
  return self->method.a + (self->block->first + s) * self->method.stages + self->block->first;
}

/* At the states in self->linearised. */
static bool factor_block(GeneralStepper *self) {
  int count = self->block->count;
  if (!all_finite(count * size_of(self), self->linearised)) return false;
  for (int i = 0; i < count; i++) {
    self->linearised_sites[i].t = self->sites[self->block->first + i].t;
    for (int j = 0; j < count; j++)
      self->weights[i * count + j] = self->when->length * block_row(self, i)[j];
  }
  StageMatrix matrix = {count, self->weights, self->linearised_sites};
  return self->solver.factor(self->solver.data, &matrix);
}

static bool factor_for_newton(void *stepper, const double *increments) {
  GeneralStepper *self = stepper;
  place_stages(self, increments, self->linearised);
  return factor_block(self);
}

static void find_block_update(void *stepper, const double *increments, double *update) {
  GeneralStepper *self = stepper;
  size_t size = size_of(self), count = self->block->count;
  evaluate_block(self, increments);
  for (size_t s = 0; s < count; s++)
    mix_rows(size, count, block_row(self, s), self->slopes + self->block->first * size,
             update + s * size);
  for (size_t i = 0; i < count * size; i++) update[i] += self->known[i] - increments[i];
  self->last_defect = length_of(count * size, update);
  if (self->first_defect < 0) self->first_defect = self->last_defect;
  if (!isfinite(self->last_defect) ||
      !self->solver.solve(self->solver.data, UPDATE_TOLERANCE, update))
    update[0] = NAN;
}

/* A singly diagonally implicit method can start each stage with the last one's matrix. */
static bool shares_matrix(const GeneralStepper *self) {
  const StageBlock *block = self->block;
  return block > self->method.blocks && block[-1].implicit && block[-1].count + block->count == 2 &&
         self->weights[0] == self->when->length * block_row(self, 0)[0];
}

static bool solve_block(GeneralStepper *self) {
  int unknowns = self->block->count * size_of(self);
  double length = length_of(size_of(self), self->start);
  double size = fmax(length, FADED * self->equation.typical);
  Newton newton = {.size = unknowns,
                   .equations = self,
                   .factor = factor_for_newton,
                   .find_update = find_block_update,
                   .work = self->work,
                   .base = length / 64,
                   .noise = USER_NOISE * size,
                   .factored = shares_matrix(self),
                   .patient = self->solver.costly};
  self->first_defect = -1;
  if (!solve_newton(&newton, memset(self->increments, 0, unknowns * sizeof(double)))) return false;
  /* A Jacobian that is far too large makes every update tiny, and solves nothing. */
  return self->last_defect <= self->first_defect / 100 + 1e-5 * size;
}

static StepOutcome take_block(GeneralStepper *self) {
  const StageBlock *block = self->block;
  gather_known(self, self->slopes);
  if (!block->implicit) {
    evaluate_block(self, self->known);
    return STEP_DONE;
  }
  if (!all_finite(block->count * size_of(self), self->known)) return STEP_OVERFLOW;
  if (!solve_block(self)) return isfinite(self->first_defect) ? STEP_UNSOLVED : STEP_OVERFLOW;
  if (block->inverse) {
    place_stages(self, self->increments, self->states + block->first * size_of(self));
    recover_slopes(self, self->slopes);
  } else {
    evaluate_block(self, self->increments);
  }
  return STEP_DONE;
}

/* The last stage must not overshoot the span by rounding: f may be a table that ends there. */
static void time_stages(GeneralStepper *self, const Interval *when) {
  self->when = when;
  for (int s = 0; s < self->method.stages; s++) {
    double c = self->method.c[s];
    self->sites[s].t = c == 1 ? when->stop : when->start + c * when->length;
  }
}

static void finish_step(GeneralStepper *self, const double *slopes, double *u) {
  mix_rows(size_of(self), self->method.stages, self->method.b, slopes, self->known);
  add_to(size_of(self), self->known, u);
}

/* The same as block by block, but fit to be compiled for a constant size. */
INLINE StepOutcome advance_explicitly(GeneralStepper *self, size_t size, double *u) {
  const Function *rhs = &self->equation.rhs;
  int stages = self->method.stages;
  for (int s = 0; s < stages; s++) {
    double *state = self->states + s * size, *slope = self->slopes + s * size;
    mix_rows(size, s, self->method.a + s * stages, self->slopes, state);
    add_to(size, u, state);
    if (!isfinite(length_of(size, state))) return STEP_OVERFLOW;
    rhs->call(rhs->data, &self->sites[s], NULL, slope);
    scale_by(size, self->when->length, slope);
  }
  mix_rows(size, stages, self->method.b, self->slopes, self->known);
  add_to(size, self->known, u);
  return isfinite(length_of(size, u)) ? STEP_DONE : STEP_OVERFLOW;
}

static StepOutcome advance_state(GeneralStepper *self, const Interval *when, double *u) {
  time_stages(self, when);
  /* Loops of unknown length cost a small system more than its f does. */
  if (!self->solver.data && size_of(self) == 2) return advance_explicitly(self, 2, u);
  if (!self->solver.data && size_of(self) == 3) return advance_explicitly(self, 3, u);
  if (!self->solver.data && size_of(self) == 4) return advance_explicitly(self, 4, u);
  if (!self->solver.data) return advance_explicitly(self, size_of(self), u);
  self->start = u;
  for (int i = 0; i < self->method.block_count; i++) {
    self->block = &self->method.blocks[i];
    StepOutcome outcome = take_block(self);
    if (outcome != STEP_DONE) return outcome;
  }
  finish_step(self, self->slopes, u);
  return isfinite(length_of(size_of(self), u)) ? STEP_DONE : STEP_OVERFLOW;
}

#endif
