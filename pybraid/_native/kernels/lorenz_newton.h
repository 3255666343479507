/* The stage equations of any two-stage method on the Lorenz system: six unknowns, dense. */
#ifndef PYBRAID_LORENZ_NEWTON_H
#define PYBRAID_LORENZ_NEWTON_H

#include "lorenz_equation.h"
#include "newton.h"

typedef struct {
  const Lorenz *equation;
  const TwoStageMethod *method;
  double h;
  const double *start;
  double lu[6][6];
  int pivots[6];
} LorenzStages;

/* The stages are packed, without the fourth lane. */
INLINE Triple read_triple(const double *values) {
  return (Triple){values[0], values[1], values[2]};
}
INLINE void write_triple(double *values, Triple a) { memcpy(values, &a, 3 * sizeof(double)); }

static bool factor_dense(double lu[6][6], int *pivots) {
  for (int k = 0; k < 6; k++) {
    int best = k;
    for (int i = k + 1; i < 6; i++)
      if (fabs(lu[i][k]) > fabs(lu[best][k])) best = i;
    pivots[k] = best;
    for (int j = k; j < 6; j++) {
      double held = lu[k][j];
      lu[k][j] = lu[best][j], lu[best][j] = held;
    }
    if (lu[k][k] == 0) return false;
    for (int i = k + 1; i < 6; i++) {
      lu[i][k] /= lu[k][k];
      for (int j = k + 1; j < 6; j++) lu[i][j] -= lu[i][k] * lu[k][j];
    }
  }
  return true;
}

static void solve_dense(const LorenzStages *system, double *x) {
  for (int k = 0; k < 6; k++) {
    double held = x[system->pivots[k]];
    x[system->pivots[k]] = x[k], x[k] = held;
    for (int i = k + 1; i < 6; i++) x[i] -= system->lu[i][k] * held;
  }
  for (int k = 5; k >= 0; k--) {
    for (int j = k + 1; j < 6; j++) x[k] -= system->lu[k][j] * x[j];
    x[k] /= system->lu[k][k];
  }
}

static bool factor_lorenz(void *equations, const double *stages) {
  LorenzStages *system = equations;
  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++) {
      Matrix3 block = jacobian_rows(system->equation, read_triple(stages + 3 * j));
      double weight = -system->h * system->method->a[i][j];
      write_triple(&system->lu[3 * i][3 * j], weight * block.x);
      write_triple(&system->lu[3 * i + 1][3 * j], weight * block.y);
      write_triple(&system->lu[3 * i + 2][3 * j], weight * block.z);
    }
  for (int i = 0; i < 6; i++) system->lu[i][i] += 1;
  return factor_dense(system->lu, system->pivots);
}

static void find_lorenz_update(void *equations, const double *stages, double *update) {
  const LorenzStages *system = equations;
  Triple first = lorenz_rhs(system->equation, read_triple(stages));
  Triple second = lorenz_rhs(system->equation, read_triple(stages + 3));
  for (int i = 0; i < 2; i++) {
    const double *a = system->method->a[i];
    Triple gap = read_triple(system->start) - read_triple(stages + 3 * i);
    write_triple(update + 3 * i, gap + system->h * (a[0] * first + a[1] * second));
  }
  solve_dense(system, update);
}

static void repeat_for_stages(double *stages, const double *u) {
  for (int i = 0; i < 6; i++) stages[i] = u[i % 3];
}

static void finish_lorenz_step(const TwoStageMethod *method, const double *stages, double *u) {
  for (int i = 0; i < 3; i++)
    u[i] += method->d[0] * (stages[i] - u[i]) + method->d[1] * (stages[3 + i] - u[i]);
}

static bool step_lorenz_by_newton(const Lorenz *equation, const TwoStageMethod *method, double h,
                                  double *u, int rank, const braid_Vector *basis) {
  LorenzStages system = {.equation = equation, .method = method, .h = h, .start = u};
  double stages[6], work[18];
  repeat_for_stages(stages, system.start);
  Newton newton = {.size = 6,
                   .equations = &system,
                   .factor = factor_lorenz,
                   .find_update = find_lorenz_update,
                   .work = work};
  if (!solve_newton(&newton, stages)) return false;
  finish_lorenz_step(method, stages, u);
  if (rank && !factor_lorenz(&system, stages)) return false;
  for (int k = 0; k < rank; k++) {
    repeat_for_stages(stages, values_of(basis[k]));
    solve_dense(&system, stages);
    finish_lorenz_step(method, stages, values_of(basis[k]));
  }
  return true;
}

#endif
