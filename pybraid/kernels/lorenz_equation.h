/* The Lorenz system and its derivative. */
#ifndef PYBRAID_LORENZ_EQUATION_H
#define PYBRAID_LORENZ_EQUATION_H

#include "short_vectors.h"

typedef struct {
  double sigma, rho, beta;
} Lorenz;

typedef struct {
  Triple x, y, z; /* rows */
} Matrix3;

INLINE Triple lorenz_rhs(const Lorenz *p, Triple u) {
  return (Triple){p->sigma * (u.y - u.x), u.x * (p->rho - u.z) - u.y, u.x * u.y - p->beta * u.z};
}

/* shift I + c f'(u) */
INLINE Matrix3 lorenz_jacobian(const Lorenz *p, Triple u, double shift, double c) {
  return (Matrix3){{shift - c * p->sigma, c * p->sigma, 0},
                   {c * (p->rho - u.z), shift - c, -c * u.x},
                   {c * u.y, c * u.x, shift - c * p->beta}};
}

INLINE Triple times(Matrix3 m, Triple a) { return (Triple){dot(m.x, a), dot(m.y, a), dot(m.z, a)}; }

#endif
