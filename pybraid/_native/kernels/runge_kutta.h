/* A step of any Runge-Kutta method on any equation. */
#ifndef PYBRAID_RUNGE_KUTTA_H
#define PYBRAID_RUNGE_KUTTA_H

#include "implicit_stages.h"

static StepOutcome take_block(GeneralStepper *self) {
  const StageBlock *block = self->block;
  gather_known(self, self->slopes);
  if (!block->implicit) {
    evaluate_block(self, self->known);
    return STEP_DONE;
  }
  if (!all_finite(block->count * size_of(self), self->known)) return STEP_OVERFLOW;
  StepOutcome outcome = solve_block(self);
  if (outcome != STEP_DONE) return outcome;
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
  if (self->equation.differences) self->equation.differences->length = when->length;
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
  continue_history(&self->kept, when);
  for (int i = 0; i < self->method.block_count; i++) {
    self->block = &self->method.blocks[i];
    StepOutcome outcome = take_block(self);
    if (outcome != STEP_DONE) return outcome;
  }
  self->kept.reached = when->stop;
  finish_step(self, self->slopes, u);
  return isfinite(length_of(size_of(self), u)) ? STEP_DONE : STEP_OVERFLOW;
}

#endif
