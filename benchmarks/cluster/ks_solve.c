/* One window of `pybraid ks` without Python: ks_solve JOB. Rank 0 prints one line of JSON.
 * The clock covers the set-up of steppers and core, the iterations and the storing of all states.
 */
#include <math.h>
#include <sys/prctl.h>

#include "profile.h"

extern const KernelSet KERNELS;

typedef struct {
  LevelStepper levels[MOST_LEVELS];
  ArrayJob share;
  ProfiledApp profiled;
  braid_Core core;
} Solver;

static double *new_doubles(size_t count) { return required(malloc((count + 1) * sizeof(double))); }

static Stepper *new_stepper(const Job *job, const JobLevel *level) {
  KsEffort effort = {level->thinning, level->looseness, level->compact, level->newton_only, 0};
  return required(KERNELS.new_ks(&level->method, job->nx, job->length, effort));
}

static int never_stop(void *listener, int iteration, double norm) {
  (void)listener, (void)iteration, (void)norm;
  return 0;
}

static int first_point_of(int rank, int ranks, int points) {
  return rank * (points / ranks) + (rank < points % ranks ? rank : points % ranks);
}

static void describe_share(Solver *self, const Job *job, int rank, int ranks) {
  int steps = job->steps, first = first_point_of(rank, ranks, steps + 1), stride = 1;
  int count = first_point_of(rank + 1, ranks, steps + 1) - first;
  for (int l = 0; l < job->levels; l++) {
    self->levels[l] =
        (LevelStepper){.stepper = new_stepper(job, &job->level[l]), .factor = job->level[l].factor};
    stride *= job->level[l].factor;
  }
  size_t nx = job->nx;
  double *times = new_doubles(count);
  for (int i = 0; i < count; i++) times[i] = (double)(first + i) / steps * job->stop;
  self->share = (ArrayJob){.tstop = job->stop,
                           .uniform_step = job->stop / steps,
                           .steps = steps,
                           .first = first,
                           .count = count,
                           .times = times,
                           .levels = self->levels,
                           .level_count = job->levels,
                           .fcf = job->fcf,
                           .f_cycles = job->f_cycles,
                           .tol = job->tol,
                           .rank = job->rank,
                           .defer_level = job->defer_level,
                           .relax_vectors = job->relax_vectors,
                           .coarse_vectors = job->coarse_vectors,
                           .basis = job->rows + nx,
                           .locking = job->locking,
                           .increments = job->increments,
                           .containment = job->containment,
                           .gathering = job->gathering,
                           .trajectory = new_doubles(count * nx),
                           .bases = new_doubles(2 * job->rank * nx),
                           .basis_stride = steps - steps % stride,
                           .listen = never_stop};
}

static double seconds_of_slowest(double started) {
  double mine = MPI_Wtime() - started, slowest;
  MPI_Reduce(&mine, &slowest, 1, MPI_DOUBLE, MPI_MAX, 0, MPI_COMM_WORLD);
  return slowest;
}

static void print_number(const char *before, double x) {
  if (isfinite(x)) printf("%s%.17g", before, x);
  else printf("%sNaN", before);
}

static void report(const Solver *self, double seconds) {
  int iterations, converged, printed = 0;
  double norm, tol;
  braid_GetConvergence(self->core, &converged, &norm, &tol);
  braid_GetNumIter(self->core, &iterations);
  printf("{\"seconds\": %g, \"converged\": %s, \"iterations\": %d, \"residuals\": [", seconds,
         converged ? "true" : "false", iterations);
  double *norms = new_doubles(iterations);
  braid_GetRNorms(self->core, &iterations, norms);
  for (int i = 0; i < iterations; i++)
    if (norms[i] != braid_INVALID_RNORM) print_number(printed++ ? ", " : "", norms[i]);
  printf("]");
  if (self->profiled.on) print_profile(&self->profiled);
  printf("}\n");
}

static void solve_in_parallel(const Job *job, int rank, int ranks) {
  Solver self = {.core = NULL};
  MPI_Barrier(MPI_COMM_WORLD);
  double started = MPI_Wtime();
  start_profile(&self.profiled, job);
  describe_share(&self, job, rank, ranks);
  ArrayApp *app = &self.profiled.app;
  if (array_job_prepare(&self.share, job->rows) ||
      array_app_open(app, &self.share, MPI_COMM_WORLD, &self.core))
    give_up("the solver could not be set up");
  array_app_drive(app, self.core, job->max_iterations);
  double seconds = seconds_of_slowest(started);
  if (rank == 0) report(&self, seconds);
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
