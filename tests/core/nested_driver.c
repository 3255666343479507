/* braid_DriveNested on u' = 1 - u^2 + sin t by forward Euler, with one double as the vector.
 * usage: nested_driver STEPS LEVELS FACTOR WIDTH CHUNK JACOBIANS FAILS_AT
 * Rank 0 prints one line of JSON. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "braid_ext.h"

#define SPAN 20.0

struct _braid_Vector_struct {
  double value;
};

struct _braid_App_struct {
  int steps, factor, fails_at, widest;
  double fine_steps;
};

/* braid_Init asks for these two, which the nested cycle must never call. */
static int unused_step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                       braid_StepStatus status) {
  (void)app, (void)ustop, (void)fstop, (void)u, (void)status;
  abort();
}

static int unused_init(braid_App app, double t, braid_Vector *u) {
  (void)app, (void)t, (void)u;
  abort();
}

static int clone(braid_App app, braid_Vector u, braid_Vector *copy) {
  (void)app;
  *copy = memcpy(malloc(sizeof *u), u, sizeof *u);
  return 0;
}

static int release(braid_App app, braid_Vector u) {
  (void)app;
  free(u);
  return 0;
}

static int sum(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y) {
  (void)app;
  y->value = alpha * x->value + beta * y->value;
  return 0;
}

static int buffer_size(braid_App app, int *size, braid_BufferStatus status) {
  (void)app, (void)status;
  *size = sizeof(double);
  return 0;
}

static int pack(braid_App app, braid_Vector u, void *buffer, braid_BufferStatus status) {
  (void)app, (void)status;
  memcpy(buffer, u, sizeof *u);
  return 0;
}

static int unpack(braid_App app, void *buffer, braid_Vector *u, braid_BufferStatus status) {
  (void)status;
  return clone(app, buffer, u);
}

static double step_length(braid_App app, int level) {
  return SPAN / app->steps * pow(app->factor, level);
}

static void step(braid_App app, const braid_Batch *batch) {
  double h = step_length(app, batch->level);
  if (batch->count > app->widest) app->widest = batch->count;
  if (batch->level == 0) app->fine_steps += batch->count * batch->steps;
  for (int k = 0; k < batch->count; k++) {
    double u = batch->from[k]->value;
    for (int i = batch->first[k]; i < batch->first[k] + batch->steps; i++) {
      u += h * (1 - u * u + sin(SPAN / app->steps * i));
      if (batch->level == 0 && i == app->fails_at) u = NAN;
    }
    batch->to[k]->value = u;
  }
}

static void distances(braid_App app, const braid_Batch *batch, const braid_Vector *others,
                      double *norms) {
  (void)app;
  for (int k = 0; k < batch->count; k++) norms[k] = fabs(batch->to[k]->value - others[k]->value);
}

static void differentiate(braid_App app, const braid_Batch *batch, const braid_Vector *jacobians) {
  for (int k = 0; k < batch->count; k++)
    jacobians[k]->value = 1 - 2 * step_length(app, batch->level) * batch->from[k]->value;
}

static void multiply(braid_App app, const braid_Vector *jacobian, braid_Vector a, braid_Vector b,
                     braid_Vector y) {
  (void)app;
  y->value += jacobian[0]->value * (a->value - b->value);
}

static void report(braid_App app, int code, braid_NestedResult result, double last) {
  int rank;
  double most, total;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Allreduce(&app->fine_steps, &most, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  MPI_Allreduce(&app->fine_steps, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  if (rank == 0)
    printf("{\"code\": %d, \"status\": %d, \"front\": %d, \"last\": %.17g, \"widest\": %d, "
           "\"most_steps\": %g, \"all_steps\": %g}\n",
           code, result.status, result.front, last, app->widest, most, total);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  struct _braid_App_struct app = {atoi(argv[1]), atoi(argv[3]), atoi(argv[7]), 0, 0};
  braid_NestedCycle cycle = {.step = step,
                             .distances = distances,
                             .jacobian_vectors = atoi(argv[6]),
                             .jacobian_cost = 1,
                             .differentiate = differentiate,
                             .multiply = multiply,
                             .width = atoi(argv[4]),
                             .chunk = atoi(argv[5]),
                             .first_segment = app.steps / 3,
                             .longest_segment = app.steps / 2,
                             .reduction = {0, 0.01, 0.01},
                             .corrections = {0, 4, 1}};
  braid_Core core;
  braid_NestedResult result;
  struct _braid_Vector_struct state = {0.5};
  braid_Init(MPI_COMM_WORLD, MPI_COMM_WORLD, 0, SPAN, app.steps, &app, unused_step, unused_init,
             clone, release, sum, NULL, NULL, buffer_size, pack, unpack, &core);
  braid_SetMaxLevels(core, atoi(argv[2]));
  braid_SetCFactor(core, -1, app.factor);
  braid_SetAbsTol(core, 1e-11);
  int code = braid_DriveNested(core, &cycle, &state, &result);
  report(&app, code, result, state.value);
  braid_Destroy(core);
  return MPI_Finalize();
}
