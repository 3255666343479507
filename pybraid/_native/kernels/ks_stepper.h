/* Steps of Kuramoto-Sivashinsky: by cheap sweeps where they contract, else by Newton's method. */
#ifndef PYBRAID_KS_STEPPER_H
#define PYBRAID_KS_STEPPER_H

#include "ks_newton.h"
#include "ks_sweeps.h"
#include "long_vectors.h"
#include "thinning.h"

typedef struct {
  Stepper base;
  KsEffort effort;
  Thinning mesh;
  Ks equation; /* on the thinned mesh */
  TwoStageMethod method;
  KsSweeps sweeps;
  KsStages newton;
} KsStepper;

static bool try_sweeps(KsStepper *self, double h, const double *u) {
  if (self->effort.newton_only) return false;
  if (h != self->sweeps.h) {
    plan_sweeps(&self->sweeps, &self->equation, h, self->effort.compact);
    self->base.plans_made++;
  }
  if (!solve_by_sweeps(&self->sweeps, &self->equation, u)) return false;
  for (int s = 0; s < 2; s++)
    from_ring(&self->sweeps.ring, self->sweeps.stage[s], 1,
              self->newton.stages + s * self->equation.nx);
  return true;
}

/* Leaves the stages in self->newton.stages. */
static bool solve_stages(KsStepper *self, double h, const double *u) {
  self->newton.h = h;
  return try_sweeps(self, h, u) || solve_by_newton(&self->newton, u, self->effort.looseness);
}

static StepOutcome advance_ks(KsStepper *self, double h, double *u, int rank,
                              const braid_Vector *basis) {
  if (!solve_stages(self, h, u)) return STEP_UNSOLVED;
  const int nx = self->equation.nx;
  const double *y1 = self->newton.stages, *y2 = y1 + nx, d1 = self->method.d[0],
               d2 = self->method.d[1];
  for (int i = 0; i < nx; i++) u[i] += d1 * (y1[i] - u[i]) + d2 * (y2[i] - u[i]);
  if (rank && !step_tangents(&self->newton, rank, basis)) return STEP_UNSOLVED;
  return isfinite(length_of(nx, u)) ? STEP_DONE : STEP_OVERFLOW;
}

static StepOutcome step_ks(Stepper *base, const Interval *when, double *u, int rank,
                           const braid_Vector *basis) {
  KsStepper *self = (KsStepper *)base;
  unsigned mode = flush_subnormals();
  thin_out(&self->mesh, u);
  for (int k = 0; k < rank; k++) thin_out(&self->mesh, values_of(basis[k]));
  StepOutcome outcome = advance_ks(self, when->length, u, rank, basis);
  fill_in(&self->mesh, u);
  for (int k = 0; k < rank; k++) fill_in(&self->mesh, values_of(basis[k]));
  restore_subnormals(mode);
  return outcome;
}

static void forget_ks(Stepper *base) { ((KsStepper *)base)->sweeps.z.known = 0; }

static void save_ks(const Stepper *base, double *memory) {
  const KsSweeps *sweeps = &((const KsStepper *)base)->sweeps;
  save_sequence(&sweeps->z, &sweeps->ring, memory);
}

static void restore_ks(Stepper *base, const double *memory) {
  KsSweeps *sweeps = &((KsStepper *)base)->sweeps;
  restore_sequence(&sweeps->z, &sweeps->ring, memory);
}

static void shift_ks(Stepper *base, const double *jump) {
  KsSweeps *sweeps = &((KsStepper *)base)->sweeps;
  to_ring(&sweeps->ring, jump, sweeps->start, 1);
  shift_sequence(&sweeps->z, &sweeps->ring, sweeps->start);
}

static void destroy_ks(Stepper *base) {
  KsStepper *self = (KsStepper *)base;
  free_thinning(&self->mesh);
  free_sweeps(&self->sweeps);
  free_stages(&self->newton);
  free(self);
}

static Stepper *new_ks(const TwoStageMethod *method, int nx, double length, KsEffort effort) {
  KsStepper *self = new_block(1, sizeof *self);
  if (!self) return NULL;
  int kept = nx / effort.thinning;
  Ring ring = ring_of(kept);
  self->base = (Stepper){.shape = long_shape(nx, 1.0 / nx),
                         .ops = &LONG_VECTOR_OPS,
                         .step = step_ks,
                         .destroy = destroy_ks};
  if (!effort.newton_only)
    self->base.memory = (StepperMemory){saved_size(&ring), forget_ks, save_ks,
                                        restore_ks,        shift_ks,  effort.looseness != 0};
  self->effort = effort;
  self->equation = ks_equation(kept, length);
  self->method = *method;
  if (init_thinning(&self->mesh, nx, effort.thinning) &&
      init_sweeps(&self->sweeps, method, kept, effort) &&
      init_stages(&self->newton, &self->equation, &self->method))
    return &self->base;
  destroy_ks(&self->base);
  return NULL;
}

#endif
