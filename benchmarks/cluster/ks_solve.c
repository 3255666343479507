/* One window of `pybraid ks` without Python: ks_solve JOB. Rank 0 prints one line of JSON.
 * The clock covers the set-up of steppers and core, the iterations and the storing of states.
 */
#include <math.h>
#include <sys/prctl.h>

#include "job.h"

static double seconds_of_slowest(double started) {
  double mine = MPI_Wtime() - started, slowest;
  MPI_Reduce(&mine, &slowest, 1, MPI_DOUBLE, MPI_MAX, 0, MPI_COMM_WORLD);
  return slowest;
}

static void print_number(const char *before, double x) {
  if (isfinite(x)) printf("%s%.17g", before, x);
  else printf("%sNaN", before);
}

static void report(Solved solved, double seconds) {
  printf("{\"seconds\": %g, \"converged\": %s, \"iterations\": %d, \"residuals\": [", seconds,
         solved.converged ? "true" : "false", solved.iterations);
  for (int i = 0; i < solved.count; i++) print_number(i ? ", " : "", solved.residuals[i]);
  printf("]}\n");
}

static void solve_in_parallel(const Job *job, int rank, int ranks) {
  MPI_Barrier(MPI_COMM_WORLD);
  double started = MPI_Wtime();
  Solved solved = job->nested ? solve_nested(job, ranks) : solve_by_cycles(job, rank, ranks);
  double seconds = seconds_of_slowest(started);
  if (rank == 0) report(solved, seconds);
}

/* The fastest way that we have: no core, and no state is stored. */
static void step_in_sequence(const Job *job) {
  double started = MPI_Wtime(), h = job->stop / job->steps;
  Stepper *stepper = new_stepper(job, job->level);
  size_t bytes = stepper->shape.padded * sizeof(double);
  double *u = memset(required(aligned_alloc(VECTOR_ALIGNMENT, bytes)), 0, bytes);
  memcpy(u, job->rows, job->nx * sizeof(double));
  bool sound = true;
  for (int i = 0; i < job->steps && sound; i++)
    sound = stepper->step(stepper, &(Interval){i * h, (i + 1) * h, h}, u, 0, NULL) == STEP_DONE;
  printf("{\"seconds\": %g, \"converged\": %s, \"last\": [", MPI_Wtime() - started,
         sound ? "true" : "false");
  for (int i = 0; i < job->nx; i++) print_number(i ? ", " : "", u[i]);
  printf("]}\n");
}

int main(int argc, char **argv) {
  int rank, ranks;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
#ifdef SMPI_HELPERS_H
  /* Simulated ranks share one process, and a huge page for each would exhaust its memory. */
  if (ranks > 64) prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
#endif
  const Job *job = read_job(argv[1]);
  if (job->levels > 1) solve_in_parallel(job, rank, ranks);
  else if (rank == 0) step_in_sequence(job);
  MPI_Finalize();
  return 0;
}
