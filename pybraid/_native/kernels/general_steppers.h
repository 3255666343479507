/* Steppers for any equation: by a Runge-Kutta method, or by a black box. */
#ifndef PYBRAID_GENERAL_STEPPERS_H
#define PYBRAID_GENERAL_STEPPERS_H

#include "batch_stepper.h"
#include "long_vectors.h"
#include "runge_kutta_tangents.h"
#include "short_vectors.h"

static Stepper stepper_for(const Equation *equation) {
  if (equation->size > TRIPLE_SHAPE.size)
    return (Stepper){.shape = long_shape(equation->size, equation->norm_weight),
                     .ops = &LONG_VECTOR_OPS};
  return (Stepper){.shape = {equation->size, TRIPLE_SHAPE.padded, equation->norm_weight},
                   .ops = &SHORT_VECTOR_OPS};
}

static StepOutcome step_general(Stepper *base, const Interval *when, double *u, int rank,
                                const braid_Vector *basis) {
  GeneralStepper *self = (GeneralStepper *)base;
  StepOutcome outcome = advance_state(self, when, u);
  return outcome == STEP_DONE && rank ? advance_tangents(self, rank, basis) : outcome;
}

static void destroy_general(Stepper *base) {
  GeneralStepper *self = (GeneralStepper *)base;
  free(base->batch_work);
  free(self->sites);
  free(self->states);
  free(self->tangent_slopes);
  free(self);
}

static void share_out_room(GeneralStepper *self) {
  size_t size = size_of(self), stages = self->method.stages;
  self->slopes = self->states + stages * size;
  self->linearised = self->slopes + stages * size;
  self->known = self->linearised + stages * size;
  self->increments = self->known + stages * size;
  self->work = self->increments + stages * size;
  self->room = self->work + 3 * stages * size;
  self->values = self->room + 3 * size;
  self->evaluated = self->values + stages * size;
  self->first_defect = self->evaluated + stages * size;
  self->last_defect = self->first_defect + stages * size;
  self->floors = self->last_defect + stages * size;
  self->entry_weights = self->floors + stages * size;
  self->kept.history = self->entry_weights + stages * size;
  self->weights = self->kept.history + HISTORY * stages * size;
  for (size_t i = 0; self->solver.data && i < stages * size; i++) self->entry_weights[i] = 1;
  self->linearised_sites = self->sites + stages;
  for (size_t s = 0; s < stages; s++) {
    self->sites[s].y = self->states + s * size;
    self->linearised_sites[s].y = self->linearised + s * size;
  }
}

static Stepper *new_runge_kutta(const Equation *equation, const RungeKutta *method,
                                StageSolver solver) {
  GeneralStepper *self = new_block(1, sizeof *self);
  if (!self) return NULL;
  size_t size = equation->size, stages = method->stages;
  *self =
      (GeneralStepper){.base = stepper_for(equation),
                       .equation = *equation,
                       .method = *method,
                       .solver = solver,
                       .kept.reached = NAN,
                       .sites = calloc(2 * stages, sizeof(Site)),
                       .states = calloc(((14 + HISTORY) * stages + 3) * size + stages * stages, 8)};
  self->base.step = step_general, self->base.destroy = destroy_general;
  if (!self->sites || !self->states || !add_step_batch(&self->base, equation, method)) {
    destroy_general(&self->base);
    return NULL;
  }
  share_out_room(self);
  return &self->base;
}

/* Its equation's right-hand side is the whole step. */
typedef struct {
  Stepper base;
  Equation map;
  double room[];
} BlackBox;

static StepOutcome step_black_box(Stepper *base, const Interval *when, double *u, int rank,
                                  const braid_Vector *basis) {
  BlackBox *self = (BlackBox *)base;
  size_t size = self->map.size, bytes = size * sizeof(double);
  double *start = memcpy(self->room, u, bytes), *tangent = start + size;
  Site at = {when->start, when->stop, start};
  evaluate_rhs(&self->map, &at, u);
  if (!isfinite(length_of(size, u))) return STEP_OVERFLOW;
  if (rank) linearise_at(&self->map, &at, u);
  for (int k = 0; k < rank; k++) {
    differentiate_along(&self->map, values_of(basis[k]), tangent);
    if (!isfinite(length_of(size, tangent))) return STEP_NO_TANGENT;
    memcpy(basis[k], tangent, bytes);
  }
  return STEP_DONE;
}

static void destroy_black_box(Stepper *self) {
  free(self->batch_work);
  free(self);
}

static Stepper *new_black_box(const Equation *map) {
  BlackBox *self = new_block(1, sizeof *self + 2 * (size_t)map->size * sizeof(double));
  if (!self) return NULL;
  self->map = *map;
  self->base = stepper_for(map);
  self->base.step = step_black_box, self->base.destroy = destroy_black_box;
  if (add_step_batch(&self->base, map, &(RungeKutta){.stages = 0})) return &self->base;
  destroy_black_box(&self->base);
  return NULL;
}

#endif
