/* u' = -u by backward Euler: the least that a program of the braid_* API needs. */
#include <math.h>

#include "braid.h"

typedef struct _braid_App_struct {
  int steps;
} App;

typedef struct _braid_Vector_struct {
  double value;
} Vector;

static Vector *new_vector(double value) {
  Vector *u = malloc(sizeof *u);
  if (!u) MPI_Abort(MPI_COMM_WORLD, 1);
  u->value = value;
  return u;
}

static int step(App *app, Vector *ustop, Vector *fstop, Vector *u, braid_StepStatus status) {
  (void)app, (void)ustop, (void)fstop;
  double tstart, tstop;
  braid_StepStatusGetTstartTstop(status, &tstart, &tstop);
  u->value /= 1 + (tstop - tstart);
  return 0;
}

static int init(App *app, double t, Vector **u) {
  (void)app;
  *u = new_vector(t == 0 ? 1 : 0); /* the initial condition, or a guess */
  return 0;
}

static int clone_vector(App *app, Vector *u, Vector **copy) {
  (void)app;
  *copy = new_vector(u->value);
  return 0;
}

static int free_vector(App *app, Vector *u) {
  (void)app;
  free(u);
  return 0;
}

static int sum(App *app, double alpha, Vector *x, double beta, Vector *y) {
  (void)app;
  y->value = alpha * x->value + beta * y->value;
  return 0;
}

static int norm(App *app, Vector *u, double *result) {
  (void)app;
  *result = fabs(u->value);
  return 0;
}

static int print_last(App *app, Vector *u, braid_AccessStatus status) {
  int index;
  braid_AccessStatusGetTIndex(status, &index);
  if (index == app->steps) printf("u(1) = %.6f\n", u->value);
  return 0;
}

static int buffer_size(App *app, int *size, braid_BufferStatus status) {
  (void)app, (void)status;
  *size = sizeof(double);
  return 0;
}

static int pack(App *app, Vector *u, void *buffer, braid_BufferStatus status) {
  (void)app, (void)status;
  *(double *)buffer = u->value;
  return 0;
}

static int unpack(App *app, void *buffer, Vector **u, braid_BufferStatus status) {
  (void)app, (void)status;
  *u = new_vector(*(double *)buffer);
  return 0;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  App app = {.steps = 1000};
  braid_Core core;
  braid_Init(MPI_COMM_WORLD, MPI_COMM_WORLD, 0, 1, app.steps, &app, step, init, clone_vector,
             free_vector, sum, norm, print_last, buffer_size, pack, unpack, &core);
  braid_SetCFactor(core, -1, 4);
  braid_SetAbsTol(core, 1e-10);
  braid_SetPrintLevel(core, 1);
  int error = braid_Drive(core);
  braid_Destroy(core);
  MPI_Finalize();
  return error;
}
