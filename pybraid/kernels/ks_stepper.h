/* Steps of Kuramoto-Sivashinsky: by cheap sweeps where they contract, else by Newton's method. */
#ifndef PYBRAID_KS_STEPPER_H
#define PYBRAID_KS_STEPPER_H

#include "ks_newton.h"
#include "ks_sweeps.h"
#include "long_vectors.h"
#include "recall.h"
#include "thinning.h"

/* Recalled stages are the better guess if their start is within this of u, relative to u. */
#define RECALL_REACH P[5]

typedef enum { BY_NEITHER, BY_SWEEPS, BY_NEWTON } Solver;

typedef struct {
  Stepper base;
  KsEffort effort;
  Thinning mesh;
  Ks equation; /* on the thinned mesh */
  TwoStageMethod method;
  KsSweeps sweeps;
  KsStages newton;
  Recall recall;
  double count[8];
} KsStepper;

static bool try_sweeps(KsStepper *self, double h, const double *u, const double *guess) {
  if (self->effort.newton_only) return false;
  if (h != self->sweeps.h) {
    plan_sweeps(&self->sweeps, &self->equation, h);
    self->base.plans_made++;
  }
  if (!solve_by_sweeps(&self->sweeps, &self->equation, u, guess)) return false;
  for (int s = 0; s < 2; s++)
    from_ring(&self->sweeps.ring, self->sweeps.stage[s], 1,
              self->newton.stages + s * self->equation.nx);
  return true;
}

/* Leaves the stages in self->newton.stages. */
static Solver solve_stages(KsStepper *self, double h, const double *u, const double *guess) {
  self->newton.h = h;
  if (try_sweeps(self, h, u, guess)) return BY_SWEEPS;
  if (solve_by_newton(&self->newton, u, guess, self->effort.looseness)) return BY_NEWTON;
  COUNT[3]++;
  return guess ? solve_stages(self, h, u, NULL) : BY_NEITHER;
}

/* A visit is recalled as its start, followed by its stages. */
static Solver solve_with_recall(KsStepper *self, const Interval *when, const double *u) {
  const int nx = self->equation.nx;
  double *visit = self->effort.recalled ? row_at(&self->recall, when->stop) : NULL;
  bool near = visit && distance_between(nx, u, visit, self->newton.work) <
                           RECALL_REACH * length_of(nx, u);
  COUNT[4]++, COUNT[5] += near;
  Solver solver = solve_stages(self, when->length, u, near ? visit + nx : NULL);
  if (visit && solver != BY_NEITHER) {
    memcpy(visit, u, nx * sizeof(double));
    memcpy(visit + nx, self->newton.stages, 2 * nx * sizeof(double));
  }
  return solver;
}

static StepOutcome advance_ks(KsStepper *self, const Interval *when, double *u, int rank,
                              const braid_Vector *basis) {
  Solver solver = solve_with_recall(self, when, u);
  if (solver == BY_NEITHER) return STEP_UNSOLVED;
  const int nx = self->equation.nx;
  const double *y1 = self->newton.stages, *y2 = y1 + nx, d1 = self->method.d[0],
               d2 = self->method.d[1];
  for (int i = 0; i < nx; i++) u[i] += d1 * (y1[i] - u[i]) + d2 * (y2[i] - u[i]);
  if (rank) {
    COUNT[6]++;
    bool factored = solver == BY_NEWTON && has_factors_within(&self->newton, P[6]);
    if (!step_tangents(&self->newton, factored, rank, basis)) return STEP_UNSOLVED;
  }
  return isfinite(length_of(nx, u)) ? STEP_DONE : STEP_OVERFLOW;
}

static StepOutcome step_ks(Stepper *base, const Interval *when, double *u, int rank,
                           const braid_Vector *basis) {
  KsStepper *self = (KsStepper *)base;
  unsigned mode = flush_subnormals();
  memset(COUNT,0,sizeof COUNT);
  thin_out(&self->mesh, u);
  for (int k = 0; k < rank; k++) thin_out(&self->mesh, values_of(basis[k]));
  StepOutcome outcome = advance_ks(self, when, u, rank, basis);
  fill_in(&self->mesh, u);
  for (int k = 0; k < rank; k++) fill_in(&self->mesh, values_of(basis[k]));
  restore_subnormals(mode);
  for(int i=0;i<8;i++) self->count[i]+=COUNT[i];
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

static void destroy_ks(Stepper *base) {
  KsStepper *self = (KsStepper *)base;
  {double *c=self->count; fprintf(stderr,"n%d fac %.1f sol %.1f swp %.1f fail %.0f near %.2f tan %.2f\n",self->equation.nx,c[0]/c[4],c[1]/c[4],c[2]/c[4],c[3],c[5]/c[4],c[6]/c[4]);}
  free_thinning(&self->mesh);
  free_recall(&self->recall);
  free_sweeps(&self->sweeps);
  free_stages(&self->newton);
  free(self);
}

static Stepper *new_ks(const TwoStageMethod *method, int nx, double length, KsEffort effort) {
  KsStepper *self = new_block(1, sizeof *self);
  if (!self) return NULL;
  int kept = nx / effort.thinning;
  Ring ring = ring_of(kept);
  self->base = (Stepper){.shape = long_shape(nx, 1.0 / nx), .ops = &LONG_VECTOR_OPS,
                         .step = step_ks, .destroy = destroy_ks};
  if (!effort.newton_only)
    self->base.memory = (StepperMemory){saved_size(&ring), forget_ks, save_ks, restore_ks};
  self->effort = effort;
  self->equation = thinned_ks_equation(nx, length, effort.thinning);
  self->method = *method;
  if (init_thinning(&self->mesh, nx, effort.thinning) &&
      init_recall(&self->recall, effort.recalled, 3 * (size_t)kept) &&
      init_sweeps(&self->sweeps, method, kept, effort.looseness) &&
      init_stages(&self->newton, &self->equation, &self->method))
    return &self->base;
  destroy_ks(&self->base);
  return NULL;
}

#endif
