/* The built-in problems as equations, for the methods that have no kernel of their own. */
#ifndef PYBRAID_BUILT_IN_EQUATIONS_H
#define PYBRAID_BUILT_IN_EQUATIONS_H

#include "ks_equation.h"
#include "lorenz_newton.h"

static void call_lorenz(void *data, const Site *at, const double *v, double *out) {
  (void)v;
  write_triple(out, lorenz_rhs(data, read_triple(at->y)));
}

static void differentiate_lorenz(void *data, const Site *at, const double *v, double *out) {
  (void)v;
  Matrix3 rows = jacobian_rows(data, read_triple(at->y));
  write_triple(out, rows.x), write_triple(out + 3, rows.y), write_triple(out + 6, rows.z);
}

static Equation describe_lorenz(double sigma, double rho, double beta) {
  Lorenz *data = new_block(1, sizeof *data);
  if (data) init_lorenz(data, sigma, rho, beta);
  return (Equation){.size = 3,
                    .norm_weight = 1,
                    .typical = 1,
                    .rhs = {call_lorenz, data},
                    .jacobian = {differentiate_lorenz, data}};
}

typedef struct {
  Ks ks;
  double room[];
} KsData;

static void call_ks(void *data, const Site *at, const double *v, double *out) {
  (void)v;
  KsData *self = data;
  ks_rhs(&self->ks, at->y, out, self->room);
}

static void differentiate_ks(void *data, const Site *at, const double *v, double *out) {
  (void)v;
  KsData *self = data;
  const Ks ks = self->ks;
  const double *u = with_images(ks.nx, REACH, at->y, self->room);
  for (int offset = -REACH; offset <= REACH; offset++, out += ks.nx) {
    double linear = ks_linear_weight(&ks, offset), slope = ks_slope_weight(&ks, offset);
    for (int i = 0; i < ks.nx; i++)
      out[i] = linear - (offset ? slope * u[i] : KS_SLOPE(&ks, u + i));
  }
}

static Equation describe_ks(int nx, double length) {
  KsData *data = new_block(1, sizeof *data + ks_rhs_room(nx) * sizeof(double));
  if (data) data->ks = ks_equation(nx, length);
  return (Equation){.size = nx,
                    .norm_weight = 1.0 / nx,
                    .typical = 1,
                    .rhs = {call_ks, data},
                    .jacobian = {differentiate_ks, data},
                    .reach = REACH};
}

/* x[i]' = (x[i + 1] - x[i - 2]) x[i - 1] - x[i] + forcing, on a ring. */
typedef struct {
  ptrdiff_t size;
  double forcing, room[];
} Lorenz96;

enum { LORENZ96_REACH = 2 };
/* A longer ring fills the lanes by itself, and its tiles would not fit the first-level cache. */
enum { LONGEST_LORENZ96_IN_TILES = 64 };

static void call_lorenz96(void *data, const Site *at, const double *v, double *restrict out) {
  (void)v;
  Lorenz96 *self = data;
  const double *x = with_images(self->size, LORENZ96_REACH, at->y, self->room);
  for (ptrdiff_t i = 0; i < self->size; i++)
    out[i] = (x[i + 1] - x[i - 2]) * x[i - 1] - x[i] + self->forcing;
}

static void call_lorenz96_on_tile(void *data, const Columns *at, double *out) {
  enum { ACROSS = WIDEST_LANES / LANES };
  const Lorenz96 *self = data;
  ptrdiff_t size = self->size;
  double forcing = self->forcing;
  for (int r = 0; r < ACROSS; r++) {
    const Lanes *x = (const Lanes *)at->y + r;
    Lanes second_last = x[(size - 2) * ACROSS], last = x[(size - 1) * ACROSS], here = x[0];
    _Pragma("GCC unroll 4") for (ptrdiff_t i = 0; i < size; i++) {
      Lanes next = x[i + 1 < size ? (i + 1) * ACROSS : 0];
      ((Lanes *)out)[i * ACROSS + r] = (next - second_last) * last - here + forcing;
      second_last = last, last = here, here = next;
    }
  }
}

static void differentiate_lorenz96(void *data, const Site *at, const double *v,
                                   double *restrict out) {
  (void)v;
  Lorenz96 *self = data;
  ptrdiff_t n = self->size;
  const double *x = with_images(n, LORENZ96_REACH, at->y, self->room);
  for (ptrdiff_t i = 0; i < n; i++) out[i] = -x[i - 1];
  for (ptrdiff_t i = 0; i < n; i++) out[n + i] = x[i + 1] - x[i - 2];
  for (ptrdiff_t i = 0; i < n; i++) out[2 * n + i] = -1;
  for (ptrdiff_t i = 0; i < n; i++) out[3 * n + i] = x[i - 1];
  for (ptrdiff_t i = 0; i < n; i++) out[4 * n + i] = 0;
}

static Equation describe_lorenz96(int size, double forcing) {
  Lorenz96 *data = new_block(1, sizeof *data + (size + 2 * LORENZ96_REACH) * sizeof(double));
  if (data) data->size = size, data->forcing = forcing;
  BatchFunction batch = {call_lorenz96_on_tile, data, WIDEST_LANES, true};
  return (Equation){.size = size,
                    .batch = size <= LONGEST_LORENZ96_IN_TILES ? batch : (BatchFunction){0},
                    .norm_weight = 1,
                    .typical = 1,
                    .rhs = {call_lorenz96, data},
                    .jacobian = {differentiate_lorenz96, data},
                    .reach = LORENZ96_REACH};
}

#endif
