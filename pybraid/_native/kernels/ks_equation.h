/* Kuramoto-Sivashinsky, u_t = L u - u u_x with L u = -u_xx - u_xxxx, in fourth-order differences.
 *
 * With the second difference s, L = -(s - s^2/12)/dx^2 - (s^2 - s^3/6)/dx^4. Applying s three
 * times subtracts only neighbours, which is exact or nearly so; the seven-point stencil would
 * lose a factor 1/dx^4 of accuracy. */
#ifndef PYBRAID_KS_EQUATION_H
#define PYBRAID_KS_EQUATION_H

#include "simd.h"

enum { REACH = 3 }; /* neighbours on each side */

typedef struct {
  int nx;
  double linear[3]; /* L = linear[0] s + linear[1] s^2 + linear[2] s^3 */
  double near, far; /* u_x = near (u[1] - u[-1]) + far (u[2] - u[-2]) */
} Ks;

static Ks ks_equation(int nx, double length) {
  double dx = length / nx, dx2 = dx * dx, dx4 = dx2 * dx2;
  return (Ks){
      nx, {-1 / dx2, 1 / (12 * dx2) - 1 / dx4, 1 / (6 * dx4)}, 2 / (3 * dx), -1 / (12 * dx)};
}

/* For doubles and for Lanes alike. */
#define KS_SLOPE(ks, u) ((ks)->near * ((u)[1] - (u)[-1]) + (ks)->far * ((u)[2] - (u)[-2]))

/* The weight of L on the neighbour `offset` points away. */
static double ks_linear_weight(const Ks *ks, int offset) {
  static const double POWERS_OF_S[REACH + 1][3] = {
      {-2, 6, -20}, {1, -4, 15}, {0, 1, -6}, {0, 0, 1}};
  const double *s = POWERS_OF_S[abs(offset)];
  return ks->linear[0] * s[0] + ks->linear[1] * s[1] + ks->linear[2] * s[2];
}

static double ks_slope_weight(const Ks *ks, int offset) {
  double weight = abs(offset) == 1 ? ks->near : abs(offset) == 2 ? ks->far : 0;
  return offset < 0 ? -weight : weight;
}

INLINE double second_difference(const double *u) { return (u[1] - u[0]) - (u[0] - u[-1]); }

static size_t ks_rhs_room(int nx) { return 3 * ((size_t)nx + 2 * REACH); }

static void ks_rhs(const Ks *equation, const double *state, double *restrict f, double *room) {
  const Ks ks = *equation;
  const double *restrict u = with_images(ks.nx, REACH, state, room);
  double *restrict s = room + ks.nx + 3 * REACH, *restrict s2 = s + ks.nx + 2 * REACH;
  for (ptrdiff_t i = -2; i < ks.nx + 2; i++) s[i] = second_difference(u + i);
  for (ptrdiff_t i = -1; i < ks.nx + 1; i++) s2[i] = second_difference(s + i);
  for (ptrdiff_t i = 0; i < ks.nx; i++)
    f[i] = ks.linear[0] * s[i] + ks.linear[1] * s2[i] + ks.linear[2] * second_difference(s2 + i) -
           u[i] * KS_SLOPE(&ks, u + i);
}

#endif
