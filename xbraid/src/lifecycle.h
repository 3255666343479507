/* Making a core ready to solve. */
#ifndef XB_LIFECYCLE_H
#define XB_LIFECYCLE_H

#include "core.h"

/* Checks the settings, and builds the grids unless they exist. Collective: if any rank finds a
 * fault, every rank reports one and returns its error code. Otherwise the result is 0. */
int xb_prepare(Core *core);

/* Frees the present grids, and takes over these, which have their times on level 0; collective. */
void xb_replace_grids(Core *core, Hierarchy *grids);

/* Frees every vector except the iterate on level 0. */
void xb_release_work_vectors(Core *core);

#endif
