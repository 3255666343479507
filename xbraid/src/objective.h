/* The terms of the objective of an adjoint. */
#ifndef XB_OBJECTIVE_H
#define XB_OBJECTIVE_H

#include "walker.h"

/* Adds the term of u, which is point i of level 0, unless that is outside the window. */
void xb_take_term(const Walker *walker, int i, braid_Vector u);

#endif
