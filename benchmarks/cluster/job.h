/* A solve as program.py writes it down: doubles only, in the order of these fields. */
#ifndef CLUSTER_JOB_H
#define CLUSTER_JOB_H

#include "stepper.h"

enum { MOST_LEVELS = 12 };

typedef struct {
  double factor; /* to the next level; 1 on the last */
  double thinning, looseness, compact, newton_only;
  TwoStageMethod method;
} JobLevel;

typedef struct {
  double nx, length, steps, stop;
  double levels, fcf, f_cycles, rank, defer_level, coarse_vectors, relax_vectors;
  double tol, max_iterations, locking, increments, containment, gathering;
  double profiles;
  JobLevel level[MOST_LEVELS];
  double rows[]; /* the start, then the basis */
} Job;

_Noreturn void give_up(const char *reason);

/* Both end the program if they fail. */
Job *read_job(const char *path);
void *required(void *allocated);

#endif
