/* Solves the problem of modes.h once for each argument, which names the features to use. Each rank
 * writes what it sees to log.RANK. scenarios.cpp and scenarios.pyx do the same. */
#include "braid_test.h"
#include "modes.h"

static int init_shell(App *app, double t, Vector **u) {
  return clone_vector(app, &(Vector){.t = t}, u);
}

static int clone_shell(App *app, Vector *u, Vector **copy) { return init_shell(app, u->t, copy); }

static int strip(App *app, Vector *u) {
  (void)app;
  *u = (Vector){.t = u->t};
  return 0;
}

static int time_grid(App *app, double *times, int *lower, int *upper) {
  (void)app;
  for (int i = *lower; i <= *upper; i++) times[i - *lower] = pow((double)i / STEPS, 2);
  return 0;
}

static int allocate(App *app, void **buffer, int bytes, braid_BufferStatus status) {
  (void)status;
  app->buffers++, app->allocs++;
  *buffer = malloc(bytes);
  return 0;
}

static int release(App *app, void **buffer) {
  app->buffers--;
  free(*buffer);
  return 0;
}

static int synchronise(App *app, braid_SyncStatus status) {
  int caller, count;
  double estimates[STEPS + 1];
  braid_SyncStatusGetCallingFunction(status, &caller);
  braid_SyncStatusGetNumErrorEst(status, &count);
  braid_SyncStatusGetAllErrorEst(status, estimates);
  record(app, "sync", 2, (double[]){caller, count});
  return 0;
}

static void choose_features(App *app, braid_Core core) {
  if (runs(app, "plain")) {
    braid_SetPrintLevel(core, 2);
    braid_SetTimings(core, 2);
  }
  if (runs(app, "callbacks")) {
    braid_SetTimeGrid(core, time_grid);
    braid_SetResidual(core, residual);
    braid_SetBufAllocFree(core, allocate, release);
    braid_SetFMG(core);
  }
  if (runs(app, "coarsening") || runs(app, "deferred")) {
    braid_SetSpatialCoarsen(core, coarsen);
    braid_SetSpatialRefine(core, refine);
  }
  if (runs(app, "delta") || runs(app, "deferred")) {
    braid_SetDeltaCorrection(core, runs(app, "delta") ? MODES : 2, init_basis, inner_product);
    braid_SetDeferDelta(core, runs(app, "deferred"), 0);
    braid_SetLyapunovEstimation(core, 0, 1, runs(app, "delta"));
  }
  if (runs(app, "shells")) braid_SetShell(core, init_shell, clone_shell, strip);
  braid_SetRefine(core, runs(app, "refinement") || runs(app, "uneven"));
  braid_SetMaxRefinements(core, 1);
  braid_SetPeriodic(core, runs(app, "periodic"));
  braid_SetRichardsonEstimation(core, runs(app, "estimates"), runs(app, "richardson"), 2);
  braid_SetRevertedRanks(core, runs(app, "reverted"));
}

static void solve(App *app, MPI_Comm comm_t) {
  braid_Core core;
  braid_BaseVector last = NULL;
  int iterations;
  braid_Init(MPI_COMM_WORLD, comm_t, 0, 1, STEPS, app, step, init, clone_vector, free_vector, sum,
             norm, show, buffer_size, pack, unpack, &core);
  braid_SetPrintLevel(core, 0);
  braid_SetMaxLevels(core, 3);
  braid_SetAbsTol(core, 1e-12);
  braid_SetSync(core, synchronise);
  choose_features(app, core);
  int error = braid_Drive(core);
  braid_GetNumIter(core, &iterations);
  if (runs(app, "plain")) _braid_UGetLast(core, &last);
  if (last) record(app, "last", MODES, last->userVector->u);
  braid_Destroy(core);
  record(app, "end", 2, (double[]){error, iterations});
}

static void check(App *app, MPI_Comm comm_x) {
  double passed[] = {
      braid_TestAll(app, comm_x, app->log, 0, 0.1, 0.2, init, free_vector, clone_vector, sum, norm,
                    buffer_size, pack, unpack, coarsen, refine, residual, step),
      braid_TestDelta(app, comm_x, app->log, 0, 0.1, 2, init, init_basis, show, free_vector,
                      clone_vector, sum, buffer_size, pack, unpack, inner_product, step)};
  record(app, "passed", 2, passed);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm world = MPI_COMM_WORLD, comm_x, comm_t;
  braid_SplitCommworld(&world, 1, &comm_x, &comm_t);
  int rank;
  char name[32];
  MPI_Comm_rank(world, &rank);
  sprintf(name, "log.%d", rank);
  FILE *log = fopen(name, "w");
  for (int i = 1; i < argc; i++) {
    App app = {.scenario = argv[i], .log = log};
    if (runs(&app, "checks")) check(&app, comm_x);
    else solve(&app, comm_t);
    record(&app, "in_use", 2, (double[]){app.vectors, app.buffers});
    record(&app, "counts", 3, (double[]){app.coarse_mesh_steps, app.shells, app.allocs});
  }
  fclose(log);
  MPI_Finalize();
  return 0;
}
