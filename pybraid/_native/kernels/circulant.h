/* Solves p(s) z = x on a ring in O(n), where s is the periodic second difference and p a complex
 * cubic with p(0) = 1.
 *
 * In partial fractions, 1/p(s) is a sum of three terms C/(1 - q s). Each has the Green's function
 * weight * ratio^|j|, so it is one first-order recurrence forward and one backward. Unlike a
 * factorisation of the seven-point matrix, this stays accurate however fine the mesh.
 *
 * The compact form replaces p by the quadratic over a linear that agrees with it up to s^3. That
 * has two terms. */
#ifndef PYBRAID_CIRCULANT_H
#define PYBRAID_CIRCULANT_H

#include "ring.h"

enum { MODES = 3, COMPACT_MODES = 2 };

typedef struct {
  int modes;
  ComplexLanes ratio[MODES], weight[MODES], weight_times_ratio[MODES];
  /* [mode][lane]: what a recurrence that leaves this lane at 1 brings into each lane */
  ComplexLanes forward_reach[MODES][LANES], backward_reach[MODES][LANES];
} Circulant;

/* ---- Planning ---- */

static double squared_modulus(double complex z) {
  return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* The q for which 1 + p[0] s + p[1] s^2 + p[2] s^3 is the product of the 1 - q s, by the
 * Durand-Kerner iteration. */
static bool find_modes(const double complex *p, double complex *q) {
  double radius = cabs(p[0]) + sqrt(cabs(p[1])) + cbrt(cabs(p[2]));
  for (int k = 0; k < MODES; k++) q[k] = (k ? q[k - 1] : radius) * (0.4 + 0.9 * I);
  for (int sweeps = 0; sweeps < 200; sweeps++) {
    bool settled = true;
    for (int k = 0; k < MODES; k++) {
      double complex value = ((q[k] + p[0]) * q[k] + p[1]) * q[k] + p[2];
      double complex change = value / ((q[k] - q[(k + 1) % MODES]) * (q[k] - q[(k + 2) % MODES]));
      q[k] -= change;
      settled = settled && squared_modulus(change) <= 1e-24 * squared_modulus(q[k]);
    }
    if (settled) return true;
  }
  return false;
}

/* 1/p(s) is the sum of the share / (1 - q s). */
static bool find_fractions(const double complex *p, double complex *q, double complex *share) {
  if (!find_modes(p, q)) return false;
  for (int k = 0; k < MODES; k++)
    share[k] = q[k] * q[k] / ((q[k] - q[(k + 1) % MODES]) * (q[k] - q[(k + 2) % MODES]));
  return true;
}

/* The same for (1 + alpha s) / (1 + b s + c s^2). */
static void find_compact_fractions(const double complex *p, double complex *q,
                                   double complex *share) {
  double complex alpha = -p[2] / p[1], b = p[0] + alpha, c = p[1] + alpha * p[0];
  double complex gap = csqrt(b * b - 4 * c);
  q[0] = (gap - b) / 2, q[1] = q[0] - gap;
  share[0] = (q[0] + alpha) / gap, share[1] = 1 - share[0];
}

static double complex integer_power(double complex z, int exponent) {
  double complex result = 1;
  for (; exponent > 0; exponent /= 2, z *= z)
    if (exponent % 2) result *= z;
  return result;
}

static ComplexLanes splat_complex(double complex z) {
  return (ComplexLanes){splat(creal(z)), splat(cimag(z))};
}

/* `direction` is 1 for the forward recurrence and -1 for the backward one. A short lane runs one
 * empty row too many, last when going forward and first when going back; 1/ratio undoes that. */
static void plan_reach(const Ring *ring, double complex ratio, int direction, ComplexLanes *reach) {
  double complex across_short = integer_power(ratio, ring->rows - 1), undo = 1 / ratio;
  double complex all_laps = 1 / (1 - integer_power(ratio, ring->size));
  for (int to = 0; to < LANES; to++) {
    double complex decay = all_laps;
    for (int hops = 1; hops <= LANES; hops++) {
      int from = (to - direction * hops + LANES) % LANES;
      double complex value = ring->full[direction > 0 ? from : to] ? decay : decay * undo;
      reach[from].re[to] = creal(value), reach[from].im[to] = cimag(value);
      decay *= ring->full[from] ? across_short * ratio : across_short;
    }
  }
}

/* Returns false if the terms would cancel, or if p is close to singular. */
static bool plan_circulant(Circulant *plan, const Ring *ring, const double complex *p,
                           bool compact) {
  double complex q[MODES], share[MODES], weight[MODES], ratio[MODES], gain = 0;
  plan->modes = compact ? COMPACT_MODES : MODES;
  if (compact) find_compact_fractions(p, q, share);
  else if (!find_fractions(p, q, share)) return false;
  for (int k = 0; k < plan->modes; k++) {
    double complex root = csqrt(1 + 4 * q[k]);
    ratio[k] = 4 * q[k] / ((root + 1) * (root + 1));
    weight[k] = share[k] * (1 - ratio[k]) / (1 + ratio[k]);
    gain += share[k];
    if (!(cabs(share[k]) < 16 && creal(root) > cabs(root) / 16)) return false;
  }
  for (int k = 0; k < plan->modes; k++) {
    plan->ratio[k] = splat_complex(ratio[k]);
    plan->weight[k] = splat_complex(weight[k] / gain);
    plan->weight_times_ratio[k] = splat_complex(weight[k] / gain * ratio[k]);
    plan_reach(ring, ratio[k], 1, plan->forward_reach[k]);
    plan_reach(ring, ratio[k], -1, plan->backward_reach[k]);
  }
  return true;
}

/* ---- Solving ---- */

/* sum + a b */
INLINE ComplexLanes add_product(ComplexLanes sum, ComplexLanes a, ComplexLanes b) {
  return (ComplexLanes){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

INLINE ComplexLanes entering_value(const ComplexLanes *reach, const ComplexLanes *leaving) {
  ComplexLanes halves[2] = {{{0}, {0}}, {{0}, {0}}};
  UNROLLED for (int l = 0; l < LANES; l++) halves[l % 2] = add_product(
      halves[l % 2], reach[l], (ComplexLanes){splat(leaving->re[l]), splat(leaving->im[l])});
  return (ComplexLanes){halves[0].re + halves[1].re, halves[0].im + halves[1].im};
}

/* Runs each stretch alone, from zero, to learn what the recurrences carry between them. */
INLINE void find_carries(const Circulant *plan, int modes, int rows, const ComplexLanes *x,
                         ComplexLanes *forward, ComplexLanes *backward) {
  ComplexLanes ahead[MODES], behind[MODES];
  UNROLLED for (int k = 0; k < modes; k++) ahead[k] = x[0], behind[k] = x[rows - 1];
  for (int r = 1; r < rows; r++) UNROLLED for (int k = 0; k < modes; k++) {
      ahead[k] = add_product(x[r], plan->ratio[k], ahead[k]);
      behind[k] = add_product(x[rows - 1 - r], plan->ratio[k], behind[k]);
    }
  UNROLLED for (int k = 0; k < modes; k++) forward[k] = ahead[k], backward[k] = behind[k];
  for (int k = 0; k < modes; k++) {
    forward[k] = entering_value(plan->forward_reach[k], &forward[k]);
    backward[k] = entering_value(plan->backward_reach[k], &backward[k]);
  }
}

INLINE void run_recurrences(const Circulant *restrict plan, int modes, int rows,
                            const ComplexLanes *restrict x, ComplexLanes *restrict z) {
  ComplexLanes forward[MODES], backward[MODES], running[MODES];
  find_carries(plan, modes, rows, x, forward, backward);
  UNROLLED for (int k = 0; k < modes; k++) running[k] = forward[k];
  for (int r = 0; r < rows; r++) {
    ComplexLanes sum = {{0}, {0}};
    UNROLLED for (int k = 0; k < modes; k++) {
      running[k] = add_product(x[r], plan->ratio[k], running[k]);
      sum = add_product(sum, plan->weight[k], running[k]);
    }
    z[r] = sum;
  }
  UNROLLED for (int k = 0; k < modes; k++) running[k] = backward[k];
  for (int r = rows - 1; r >= 0; r--) {
    ComplexLanes sum = z[r];
    UNROLLED for (int k = 0; k < modes; k++) {
      sum = add_product(sum, plan->weight_times_ratio[k], running[k]);
      running[k] = add_product(x[r], plan->ratio[k], running[k]);
    }
    z[r] = sum;
  }
}

/* In the last row, x must be 0 on short lanes, and z is meaningless there. */
static void solve_circulant(const Circulant *restrict plan, int rows,
                            const ComplexLanes *restrict x, ComplexLanes *restrict z) {
  if (plan->modes == MODES) run_recurrences(plan, MODES, rows, x, z);
  else run_recurrences(plan, COMPACT_MODES, rows, x, z);
}

#endif
