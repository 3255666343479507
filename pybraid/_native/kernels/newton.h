/* Damped Newton iteration for the stages of an implicit step.
 *
 * Progress and convergence are judged by the Newton update, never by the defect: on a fine mesh,
 * rounding alone keeps the defect far above any useful tolerance. The damping is Deuflhard's
 * natural monotonicity test, whose trial update doubles as the next step of a chord iteration. */
#ifndef PYBRAID_NEWTON_H
#define PYBRAID_NEWTON_H

#include "equation.h"
#include "simd.h"

/* Iterations end when their estimated error is this small, relative to the stages. */
#define SOLVED (16 * DBL_EPSILON)
/* An undamped update below this that fails to shrink is rounding noise. */
#define NOISE 1e-11
#define LEAST_DAMPING (1.0 / 256)
/* A factorisation is kept while each update is this much smaller than the last. */
#define CHORD_CONTRACTION 0.03
/* The same, where one costs as much as tens of updates. */
#define PATIENT_CONTRACTION 0.25
enum { MOST_NEWTON_STEPS = 60 };

typedef struct Newton Newton;

struct Newton {
  int size; /* unknowns, for all stages */
  void *equations;
  /* Factorises the Jacobian G'(stages); false if it is singular. */
  bool (*factor)(void *equations, const double *stages);
  /* update = -G'^-1 G(stages), with the latest factorisation. */
  void (*find_update)(void *equations, const double *stages, double *update);
  /* These two may be NULL. One sets `weights` and `base` to suit the iterate. The other says
   * whether an update that fails to shrink is noise of the equations, though larger than NOISE. */
  void (*measure)(void *equations, const double *stages, const double *update, Newton *newton);
  bool (*is_noise)(void *equations, const double *update);
  const double *weights; /* of the norm; NULL for the Euclidean one */
  double *work;          /* 3 * size */
  double base;           /* if the unknowns are increments: the size of what they are added to */
  double looseness;      /* the error that may remain, relative to the first update */
  bool factored;         /* the first updates can use a factorisation that is already there */
  bool patient;
};

static inline double length_of(int size, const double *x) {
  typedef double Unaligned __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
  Lanes sums[2] = {{0}, {0}};
  int i = 0;
  for (; i + 2 * LANES <= size; i += 2 * LANES) {
    const Unaligned *part = (const Unaligned *)(x + i);
    sums[0] += part[0] * part[0], sums[1] += part[1] * part[1];
  }
  double sum = sum_lanes(sums[0] + sums[1]);
  for (; i < size; i++) sum += x[i] * x[i];
  return sqrt(sum);
}

INLINE double weighted_length(int size, const double *weights, const double *x) {
  if (!weights) return length_of(size, x);
  double sums[4] = {0};
  for (int i = 0; i < size; i++) sums[i % 4] += (weights[i] * x[i]) * (weights[i] * x[i]);
  return sqrt((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

INLINE double norm_of(const Newton *newton, const double *x) {
  return weighted_length(newton->size, newton->weights, x);
}

static void add_update(int size, const double *from, double damping, const double *update,
                       double *to) {
  for (int i = 0; i < size; i++) to[i] = from[i] + damping * update[i];
}

/* Whether an iteration whose last two updates had these lengths has arrived. */
INLINE bool is_solved(double update, double previous, double scale, double slack) {
  double allowed = SOLVED * scale + slack;
  return update <= allowed || update * update <= allowed * (previous - update);
}

/* Moves the stages along the update, as far as the next update shrinks, and leaves that one in
 * its place. Returns the damping used, or 0 if none down to `least` will do. */
static double take_step(const Newton *newton, double *stages, double length, double least) {
  int size = newton->size;
  double *update = newton->work, *trial = update + size, *next = trial + size;
  for (double damping = 1; damping >= least; damping /= 2) {
    add_update(size, stages, damping, update, trial);
    newton->find_update(newton->equations, trial, next);
    if (norm_of(newton, next) <= (1 - damping / 4) * length) {
      memcpy(stages, trial, size * sizeof(double));
      memcpy(update, next, size * sizeof(double));
      return damping;
    }
  }
  return 0;
}

/* Improves the guess in `stages` to the rounding floor, unless it is loose; or returns false. */
static bool solve_newton(Newton *newton, double *stages) {
  double *update = newton->work, previous = 0, slack = 0;
  bool refresh = !newton->factored;
  for (int steps = 0; steps < MOST_NEWTON_STEPS; steps++) {
    if (refresh && !newton->factor(newton->equations, stages)) return false;
    if (refresh || !steps) newton->find_update(newton->equations, stages, update);
    if (newton->measure && all_finite(newton->size, update))
      newton->measure(newton->equations, stages, update, newton);
    double length = norm_of(newton, update);
    double scale = norm_of(newton, stages) + newton->base;
    if (!isfinite(length + scale)) return false;
    if (!steps) slack = newton->looseness * fmin(length, scale);
    if (is_solved(length, previous, scale, slack)) {
      add_update(newton->size, stages, 1, update, stages);
      return true;
    }
    bool tiny = length <= NOISE * scale ||
                (newton->is_noise && newton->is_noise(newton->equations, update));
    double damping = take_step(newton, stages, length, refresh && !tiny ? LEAST_DAMPING : 1);
    if (damping == 0 && (refresh || tiny)) return tiny;
    previous = damping == 1 ? length : 0;
    double slowest = newton->patient ? PATIENT_CONTRACTION : CHORD_CONTRACTION;
    refresh = norm_of(newton, update) > slowest * previous && !tiny;
  }
  return false;
}

#endif
