/* A solve as case.py writes it down: doubles only, in the order of these fields. */
#ifndef CLUSTER_JOB_H
#define CLUSTER_JOB_H

#include "array_job.h"

enum { MOST_LEVELS = 12 };

typedef struct {
  double factor; /* to the next level; 1 on the last */
  double thinning, looseness, compact, slack, newton_only;
  double reduction, corrections; /* of its solve in the nested cycle */
  TwoStageMethod method;
} JobLevel;

typedef struct {
  double nx, length, steps, stop;
  double levels, fcf, f_cycles, rank, defer_level, coarse_vectors, relax_vectors;
  double tol, max_iterations, locking, increments, containment, gathering;
  double nested, every, chunk, chunk_rows, own_chunks, memory_run, segment; /* see NestedLayout */
  JobLevel level[MOST_LEVELS];
  double rows[]; /* the start, then the basis */
} Job;

_Noreturn void give_up(const char *reason);

/* These end the program if they fail. */
Job *read_job(const char *path);
void *required(void *allocated);
double *new_doubles(size_t count);
Stepper *new_stepper(const Job *job, const JobLevel *level);
/* The fields that all cycles need. */
ArrayJob new_levels(const Job *job);

/* The clock stops when these return. They are collective. */
typedef struct {
  bool converged;
  int iterations, count;
  double *residuals; /* so many */
} Solved;
Solved solve_by_cycles(const Job *job, int rank, int ranks);
Solved solve_nested(const Job *job, int ranks);

#endif
