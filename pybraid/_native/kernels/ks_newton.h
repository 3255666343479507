/* The stage equations of a KS step with their true Jacobian: for long steps, and for tangents.
 *
 * The grid is folded into the order 0, nx - 1, 1, nx - 2, ..., which turns the periodic matrix
 * into a plain band of twice the width. The two stages of a point sit side by side. */
#ifndef PYBRAID_KS_NEWTON_H
#define PYBRAID_KS_NEWTON_H

#include "band.h"
#include "ks_equation.h"
#include "newton.h"

_Static_assert(BAND == 2 * 2 * REACH, "folding and the two stages each double the stencil's reach");

typedef struct {
  const Ks *equation;
  const TwoStageMethod *method;
  double h;
  const double *start;
  Band band;
  int *row_of;    /* the first of each point's two rows, from point -REACH to nx - 1 + REACH */
  double *stages; /* Y1, then Y2 */
  double *slopes, *work, *room;
} KsStages;

static bool init_stages(KsStages *self, const Ks *equation, const TwoStageMethod *method) {
  size_t nx = equation->nx;
  self->equation = equation;
  self->method = method;
  self->row_of = new_block(nx + 2 * REACH, sizeof(int));
  self->stages = new_raw_block(10 * nx + ks_rhs_room(nx), sizeof(double));
  if (!self->row_of || !self->stages) return false;
  self->slopes = self->stages + 2 * nx;
  self->work = self->slopes + 2 * nx;
  self->room = self->work + 6 * nx;
  for (size_t k = 0; k < nx + 2 * REACH; k++) {
    size_t i = (k + nx - REACH) % nx;
    self->row_of[k] = 2 * (2 * i < nx ? 2 * i : 2 * (nx - 1 - i) + 1);
  }
  return init_band(&self->band, 2 * nx);
}

static void free_stages(KsStages *self) {
  free_band(&self->band);
  free(self->row_of);
  free(self->stages);
}

/* One number for each stage. */
typedef double Pair __attribute__((vector_size(16), may_alias));

/* The blocks are I - h a[r][s] J_s, where J_s v = L v - Y_s v_x - (Y_s)_x v. */
static void assemble_jacobian(KsStages *self, const double *stages) {
  const Ks ks = *self->equation;
  const double (*a)[2] = self->method->a;
  const Pair weights[2] = {-self->h * (Pair){a[0][0], a[0][1]},
                           -self->h * (Pair){a[1][0], a[1][1]}};
  const double *y1 = with_images(ks.nx, REACH, stages, self->room);
  const double *y2 = with_images(ks.nx, REACH, stages + ks.nx, self->room + ks.nx + 2 * REACH);
  const int *row_of = self->row_of + REACH;
  clear_band(&self->band);
  for (int i = 0; i < ks.nx; i++) {
    double *first = band_row(&self->band, row_of[i]), *second = first + ROW_STRIDE;
    Pair y = {y1[i], y2[i]}, slope = {KS_SLOPE(&ks, y1 + i), KS_SLOPE(&ks, y2 + i)};
    UNROLLED for (int offset = -REACH; offset <= REACH; offset++) {
      Pair entry = ks_linear_weight(&ks, offset) - ks_slope_weight(&ks, offset) * y;
      if (offset == 0) entry -= slope;
      int column = row_of[i + offset];
      *(Pair *)(first + column) = weights[0] * entry + (Pair){offset == 0, 0};
      *(Pair *)(second + column) = weights[1] * entry + (Pair){0, offset == 0};
    }
  }
}

static bool factor_ks(void *equations, const double *stages) {
  KsStages *self = equations;
  assemble_jacobian(self, stages);
  return factor_band(&self->band);
}

static void find_ks_update(void *equations, const double *stages, double *update) {
  KsStages *self = equations;
  const TwoStageMethod method = *self->method;
  const int nx = self->equation->nx, *row_of = self->row_of + REACH;
  double *f1 = self->slopes, *f2 = f1 + nx, h = self->h;
  Lanes *x = self->band.x;
  ks_rhs(self->equation, stages, f1, self->room);
  ks_rhs(self->equation, stages + nx, f2, self->room);
  for (int s = 0; s < 2; s++) {
    double *restrict defect = update + s * nx;
    const double *u = self->start, *y = stages + s * nx, *a = method.a[s];
    for (int i = 0; i < nx; i++) defect[i] = (u[i] - y[i]) + h * (a[0] * f1[i] + a[1] * f2[i]);
  }
  for (int i = 0; i < nx; i++) {
    Lanes *pair = x + row_of[i];
    pair[0] = splat(update[i]), pair[1] = splat(update[nx + i]);
  }
  solve_band(&self->band);
  for (int i = 0; i < nx; i++) update[i] = x[row_of[i]][0], update[nx + i] = x[row_of[i] + 1][0];
}

/* Leaves the stages in self->stages. */
static bool solve_by_newton(KsStages *self, const double *u, double looseness) {
  int nx = self->equation->nx;
  self->start = u;
  for (int s = 0; s < 2; s++) memcpy(self->stages + s * nx, u, nx * sizeof(double));
  Newton newton = {.size = 2 * nx,
                   .equations = self,
                   .factor = factor_ks,
                   .find_update = find_ks_update,
                   .work = self->work,
                   .looseness = looseness,
                   .patient = looseness > 0};
  return solve_newton(&newton, self->stages);
}

/* Steps up to LANES tangent vectors, one in each lane. Spare lanes repeat the last vector. */
static void step_tangent_group(KsStages *self, int count, const braid_Vector *basis) {
  const int nx = self->equation->nx, *row_of = self->row_of + REACH;
  const double d1 = self->method->d[0], d2 = self->method->d[1];
  double *columns[LANES];
  for (int l = 0; l < LANES; l++) columns[l] = values_of(basis[l < count ? l : count - 1]);
  Lanes *x = self->band.x;
  for (int i = 0; i < nx; i++) {
    Lanes values = {0};
    UNROLLED for (int l = 0; l < LANES; l++) values[l] = columns[l][i];
    x[row_of[i]] = x[row_of[i] + 1] = values;
  }
  solve_band(&self->band);
  for (int i = 0; i < nx; i++) x[row_of[i]] = d1 * x[row_of[i]] + d2 * x[row_of[i] + 1];
  for (int l = 0; l < count; l++)
    for (int i = 0; i < nx; i++) columns[l][i] = (1 - d1 - d2) * columns[l][i] + x[row_of[i]][l];
}

/* One factorisation, at the solved stages, serves every vector. */
static bool step_tangents(KsStages *self, int rank, const braid_Vector *basis) {
  if (!factor_ks(self, self->stages)) return false;
  for (int first = 0; first < rank; first += LANES)
    step_tangent_group(self, rank - first < LANES ? rank - first : LANES, basis + first);
  return true;
}

#endif
