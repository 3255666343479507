/* What prefix locking is for: chaos, blow-up, and steps that fail on a poor iterate. */
#ifndef HAZARDS_H
#define HAZARDS_H

#include "decay.h"

/* Takes a word that describes a hazard; returns 0 for any other. */
int describe_hazard(Hazards *hazards, const char *name, double value);

/* Steps the state and the basis if the problem is not the linear one; else returns 0. */
int step_nonlinear(const App *app, Vector *u, braid_StepStatus status);

/* Whether the step from u is to fail. */
int meets_hazard(const App *app, const Vector *ustop, const Vector *u, braid_StepStatus status);

extern const Vector LORENZ_START;

#endif
