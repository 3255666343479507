/* The derivative of a Runge-Kutta step: the same method on v' = f'(Y) v, at the solved stages. */
#ifndef PYBRAID_RUNGE_KUTTA_TANGENTS_H
#define PYBRAID_RUNGE_KUTTA_TANGENTS_H

#include "lane_tangents.h"
#include "runge_kutta.h"

static void multiply_dense(size_t size, const double *rows, const double *v, double *out) {
  for (size_t i = 0; i < size; i++, rows += size) {
    double sum = 0;
    for (size_t k = 0; k < size; k++) sum += rows[k] * v[k];
    out[i] = sum;
  }
}

static void multiply_stencil(const Equation *equation, const double *weights, const double *v,
                             double *restrict out, double *room) {
  size_t size = equation->size, reach = equation->reach;
  const double *first = with_images(size, reach, v, room) - reach;
  for (size_t i = 0; i < size; i++) out[i] = weights[i] * first[i];
  for (size_t k = 1; k <= 2 * reach; k++)
    for (size_t i = 0; i < size; i++) out[i] += weights[k * size + i] * first[i + k];
}

/* Prepares for products with f' at stage s, whose slope h f has come from f itself. */
static void linearise_stage(GeneralStepper *self, size_t s) {
  const Function *jacobian = &self->equation.jacobian;
  if (jacobian->call) {
    jacobian->call(jacobian->data, &self->sites[s], NULL, self->jacobian);
    return;
  }
  size_t size = size_of(self);
  for (size_t i = 0; i < size; i++) self->room[i] = self->slopes[s * size + i] / self->when->length;
  linearise_at(&self->equation, &self->sites[s], self->room);
}

/* out = h f' v, at stage s. What is known of f' there is kept for the vectors that follow. */
static void tangent_slope(GeneralStepper *self, size_t s, bool new_stage, const double *v,
                          double *out) {
  const Equation *equation = &self->equation;
  if (new_stage) linearise_stage(self, s);
  if (!equation->jacobian.call) differentiate_along(equation, v, out);
  else if (equation->reach) multiply_stencil(equation, self->jacobian, v, out, self->room);
  else multiply_dense(size_of(self), self->jacobian, v, out);
  scale_by(size_of(self), self->when->length, out);
}

/* Leaves the tangent's stages in self->increments, and what is known of them in self->known. */
static bool solve_tangent_stages(GeneralStepper *self, const double *v, const double *slopes) {
  size_t size = size_of(self), count = self->block->count;
  gather_known(self, slopes);
  for (size_t s = 0; s < count; s++) add_to(size, v, self->known + s * size);
  memcpy(self->increments, self->known, count * size * sizeof(double));
  double tolerance = self->equation.product.call ? 1e-13 : 1e-10;
  return !self->block->implicit ||
         self->solver.solve(self->solver.data, tolerance, self->increments);
}

INLINE double *slopes_of_tangent(const GeneralStepper *self, int k) {
  return self->tangent_slopes + k * size_of(self) * self->method.stages;
}

static bool take_tangent_block(GeneralStepper *self, int rank, const braid_Vector *basis) {
  size_t size = size_of(self), first = self->block->first, count = self->block->count;
  if (self->block->implicit) {
    memcpy(self->linearised, self->states + first * size, count * size * sizeof(double));
    if (!factor_block(self, NULL)) return false;
  }
  for (int k = 0; k < rank; k++) {
    double *slopes = slopes_of_tangent(self, k);
    if (!solve_tangent_stages(self, values_of(basis[k]), slopes)) return false;
    if (self->block->inverse) recover_slopes(self, slopes);
    for (size_t s = 0; s < count && !self->block->inverse; s++)
      tangent_slope(self, first + s, k == 0 || count > 1, self->increments + s * size,
                    slopes + (first + s) * size);
  }
  return true;
}

static bool make_tangent_room(GeneralStepper *self, int rank) {
  if (rank <= self->tangent_room) return true;
  size_t slopes = rank * size_of(self) * self->method.stages;
  size_t entries = self->equation.jacobian.call ? jacobian_entries(&self->equation) : 0;
  if (suits_lanes(self, rank)) slopes = LANES * lane_room(self), entries *= self->method.stages;
  free(self->tangent_slopes);
  self->tangent_slopes = new_block(slopes + entries, sizeof(double));
  self->tangent_room = self->tangent_slopes ? rank : 0;
  if (self->tangent_slopes) self->jacobian = self->tangent_slopes + slopes;
  return self->tangent_slopes;
}

static StepOutcome advance_tangents(GeneralStepper *self, int rank, const braid_Vector *basis) {
  if (!make_tangent_room(self, rank)) return STEP_NO_MEMORY;
  if (suits_lanes(self, rank))
    return advance_in_lanes(self, rank, basis) ? STEP_DONE : STEP_NO_TANGENT;
  for (int i = 0; i < self->method.block_count; i++) {
    self->block = &self->method.blocks[i];
    if (!take_tangent_block(self, rank, basis)) return STEP_NO_TANGENT;
  }
  for (int k = 0; k < rank; k++) {
    finish_step(self, slopes_of_tangent(self, k), values_of(basis[k]));
    if (!isfinite(length_of(size_of(self), values_of(basis[k])))) return STEP_NO_TANGENT;
  }
  return STEP_DONE;
}

#endif
