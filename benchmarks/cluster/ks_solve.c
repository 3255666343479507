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
  KsEffort effort = {level->thinning, level->looseness, level->compact, level->newton_only};
  return required(KERNELS.new_ks(&level->method, job->nx, job->length, effort));
}

static int never_stop(void *listener, int iteration, double norm) {
  (void)listener, (void)iteration, (void)norm;
  return 0;
}

static int first_point_of(int rank, int ranks, int points) {
  return rank * (points / ranks) + (rank < points % ranks ? rank : points % ranks);
}

static size_t multiples_within(int stride, int first, int end) {
  return (end + stride - 1) / stride - (first + stride - 1) / stride;
}

/* As Solver in array_solver.pxi lays it out. */
static void lay_out(Solver *self, const Job *job, int rank, int ranks) {
  int first = first_point_of(rank, ranks, job->steps + 1), stride = 1;
  int end = first_point_of(rank + 1, ranks, job->steps + 1), steps = job->steps;
  for (int l = 0; l < job->levels; l++) {
    if (l) stride *= job->level[l - 1].factor;
    Stepper *stepper = new_stepper(job, &job->level[l]);
    self->levels[l] = (LevelStepper){stepper, stride * (job->stop / steps)};
  }
  size_t nx = job->nx, c_points = multiples_within(job->level[0].factor, first, end);
  double *times = new_doubles(end - first), *measured = new_doubles(c_points * nx);
  for (int i = first; i < end; i++) times[i - first] = (double)i / steps * job->stop;
  for (size_t j = 0; j < c_points; j++) memcpy(measured + j * nx, job->rows, nx * sizeof(double));
  self->share = (ArrayJob){.levels = self->levels,
                           .factor = job->level[0].factor,
                           .rank = job->rank,
                           .basis = job->rows + nx,
                           .basis_stride = steps - steps % stride,
                           .bases = new_doubles(2 * job->rank * nx),
                           .lock = job->lock,
                           .first = first,
                           .times = times,
                           .trajectory = new_doubles((end - first) * nx),
                           .measured = measured,
                           .listen = never_stop};
}

static void configure(braid_Core core, const Job *job) {
  braid_SetPrintLevel(core, 0);
  braid_SetFileIOLevel(core, 0);
  braid_SetTimings(core, 0);
  braid_SetMaxLevels(core, job->levels);
  for (int l = 0; l + 1 < job->levels; l++) braid_SetCFactor(core, l, job->level[l].factor);
  braid_SetNRelax(core, -1, job->fcf);
  braid_SetAbsTol(core, job->tol);
  braid_SetMaxIter(core, job->max_iterations);
  if (job->f_cycles) braid_SetFMG(core);
  if (!job->rank) return;
  braid_SetDeferDelta(core, job->defer_level, 0);
  braid_SetLyapunovEstimation(core, job->relax_vectors, job->coarse_vectors, false);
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
    if (norms[i] != -1) print_number(printed++ ? ", " : "", norms[i]);
  printf("]");
  if (self->profiled.on) print_profile(&self->profiled);
  printf("}\n");
}

static void solve_in_parallel(const Job *job, int rank, int ranks) {
  Solver self = {.core = NULL};
  MPI_Barrier(MPI_COMM_WORLD);
  double started = MPI_Wtime();
  start_profile(&self.profiled, job);
  lay_out(&self, job, rank, ranks);
  if (!array_app_open(&self.profiled.app, &self.share, MPI_COMM_WORLD, 0, job->stop, job->steps,
                      &self.core))
    required(NULL);
  configure(self.core, job);
  braid_Drive(self.core);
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
