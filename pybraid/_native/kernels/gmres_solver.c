/* Stage equations by restarted GMRES, which needs only products with the Jacobian. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "equation.h"

enum { MOST_RESTARTS = 100 };
/* A cycle that leaves this much of the residual has stalled, often on the noise of differences. */
#define STALLED 0.97
/* Newton's method, and the Delta correction, still get on with this relative residual. */
#define GOOD_ENOUGH 1e-3

typedef struct {
  Equation equation;
  StageMatrix matrix;
  size_t length;
  double *krylov, *rhs, *room;
  /* The least-squares problem, made triangular by rotations. */
  double columns[KRYLOV_VECTORS][KRYLOV_VECTORS + 1], target[KRYLOV_VECTORS + 1];
  double cosines[KRYLOV_VECTORS], sines[KRYLOV_VECTORS];
} Gmres;

static double dot(size_t length, const double *x, const double *y) {
  double sums[4] = {0};
  size_t i = 0;
  for (; i + 4 <= length; i += 4)
    for (int k = 0; k < 4; k++) sums[k] += x[i + k] * y[i + k];
  for (; i < length; i++) sums[0] += x[i] * y[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static void add_multiple(size_t length, double factor, const double *x, double *y) {
  for (size_t i = 0; i < length; i++) y[i] += factor * x[i];
}

static double normalise(size_t length, double *x) {
  double norm = sqrt(dot(length, x, x));
  for (size_t i = 0; norm > 0 && i < length; i++) x[i] /= norm;
  return norm;
}

static void apply_matrix(Gmres *self, const double *x, double *out) {
  size_t size = self->equation.size, stages = self->matrix.stages;
  memcpy(out, x, self->length * sizeof(double));
  for (size_t j = 0; j < stages; j++) {
    differentiate_along(&self->equation, &self->matrix.sites[j], x + j * size, self->room,
                        self->room + size);
    for (size_t i = 0; i < stages; i++)
      add_multiple(size, -self->matrix.weights[i * stages + j], self->room, out + i * size);
  }
}

static void extend_basis(Gmres *self, int k) {
  double *next = self->krylov + (k + 1) * self->length, *column = self->columns[k];
  apply_matrix(self, next - self->length, next);
  for (int j = 0; j <= k; j++) {
    column[j] = dot(self->length, self->krylov + j * self->length, next);
    add_multiple(self->length, -column[j], self->krylov + j * self->length, next);
  }
  column[k + 1] = normalise(self->length, next);
}

static void rotate(const Gmres *self, int j, double *x) {
  double first = self->cosines[j] * x[j] + self->sines[j] * x[j + 1];
  x[j + 1] = self->cosines[j] * x[j + 1] - self->sines[j] * x[j];
  x[j] = first;
}

static void triangulate(Gmres *self, int k) {
  double *column = self->columns[k];
  for (int j = 0; j < k; j++) rotate(self, j, column);
  double radius = hypot(column[k], column[k + 1]);
  self->cosines[k] = column[k] / radius, self->sines[k] = column[k + 1] / radius;
  column[k] = radius;
  self->target[k + 1] = 0;
  rotate(self, k, self->target);
}

/* From the normalised residual in the first Krylov vector. Returns the estimate of the new one. */
static double run_cycle(Gmres *self, double residual, double enough, double *x) {
  int used = 0;
  self->target[0] = residual;
  for (; used < KRYLOV_VECTORS && fabs(self->target[used]) > enough; used++) {
    extend_basis(self, used);
    triangulate(self, used);
  }
  for (int k = used - 1; k >= 0; k--) {
    double weight = self->target[k] / self->columns[k][k];
    add_multiple(k, -weight, self->columns[k], self->target);
    add_multiple(self->length, weight, self->krylov + k * self->length, x);
  }
  return fabs(self->target[used]);
}

static bool solve(void *data, double tolerance, double *x) {
  Gmres *self = data;
  size_t bytes = self->length * sizeof(double);
  memcpy(self->rhs, x, bytes);
  double first = normalise(self->length, memcpy(self->krylov, x, bytes)), residual = first;
  memset(x, 0, bytes);
  for (int restart = 0; restart < MOST_RESTARTS && isfinite(residual); restart++) {
    if (run_cycle(self, residual, tolerance * first, x) <= tolerance * first) return true;
    apply_matrix(self, x, self->krylov);
    for (size_t i = 0; i < self->length; i++) self->krylov[i] = self->rhs[i] - self->krylov[i];
    double previous = residual;
    residual = normalise(self->length, self->krylov);
    if (residual > STALLED * previous) break;
  }
  return isfinite(residual) && residual <= GOOD_ENOUGH * first;
}

static bool note_matrix(void *data, const StageMatrix *matrix) {
  Gmres *self = data;
  self->matrix = *matrix;
  self->length = (size_t)matrix->stages * self->equation.size;
  return true;
}

StageSolver new_gmres_solver(const Equation *equation, int stages) {
  size_t size = equation->size, length = stages * size;
  /* Vectors that are never reached are never touched, and so take no memory. */
  Gmres *self = malloc(sizeof *self + ((KRYLOV_VECTORS + 2) * length + 3 * size) * sizeof(double));
  if (self) {
    self->equation = *equation;
    self->room = (double *)(self + 1);
    self->rhs = self->room + 3 * size;
    self->krylov = self->rhs + length;
  }
  return (StageSolver){note_matrix, solve, free, self, .costly = false};
}
