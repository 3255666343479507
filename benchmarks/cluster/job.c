#include "job.h"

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
  if (!file || fread(job, sizeof *job, 1, file) != 1) give_up("give it a job from program.py");
  size_t count = (size_t)job->nx * (1 + (size_t)job->rank);
  job = required(realloc(job, sizeof *job + count * sizeof(double)));
  if (fread(job->rows, sizeof(double), count, file) != count || fgetc(file) != EOF)
    give_up("the job has the wrong length");
  fclose(file);
  return job;
}
