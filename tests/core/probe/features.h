/* The callbacks for spatial coarsening, shells and refinement. */
#ifndef FEATURES_H
#define FEATURES_H

#include "decay.h"

/* A coarser mesh is another unit for each component, so that every transfer shows in the values. */
int coarsen_mesh(App *app, Vector *fine, Vector **coarse, braid_CoarsenRefStatus status);
int refine_mesh(App *app, Vector *coarse, Vector **fine, braid_CoarsenRefStatus status);

/* A shell tells where it is from, and would spoil any result if it were taken for data. */
int init_shell(App *app, double t, Vector **shell);
int clone_shell(App *app, Vector *u, Vector **shell);
int strip_to_shell(App *app, Vector *u);

/* Takes a word that describes a wish; returns 0 for any other. */
int describe_wish(Wishes *wishes, const char *name, double value);
void ask_for_refinement(const Wishes *wishes, braid_StepStatus status);

#endif
