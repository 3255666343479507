/* A stepper in other units: it advances y[i] / scales[i]. */
#ifndef PYBRAID_SCALED_STEPPER_H
#define PYBRAID_SCALED_STEPPER_H

#include <stdlib.h>

#include "stepper.h"

typedef struct {
  Stepper base;
  Stepper *inner;
  const double *scales;
} ScaledStepper;

static inline Stepper *inner_of(const Stepper *self) { return ((ScaledStepper *)self)->inner; }

static StepOutcome step_scaled(Stepper *self, const Interval *when, double *u, int rank,
                               const braid_Vector *basis) {
  const double *scales = ((ScaledStepper *)self)->scales;
  for (int k = -1; k < rank; k++)
    for (int i = 0; i < self->shape.size; i++) (k < 0 ? u : values_of(basis[k]))[i] *= scales[i];
  StepOutcome outcome = inner_of(self)->step(inner_of(self), when, u, rank, basis);
  for (int k = -1; k < rank; k++)
    for (int i = 0; i < self->shape.size; i++) (k < 0 ? u : values_of(basis[k]))[i] /= scales[i];
  return outcome;
}

static void forget_scaled(Stepper *self) { inner_of(self)->memory.forget(inner_of(self)); }

static void save_scaled(const Stepper *self, double *memory) {
  inner_of(self)->memory.save(inner_of(self), memory);
}

static void restore_scaled(Stepper *self, const double *memory) {
  inner_of(self)->memory.restore(inner_of(self), memory);
}

static void destroy_scaled(Stepper *self) { free(self); }

/* It borrows both arguments. Scales that are powers of 2 change no digit of a state. */
static Stepper *new_scaled_stepper(Stepper *inner, const double *scales) {
  ScaledStepper *self = malloc(sizeof *self);
  if (!self) return NULL;
  Stepper base = {.shape = inner->shape,
                  .ops = inner->ops,
                  .step = step_scaled,
                  .destroy = destroy_scaled,
                  .memory = {inner->memory.size, forget_scaled, save_scaled, restore_scaled}};
  *self = (ScaledStepper){base, inner, scales};
  return &self->base;
}

#endif
