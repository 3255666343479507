/* Stage equations by restarted GMRES, which needs only products with the Jacobian.
 *
 * It solves W A P^-1 W^-1 z = W b, where W has the weights of the entries and P is the
 * preconditioner. Its residual is thus that of A x = b itself, with each entry in its own units. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "differences.h"

enum { MOST_RESTARTS = 100 };
/* A cycle that leaves this much of the residual has stalled, often on the noise of differences. */
#define STALLED 0.97
/* Newton's method, and the Delta correction, still get on with this relative residual. */
#define GOOD_ENOUGH 1e-3

typedef struct {
  Equation equation;
  StageMatrix matrix;
  size_t length;
  double *krylov, *rhs, *room, *unweighted, *values;
  StageSolver preconditioner;
  int prepared_stages, products;
  double prepared_weight;       /* the sum of the weights for which it was prepared */
  double first_cost, last_cost; /* products for each digit, in the solves since then */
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

/* x = P^-1 W^-1 z. */
static void to_unknowns(Gmres *self, const double *z, double *x) {
  for (size_t i = 0; i < self->length; i++) x[i] = z[i] / self->matrix.entry_weights[i];
  const StageSolver *inverse = &self->preconditioner;
  if (inverse->data && !(all_finite(self->length, x) && inverse->solve(inverse->data, 0, x)))
    x[0] = NAN;
}

static void weigh(const Gmres *self, double *x) {
  for (size_t i = 0; i < self->length; i++) x[i] *= self->matrix.entry_weights[i];
}

static void apply_matrix(Gmres *self, const double *z, double *out) {
  size_t size = self->equation.size, stages = self->matrix.stages;
  double *x = self->unweighted;
  to_unknowns(self, z, x);
  memcpy(out, x, self->length * sizeof(double));
  for (size_t j = 0; j < stages; j++) {
    if (stages > 1 || !self->products)
      linearise_at(&self->equation, &self->matrix.sites[j], self->values + j * size);
    differentiate_along(&self->equation, x + j * size, self->room);
    for (size_t i = 0; i < stages; i++)
      add_multiple(size, -self->matrix.weights[i * stages + j], self->room, out + i * size);
  }
  weigh(self, out);
  self->products++;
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

static bool solve_weighted(Gmres *self, double tolerance, double *x) {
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

static bool solve(void *data, double tolerance, double *x) {
  Gmres *self = data;
  self->products = 0;
  weigh(self, x);
  bool is_solved = solve_weighted(self, tolerance, x);
  to_unknowns(self, x, x);
  self->last_cost = is_solved ? self->products / -log10(tolerance) : INFINITY;
  if (!self->first_cost && is_solved) self->first_cost = self->last_cost;
  return is_solved && all_finite(self->length, x);
}

/* It is kept until solves take twice as long as at first; but see solve_with_kept_matrix. */
static bool prepare_preconditioner(Gmres *self) {
  const StageMatrix *matrix = &self->matrix;
  double weight = 0;
  for (int i = 0; i < matrix->stages * matrix->stages; i++) weight += fabs(matrix->weights[i]);
  if (self->prepared_stages == matrix->stages && !self->equation.differences->is_strict &&
      fabs(weight - self->prepared_weight) <= 0.1 * weight &&
      self->last_cost <= 2 * self->first_cost)
    return true;
  bool is_prepared = self->preconditioner.factor(self->preconditioner.data, matrix);
  self->prepared_stages = is_prepared ? matrix->stages : 0, self->prepared_weight = weight;
  self->first_cost = self->last_cost = 0;
  return is_prepared;
}

static bool note_matrix(void *data, const StageMatrix *matrix) {
  Gmres *self = data;
  size_t size = self->equation.size;
  self->matrix = *matrix;
  self->length = matrix->stages * size;
  if (matrix->values) memcpy(self->values, matrix->values, self->length * sizeof(double));
  else if (!self->equation.product.call)
    for (int s = 0; s < matrix->stages; s++)
      evaluate_rhs(&self->equation, &matrix->sites[s], self->values + s * size);
  return !self->preconditioner.data || prepare_preconditioner(self);
}

StageSolver new_gmres_solver(const Equation *equation, int stages, StageSolver preconditioner) {
  size_t size = equation->size, length = stages * size;
  /* Vectors that are never reached are never touched, and so take no memory. */
  Gmres *self = calloc(1, sizeof *self + ((KRYLOV_VECTORS + 4) * length + size) * sizeof(double));
  if (self) {
    self->equation = *equation, self->preconditioner = preconditioner;
    self->room = (double *)(self + 1);
    self->rhs = self->room + size;
    self->unweighted = self->rhs + length;
    self->values = self->unweighted + length;
    self->krylov = self->values + length;
  }
  return (StageSolver){note_matrix, solve, free, self, .is_iterative = true};
}
