#include "job.h"

extern const KernelSet KERNELS;

void give_up(const char *reason) {
  fprintf(stderr, "ks_solve: %s\n", reason);
  MPI_Abort(MPI_COMM_WORLD, 1);
  abort();
}

void *required(void *allocated) {
  if (!allocated) give_up("out of memory");
  return allocated;
}

Job *read_job(const char *path) {
  FILE *file = path ? fopen(path, "rb") : NULL;
  Job *job = required(malloc(sizeof *job));
  if (!file || fread(job, sizeof *job, 1, file) != 1) give_up("give it a job from case.py");
  size_t count = (size_t)job->nx * (1 + (size_t)job->rank);
  job = required(realloc(job, sizeof *job + count * sizeof(double)));
  if (fread(job->rows, sizeof(double), count, file) != count || fgetc(file) != EOF)
    give_up("the job has the wrong length");
  fclose(file);
  return job;
}

double *new_doubles(size_t count) { return required(malloc((count + 1) * sizeof(double))); }

Stepper *new_stepper(const Job *job, const JobLevel *level) {
  KsEffort effort = {level->thinning, level->looseness, level->compact, level->newton_only,
                     level->slack};
  return required(KERNELS.new_ks(&level->method, job->nx, job->length, effort));
}

static int never_stop(void *listener, int iteration, double norm) {
  (void)listener, (void)iteration, (void)norm;
  return 0;
}

ArrayJob new_levels(const Job *job) {
  LevelStepper *levels = required(malloc(MOST_LEVELS * sizeof *levels));
  for (int l = 0; l < job->levels; l++)
    levels[l] =
        (LevelStepper){.stepper = new_stepper(job, &job->level[l]), .factor = job->level[l].factor};
  return (ArrayJob){.tstop = job->stop,
                    .uniform_step = job->stop / job->steps,
                    .steps = job->steps,
                    .levels = levels,
                    .level_count = job->levels,
                    .tol = job->tol,
                    .listen = never_stop};
}
