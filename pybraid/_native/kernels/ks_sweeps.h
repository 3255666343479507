/* The stages of a KS step by simplified Newton, with only the constant L in the matrix.
 *
 * If the tableau has the complex eigenvalue mu with the left eigenvector (w, 1 - w), then
 * z = w Y1 + (1 - w) Y2 holds both stages, and one sweep is the complex circulant system
 *     (1 - h mu L) z = u + h mu (w N(Y1) + (1 - w) N(Y2)),    N(Y) = -Y Y_x.
 * It contracts for small steps, and then costs far less than a factorisation. */
#ifndef PYBRAID_KS_SWEEPS_H
#define PYBRAID_KS_SWEEPS_H

#include "circulant.h"
#include "extrapolation.h"
#include "ks_equation.h"
#include "newton.h"

enum { MOST_SWEEPS = 48 };
/* Newton's method is cheaper than sweeps that contract more slowly than this. */
#define SLOWEST_SWEEP 0.6

typedef struct {
  Circulant plan;
  Ring ring;
  double complex mu, w; /* mu is 0 if the eigenvalues are real */
  double h;             /* of the plan */
  double looseness;     /* as in KsEffort */
  double slack;         /* that of KsEffort, as a length of both stages */
  double contraction;   /* of the latest two sweeps of this run of steps; 1 if there were none */
  bool usable;
  Lanes *start, *stage[2];
  ComplexLanes *rhs;
  Sequence z; /* of this step and those before it */
} KsSweeps;

static bool init_sweeps(KsSweeps *self, const TwoStageMethod *method, int nx, KsEffort effort) {
  const double (*a)[2] = method->a;
  double half_gap = (a[0][0] - a[1][1]) / 2, discriminant = half_gap * half_gap + a[0][1] * a[1][0];
  self->mu = discriminant < 0 ? (a[0][0] + a[1][1]) / 2 + I * sqrt(-discriminant) : 0;
  self->w = discriminant < 0 ? a[1][0] / (self->mu - a[0][0] + a[1][0]) : 0;
  self->h = NAN;
  self->looseness = effort.looseness;
  self->slack = effort.slack * sqrt(2.0 * nx);
  self->ring = ring_of(nx);
  size_t rows = self->ring.rows + 2 * RING_MARGIN;
  self->start = new_block(3 * rows, sizeof(Lanes));
  self->rhs = new_block(rows, sizeof(ComplexLanes));
  if (!self->start || !self->rhs) return false;
  for (int s = 0; s < 2; s++) self->stage[s] = self->start + (1 + s) * rows + RING_MARGIN;
  return init_sequence(&self->z, &self->ring);
}

static void free_sweeps(KsSweeps *self) {
  free(self->start);
  free(self->rhs);
  free(self->z.block);
}

static void plan_sweeps(KsSweeps *self, const Ks *ks, double h, bool compact) {
  double complex p[MODES];
  for (int k = 0; k < MODES; k++) p[k] = -h * self->mu * ks->linear[k];
  self->h = h;
  self->usable = self->mu != 0 && plan_circulant(&self->plan, &self->ring, p, compact);
}

static void form_sweep_rhs(KsSweeps *self, const Ks *equation) {
  const Ks ks = *equation;
  double complex first = -self->h * self->mu * self->w, second = -self->h * self->mu - first;
  const Lanes *restrict y1 = self->stage[0], *restrict y2 = self->stage[1], *start = self->start;
  ComplexLanes *restrict rhs = self->rhs;
  int rows = self->ring.rows;
  for (int r = 0; r < rows; r++) {
    Lanes n1 = y1[r] * KS_SLOPE(&ks, y1 + r), n2 = y2[r] * KS_SLOPE(&ks, y2 + r);
    rhs[r] = (ComplexLanes){start[r] + creal(first) * n1 + creal(second) * n2,
                            cimag(first) * n1 + cimag(second) * n2};
  }
  rhs[rows - 1].re = choose(self->ring.full, rhs[rows - 1].re, splat(0));
  rhs[rows - 1].im = choose(self->ring.full, rhs[rows - 1].im, splat(0));
}

/* Splits z into the two stages, and returns how far they have moved. */
static double update_stages(KsSweeps *self) {
  double to_first = (1 - creal(self->w)) / cimag(self->w),
         to_second = -creal(self->w) / cimag(self->w);
  Lanes *restrict y1 = self->stage[0], *restrict y2 = self->stage[1], moved = {0}, square = {0};
  const ComplexLanes *restrict z = self->z.past[0];
  for (int r = 0, rows = self->ring.rows; r < rows; r++) {
    Lanes first = z[r].re + to_first * z[r].im, second = z[r].re + to_second * z[r].im;
    moved += square;
    square = (first - y1[r]) * (first - y1[r]) + (second - y2[r]) * (second - y2[r]);
    y1[r] = first, y2[r] = second;
  }
  fill_margins(&self->ring, y1);
  fill_margins(&self->ring, y2);
  return sqrt(sum_lanes(moved + choose(self->ring.full, square, splat(0))));
}

/* Sweeps until the stages are solved; false if they do not contract. `trusted` is the first sweep
 * whose update can serve to estimate the rate of contraction. */
static bool sweep_to_rest(KsSweeps *self, const Ks *ks, double scale, int trusted) {
  double previous = 0, slack = 0, bound = INFINITY;
  for (int sweeps = 0; sweeps < MOST_SWEEPS; sweeps++) {
    form_sweep_rhs(self, ks);
    solve_circulant(&self->plan, self->ring.rows, self->rhs, self->z.past[0]);
    double moved = update_stages(self);
    if (!sweeps) slack = self->looseness * fmin(moved, scale);
    if (sweeps > trusted) self->contraction = moved / previous;
    if (is_solved(moved, sweeps > trusted ? previous : 0, scale, slack + self->slack)) return true;
    if (!sweeps && !trusted && 2 * self->contraction * moved < self->slack) return true;
    if (!(moved <= bound)) break;
    /* On long steps the updates shrink unevenly, so a loose solve is judged over all its sweeps. */
    bound = SLOWEST_SWEEP * (slack == 0 ? moved : sweeps ? bound : moved / SLOWEST_SWEEP);
    previous = moved;
  }
  self->z.known = 0;
  return false;
}

static bool sweep_from_extrapolation(KsSweeps *self, const Ks *ks, double scale) {
  if (self->z.known == 0 || self->z.spacing != self->h) return false;
  extrapolate(&self->z, &self->ring);
  update_stages(self);
  return sweep_to_rest(self, ks, scale, 0);
}

static bool sweep_from_start(KsSweeps *self, const Ks *ks, double scale) {
  self->z.known = 0;
  self->z.spacing = self->h;
  self->contraction = 1;
  add_term(&self->z);
  for (int s = 0; s < 2; s++) {
    memcpy(self->stage[s], self->start, self->ring.rows * sizeof(Lanes));
    fill_margins(&self->ring, self->stage[s]);
  }
  /* The first sweep also does the linear work, so it says nothing about the contraction. */
  return sweep_to_rest(self, ks, scale, 1);
}

/* Leaves the stages in self->stage; false if Newton's method should take over. */
static bool solve_by_sweeps(KsSweeps *self, const Ks *ks, const double *u) {
  double scale = sqrt(2) * length_of(ks->nx, u);
  if (!self->usable || !isfinite(scale)) return false;
  to_ring(&self->ring, u, self->start, 1);
  return sweep_from_extrapolation(self, ks, scale) || sweep_from_start(self, ks, scale);
}

#endif
