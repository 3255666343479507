/* The Lorenz system and its derivative. */
#ifndef PYBRAID_LORENZ_EQUATION_H
#define PYBRAID_LORENZ_EQUATION_H

#include "short_vectors.h"

/* Three rows or three columns. */
typedef struct {
  Triple x, y, z;
} Matrix3;

/* f(u) = A u + (0, -x z, x y), with A in the layouts that the kernels need. */
typedef struct {
  Matrix3 rows, columns;
  Triple beside_x; /* the factors of y, y and z */
} Lorenz;

static const Matrix3 IDENTITY = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

/* Lanes of u, in a new order. */
#define PICK(u, first, second, third) ((Triple){(u)[first], (u)[second], (u)[third], (u)[3]})

static void init_lorenz(Lorenz *p, double sigma, double rho, double beta) {
  p->rows = (Matrix3){{-sigma, sigma, 0}, {rho, -1, 0}, {0, 0, -beta}};
  p->columns = (Matrix3){{-sigma, rho, 0}, {sigma, -1, 0}, {0, 0, -beta}};
  p->beside_x = (Triple){sigma, -1, -beta};
}

INLINE Matrix3 jacobian_rows(const Lorenz *p, Triple u) {
  return (Matrix3){p->rows.x, p->rows.y + (Triple){-1, 0, -1} * PICK(u, 2, 1, 0),
                   p->rows.z + (Triple){1, 1, 0} * PICK(u, 1, 0, 2)};
}

INLINE Matrix3 jacobian_columns(const Lorenz *p, Triple u) {
  return (Matrix3){p->columns.x + (Triple){0, -1, 1} * PICK(u, 0, 2, 1),
                   p->columns.y + IDENTITY.z * u[0], p->columns.z - IDENTITY.y * u[0]};
}

INLINE Triple lorenz_rhs(const Lorenz *p, Triple u) {
  return p->beside_x * PICK(u, 1, 1, 2) + u[0] * jacobian_columns(p, u).x;
}

/* I + c M */
INLINE Matrix3 shifted(double c, Matrix3 m) {
  return (Matrix3){IDENTITY.x + c * m.x, IDENTITY.y + c * m.y, IDENTITY.z + c * m.z};
}

INLINE Triple times(Matrix3 columns, Triple a) {
  return a[0] * columns.x + a[1] * columns.y + a[2] * columns.z;
}

#endif
