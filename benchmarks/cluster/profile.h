/* Where a solve on one rank spends its time. */
#ifndef CLUSTER_PROFILE_H
#define CLUSTER_PROFILE_H

#include "array_app.h"
#include "job.h"

/* Each step is charged with the core's work since the step before. */
typedef struct {
  double steps, seconds;
} Tally;

typedef struct {
  ArrayApp app; /* first, so that the core's callbacks can take one for the other */
  bool on;
  int levels;
  double latest;
  Tally parallel[MOST_LEVELS], sequential; /* the second is the coarsest level's solve */
} ProfiledApp;

void start_profile(ProfiledApp *self, const Job *job);
void print_profile(const ProfiledApp *self);

/* The Makefile hands this to the core in place of app_step. */
int profiled_step(ArrayApp *app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                  braid_StepStatus status);

#endif
