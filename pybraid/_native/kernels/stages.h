/* The stages of a Runge-Kutta step, block by block.
 *
 * The unknowns are the increments Z = Y - u, so that u is rounded once. The slopes k = h f(Y) of
 * implicit stages come from Z and the tableau, because f would magnify their error if stiff. */
#ifndef PYBRAID_STAGES_H
#define PYBRAID_STAGES_H

#include "differences.h"
#include "newton.h"

enum { HISTORY = 6 };

/* The factorisation that the linear solver holds, and how it has served later steps. */
typedef struct {
  int stages; /* 0 if there is none */
  int fewest_updates, extra_updates, pause, last_pause;
  bool is_in_use;
  /* The increments of the last steps in a row, newest first, and the time that they have reached.
   */
  double *history, reached;
  int steps_known;
} KeptMatrix;

typedef struct {
  Stepper base;
  Equation equation;
  RungeKutta method;
  StageSolver solver;
  const Interval *when;
  const double *start;
  const StageBlock *block; /* the one being solved */
  Site *sites, *linearised_sites;
  double *weights, *states, *linearised, *slopes, *known, *increments, *work, *room;
  /* For Newton's method. `values` has f at the stages, whose increments are `evaluated`. */
  double *values, *evaluated, *first_defect, *last_defect, *entry_weights, *floors;
  bool is_evaluated, has_floors, is_weighted;
  int updates;
  KeptMatrix kept;
  double *jacobian, *tangent_slopes; /* made when the first tangents come */
  int tangent_room;
} GeneralStepper;

INLINE size_t size_of(const GeneralStepper *self) { return self->equation.size; }

/* out = sum of weights[j] times row j. */
INLINE void mix_rows(size_t size, int count, const double *weights, const double *rows,
                     double *restrict out) {
  for (size_t i = 0; i < size; i++) out[i] = 0;
  for (int j = 0; j < count; j++, rows += size)
    if (weights[j] != 0)
      for (size_t i = 0; i < size; i++) out[i] += weights[j] * rows[i];
}

INLINE void add_to(size_t size, const double *x, double *restrict y) {
  for (size_t i = 0; i < size; i++) y[i] += x[i];
}

INLINE void scale_by(size_t size, double factor, double *x) {
  for (size_t i = 0; i < size; i++) x[i] *= factor;
}

/* What the stages of earlier blocks add to each of this one's. */
static void gather_known(GeneralStepper *self, const double *slopes) {
  const StageBlock *block = self->block;
  for (int s = 0; s < block->count; s++)
    mix_rows(size_of(self), block->first, self->method.a + (block->first + s) * self->method.stages,
             slopes, self->known + s * size_of(self));
}

/* k = A^-1 (Z - known), which uses up self->increments. */
static void recover_slopes(GeneralStepper *self, double *slopes) {
  const StageBlock *block = self->block;
  size_t size = size_of(self);
  for (size_t i = 0; i < block->count * size; i++) self->increments[i] -= self->known[i];
  for (int s = 0; s < block->count; s++)
    mix_rows(size, block->count, block->inverse + s * block->count, self->increments,
             slopes + (block->first + s) * size);
}

static void place_stages(const GeneralStepper *self, const double *increments, double *states) {
  size_t size = size_of(self);
  for (int s = 0; s < self->block->count; s++, increments += size, states += size)
    for (size_t i = 0; i < size; i++) states[i] = self->start[i] + increments[i];
}

static void evaluate_block(GeneralStepper *self, const double *increments) {
  size_t size = size_of(self), first = self->block->first;
  place_stages(self, increments, self->states + first * size);
  for (size_t s = first; s < first + self->block->count; s++) {
    evaluate_rhs(&self->equation, &self->sites[s], self->values + s * size);
    memcpy(self->slopes + s * size, self->values + s * size, size * sizeof(double));
    scale_by(size, self->when->length, self->slopes + s * size);
  }
}

INLINE const double *block_row(const GeneralStepper *self, int s) {
  return self->method.a + (self->block->first + s) * self->method.stages + self->block->first;
}

#endif
