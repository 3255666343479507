#include "array_job.h"

/* Doubles in a state, and in all of a level. Longer states cost more to gather than to pass on. */
enum { LONGEST_GATHERED = 2048, MOST_GATHERED = 1 << 20 };

static void set_step_sizes(ArrayJob *job) {
  double stride = 1;
  for (LevelStepper *level = job->levels; level < job->levels + job->level_count; level++) {
    level->h = stride * job->uniform_step;
    stride *= level->factor;
  }
}

static size_t multiples_below(size_t end, size_t factor) { return (end + factor - 1) / factor; }

static int set_first_guess(ArrayJob *job, const double *start) {
  size_t size = job->levels[0].stepper->shape.size, end = (size_t)job->first + job->count;
  size_t c_points = multiples_below(end, job->factor) - multiples_below(job->first, job->factor);
  job->measured = malloc((1 + c_points * size) * sizeof(double));
  if (!job->measured) return braid_ERROR_MEMORY;
  for (size_t j = 0; j < c_points; j++)
    memcpy(job->measured + j * size, start, size * sizeof(double));
  return 0;
}

int array_job_prepare(ArrayJob *job, const double *start) {
  bool is_sequential = job->level_count == 1;
  if (is_sequential) job->locking = job->increments = job->containment = job->gathering = false;
  job->factor = is_sequential ? job->steps + 1 : job->levels[0].factor;
  set_step_sizes(job);
  return set_first_guess(job, start);
}

void array_job_release(ArrayJob *job) {
  free(job->measured);
  job->measured = NULL;
}

static int configure_cycles(const ArrayJob *job, braid_Core core) {
  int code = braid_SetMaxLevels(core, job->level_count);
  code |= braid_SetMinCoarse(core, FEWEST_COARSE_STEPS);
  for (int level = 0; level + 1 < job->level_count; level++)
    code |= braid_SetCFactor(core, level, job->levels[level].factor);
  code |= braid_SetNRelax(core, -1, job->fcf);
  code |= braid_SetAbsTol(core, job->tol);
  if (job->f_cycles) code |= braid_SetFMG(core);
  return code;
}

static int configure_extensions(const ArrayJob *job, braid_Core core) {
  VectorShape shape = job->levels[0].stepper->shape;
  int code = braid_SetPrefixLocking(core, job->locking);
  code |= braid_SetIncrements(core, job->increments);
  code |= braid_SetLoadBalancing(core, job->locking);
  if (job->gathering && shape.size <= LONGEST_GATHERED)
    code |= braid_SetCoarsestGathering(core, MOST_GATHERED / shape.padded);
  /* The steppers take no guess, so a failed step need not be tried again without one. */
  if (job->locking) code |= braid_SetStorage(core, -2);
  return code;
}

int array_job_configure(const ArrayJob *job, braid_Core core) {
  int code = braid_SetPrintLevel(core, 0);
  code |= braid_SetFileIOLevel(core, 0);
  code |= braid_SetTimings(core, 0);
  code |= configure_cycles(job, core);
  code |= configure_extensions(job, core);
  if (!job->rank) return code;
  code |= braid_SetDeferDelta(core, job->defer_level, 0);
  return code | braid_SetLyapunovEstimation(core, job->relax_vectors, job->coarse_vectors, false);
}
