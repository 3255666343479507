/* V- and F-cycles, as bindings/array_solver.pxi sets them up. They store every state. */
#include "array_app.h"
#include "job.h"

static int first_point_of(int rank, int ranks, int points) {
  return rank * (points / ranks) + (rank < points % ranks ? rank : points % ranks);
}

static void describe_cycle(ArrayJob *share, const Job *job) {
  share->fcf = job->fcf, share->f_cycles = job->f_cycles;
  share->rank = job->rank, share->defer_level = job->defer_level;
  share->relax_vectors = job->relax_vectors, share->coarse_vectors = job->coarse_vectors;
  share->locking = job->locking, share->increments = job->increments;
  share->containment = job->containment, share->gathering = job->gathering;
}

static void describe_share(ArrayJob *share, const Job *job, int rank, int ranks) {
  int steps = job->steps, first = first_point_of(rank, ranks, steps + 1), stride = 1;
  int count = first_point_of(rank + 1, ranks, steps + 1) - first;
  for (int l = 0; l < job->levels; l++) stride *= job->level[l].factor;
  size_t nx = job->nx;
  double *times = new_doubles(count);
  for (int i = 0; i < count; i++) times[i] = (double)(first + i) / steps * job->stop;
  share->first = first, share->count = count, share->times = times;
  share->basis = job->rows + nx, share->basis_stride = steps - steps % stride;
  share->trajectory = new_doubles(count * nx);
  share->bases = new_doubles(2 * job->rank * nx);
}

static Solved solved_by(braid_Core core) {
  int iterations, converged, count = 0;
  double norm, tol;
  braid_GetConvergence(core, &converged, &norm, &tol);
  braid_GetNumIter(core, &iterations);
  double *norms = new_doubles(iterations);
  braid_GetRNorms(core, &iterations, norms);
  for (int i = 0; i < iterations; i++)
    if (norms[i] != braid_INVALID_RNORM) norms[count++] = norms[i];
  return (Solved){converged, iterations, count, norms};
}

Solved solve_by_cycles(const Job *job, int rank, int ranks) {
  ArrayJob share = new_levels(job);
  ArrayApp app;
  braid_Core core = NULL;
  describe_cycle(&share, job);
  describe_share(&share, job, rank, ranks);
  if (array_job_prepare(&share, job->rows) || array_app_open(&app, &share, MPI_COMM_WORLD, &core))
    give_up("the solver could not be set up");
  array_app_drive(&app, core, job->max_iterations);
  return solved_by(core);
}
