/* Stage matrices factorised by LAPACK: dense, or as a band if the Jacobian is a stencil.
 *
 * The stages of a point sit side by side. A periodic stencil is folded into the order 0, n - 1,
 * 1, n - 2, ..., which makes it a plain band of twice the width. */
#include <stdlib.h>
#include <string.h>

#include "differences.h"

typedef struct {
  Equation equation;
  Lapack lapack;
  int stages, order, half_band, height; /* of the matrix in hand; half_band is 0 if it is dense */
  double *lu, *jacobian, *room;
  int *pivots;
} LuSolver;

static void shape_matrix(LuSolver *self, int stages) {
  int reach = self->equation.reach;
  self->stages = stages;
  self->order = stages * self->equation.size;
  self->half_band = reach ? stages * (2 * reach + 1) - 1 : 0;
  self->height = reach ? 3 * self->half_band + 1 : self->order;
}

static int place_of(const LuSolver *self, int point) {
  int size = self->equation.size, folded = 2 * point < size ? 2 * point : 2 * (size - point) - 1;
  return self->stages * (self->equation.reach ? folded : point);
}

static double *entry(const LuSolver *self, int row, int column) {
  if (self->half_band) row += 2 * self->half_band - column;
  return self->lu + (size_t)column * self->height + row;
}

/* Enters df[i]/dy[k] at one stage into the equations of all stages. */
static void add_derivative(LuSolver *self, const StageMatrix *matrix, int stage, int i, int k,
                           double value) {
  double *first = entry(self, place_of(self, i), place_of(self, k) + stage);
  for (int s = 0; s < self->stages; s++)
    first[s] -= matrix->weights[s * self->stages + stage] * value;
}

static void add_by_columns(LuSolver *self, const StageMatrix *matrix, int stage) {
  int size = self->equation.size;
  double *unit = memset(self->room, 0, size * sizeof(double)), *column = unit + size;
  const double *value = matrix->values ? matrix->values + (size_t)stage * size : NULL;
  linearise_at(&self->equation, &matrix->sites[stage], value);
  for (int k = 0; k < size; k++) {
    unit[k] = 1;
    differentiate_entries(&self->equation, unit, column);
    for (int i = 0; i < size; i++) add_derivative(self, matrix, stage, i, k, column[i] / unit[k]);
    unit[k] = 0;
  }
}

static void add_jacobian(LuSolver *self, const StageMatrix *matrix, int stage) {
  const Equation *equation = &self->equation;
  int size = equation->size, reach = equation->reach;
  const double *value = self->jacobian;
  equation->jacobian.call(equation->jacobian.data, &matrix->sites[stage], NULL, self->jacobian);
  if (reach) {
    for (int offset = -reach; offset <= reach; offset++)
      for (int i = 0; i < size; i++)
        add_derivative(self, matrix, stage, i, (i + offset + size) % size, *value++);
  } else {
    for (int i = 0; i < size; i++)
      for (int k = 0; k < size; k++) add_derivative(self, matrix, stage, i, k, *value++);
  }
}

static bool factor(void *data, const StageMatrix *matrix) {
  LuSolver *self = data;
  shape_matrix(self, matrix->stages);
  size_t entries = (size_t)self->height * self->order;
  memset(self->lu, 0, entries * sizeof(double));
  for (int stage = 0; stage < self->stages; stage++)
    (self->jacobian ? add_jacobian : add_by_columns)(self, matrix, stage);
  for (int i = 0; i < self->order; i++) *entry(self, i, i) += 1;
  if (!all_finite(entries, self->lu)) return false;
  int *n = &self->order, *band = &self->half_band, fault;
  if (*band) self->lapack.gbtrf(n, n, band, band, self->lu, &self->height, self->pivots, &fault);
  else self->lapack.getrf(n, n, self->lu, n, self->pivots, &fault);
  return !fault;
}

static bool solve(void *data, double tolerance, double *x) {
  (void)tolerance;
  LuSolver *self = data;
  int size = self->equation.size, *n = &self->order, *band = &self->half_band, one = 1, fault;
  double *placed = self->room;
  for (int s = 0; s < self->stages; s++)
    for (int i = 0; i < size; i++) placed[place_of(self, i) + s] = x[s * size + i];
  if (*band)
    self->lapack.gbtrs("N", n, band, band, &one, self->lu, &self->height, self->pivots, placed, n,
                       &fault);
  else self->lapack.getrs("N", n, &one, self->lu, n, self->pivots, placed, n, &fault);
  for (int s = 0; s < self->stages; s++)
    for (int i = 0; i < size; i++) x[s * size + i] = placed[place_of(self, i) + s];
  return !fault;
}

static void destroy(void *data) {
  LuSolver *self = data;
  free(self->lu);
  free(self->jacobian);
  free(self->room);
  free(self->pivots);
  free(self);
}

StageSolver new_lu_solver(const Equation *equation, int stages, const Lapack *lapack) {
  LuSolver *self = malloc(sizeof *self);
  if (!self) return (StageSolver){.data = NULL};
  *self = (LuSolver){.equation = *equation, .lapack = *lapack};
  shape_matrix(self, stages);
  self->lu = calloc((size_t)self->height * self->order, sizeof(double));
  if (equation->jacobian.call) self->jacobian = calloc(jacobian_entries(equation), sizeof(double));
  self->room = calloc((size_t)(stages + 1) * equation->size, sizeof(double));
  self->pivots = calloc(self->order, sizeof(int));
  if (self->lu && self->room && self->pivots && (self->jacobian || !equation->jacobian.call))
    return (StageSolver){factor, solve, destroy, self,
                         .costly = equation->size > 8 && !equation->reach};
  destroy(self);
  return (StageSolver){.data = NULL};
}
