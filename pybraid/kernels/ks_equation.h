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
  double linear[3];     /* L = linear[0] s + linear[1] s^2 + linear[2] s^3 */
  double near, far;     /* u_x = near (u[1] - u[-1]) + far (u[2] - u[-2]) */
} Ks;

static Ks ks_equation(int nx, double length) {
  double dx = length / nx, dx2 = dx * dx, dx4 = dx2 * dx2;
  return (Ks){
      nx, {-1 / dx2, 1 / (12 * dx2) - 1 / dx4, 1 / (6 * dx4)}, 2 / (3 * dx), -1 / (12 * dx)};
}

static double COUNT[8], P[8];
#include <stdio.h>
static double second_difference_symbol(double angle) { return -4 * pow(sin(angle / 2), 2); }

/* Sets L so that it treats three waves as `fine` does. L / s is the parabola through them. */
static void fit_linear_part(Ks *ks, const Ks *fine, double dx, double fine_dx) {
  const double WAVENUMBERS[3] = {P[0], P[1], P[2]};
  double s[3];
  for (int i = 0; i < 3; i++)
    s[i] = second_difference_symbol(WAVENUMBERS[i] * dx), ks->linear[i] = 0;
  for (int i = 0; i < 3; i++) {
    double z = second_difference_symbol(WAVENUMBERS[i] * fine_dx);
    double rate = z * (fine->linear[0] + z * (fine->linear[1] + z * fine->linear[2]));
    double a = s[(i + 1) % 3], b = s[(i + 2) % 3], weight = rate / (s[i] * (s[i] - a) * (s[i] - b));
    ks->linear[0] += weight * a * b, ks->linear[1] -= weight * (a + b), ks->linear[2] += weight;
  }
}

/* The same for u_x, with two waves. Its symbol over 2 i sin(k dx) is a line in cos(k dx). */
static void fit_slope(Ks *ks, const Ks *fine, double dx, double fine_dx) {
  const double WAVENUMBERS[2] = {P[3], P[4]};
  double x[2], y[2];
  for (int i = 0; i < 2; i++) {
    double k = WAVENUMBERS[i];
    x[i] = 2 * cos(k * dx);
    y[i] = (fine->near * sin(k * fine_dx) + fine->far * sin(2 * k * fine_dx)) / sin(k * dx);
  }
  ks->far = (y[1] - y[0]) / (x[1] - x[0]);
  ks->near = y[0] - ks->far * x[0];
}

/* The equation on every so many points. Like a theta method in time, it imitates the fine scheme
 * rather than the limit: its stencils are fitted where the attractor has its energy, which makes
 * their error there several times smaller. The thinned spacing must be at most about 1. */
static Ks thinned_ks_equation(int nx, double length, int thinning) {
  const Ks fine = ks_equation(nx, length);
  Ks ks = fine;
  if (getenv("P")) sscanf(getenv("P"), "%lf %lf %lf %lf %lf %lf %lf %lf", P, P+1,P+2,P+3,P+4,P+5,P+6,P+7);
  if (thinning == 1) return ks;
  if (!P[0]) return ks_equation(nx / thinning, length);
  ks.nx = nx / thinning;
  fit_linear_part(&ks, &fine, length / ks.nx, length / nx);
  fit_slope(&ks, &fine, length / ks.nx, length / nx);
  return ks;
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
