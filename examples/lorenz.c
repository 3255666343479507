/* Four Lyapunov times of the Lorenz system by forward Euler, with plain two-level MGRIT.
 * The files in patches/ add theta coarse steps and the Delta correction to it. */
#include <math.h>

#include "braid.h"

#define SIGMA 10.0
#define RHO 28.0
#define BETA (8.0 / 3)

typedef struct _braid_App_struct {
  double tstop;
  int steps;
} App;

typedef struct _braid_Vector_struct {
  double x[3];
} Vector;

static Vector *new_vector(Vector value) {
  Vector *u = malloc(sizeof *u);
  if (!u) MPI_Abort(MPI_COMM_WORLD, 1);
  *u = value;
  return u;
}

static Vector add(Vector u, double h, Vector v) {
  return (Vector){{u.x[0] + h * v.x[0], u.x[1] + h * v.x[1], u.x[2] + h * v.x[2]}};
}

static double dot(Vector u, Vector v) {
  return u.x[0] * v.x[0] + u.x[1] * v.x[1] + u.x[2] * v.x[2];
}

static Vector f(Vector u) {
  double x = u.x[0], y = u.x[1], z = u.x[2];
  return (Vector){{SIGMA * (y - x), x * (RHO - z) - y, x * y - BETA * z}};
}

static int step(App *app, Vector *ustop, Vector *fstop, Vector *u, braid_StepStatus status) {
  (void)app, (void)ustop, (void)fstop;
  double tstart, tstop;
  braid_StepStatusGetTstartTstop(status, &tstart, &tstop);
  double h = tstop - tstart;
  Vector next = add(*u, h, f(*u));
  *u = next;
  return 0;
}

/* The initial condition is the guess at all other times too. */
static int init(App *app, double t, Vector **u) {
  (void)app, (void)t;
  *u = new_vector((Vector){{-5.789, -9.434, 15.962}});
  return 0;
}

static int clone_vector(App *app, Vector *u, Vector **copy) {
  (void)app;
  *copy = new_vector(*u);
  return 0;
}

static int free_vector(App *app, Vector *u) {
  (void)app;
  free(u);
  return 0;
}

static int sum(App *app, double alpha, Vector *x, double beta, Vector *y) {
  (void)app;
  for (int i = 0; i < 3; i++) y->x[i] = alpha * x->x[i] + beta * y->x[i];
  return 0;
}

static int norm(App *app, Vector *u, double *result) {
  (void)app;
  *result = sqrt(dot(*u, *u));
  return 0;
}

static int print_last(App *app, Vector *u, braid_AccessStatus status) {
  int index, iterations;
  braid_AccessStatusGetTIndex(status, &index);
  braid_AccessStatusGetIter(status, &iterations);
  if (index == app->steps)
    printf("%d iterations, last state %.5f %.5f %.5f\n", iterations, u->x[0], u->x[1], u->x[2]);
  return 0;
}

static int buffer_size(App *app, int *size, braid_BufferStatus status) {
  (void)app, (void)status;
  *size = sizeof(Vector);
  return 0;
}

static int pack(App *app, Vector *u, void *buffer, braid_BufferStatus status) {
  (void)app, (void)status;
  memcpy(buffer, u, sizeof *u);
  return 0;
}

static int unpack(App *app, void *buffer, Vector **u, braid_BufferStatus status) {
  (void)app, (void)status;
  *u = memcpy(new_vector((Vector){{0}}), buffer, sizeof **u);
  return 0;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  App app = {.tstop = 4 * log(10) / 0.9, .steps = 4096};
  braid_Core core;
  braid_Init(MPI_COMM_WORLD, MPI_COMM_WORLD, 0, app.tstop, app.steps, &app, step, init,
             clone_vector, free_vector, sum, norm, print_last, buffer_size, pack, unpack, &core);
  braid_SetMaxLevels(core, 2);
  braid_SetNRelax(core, -1, 0);
  braid_SetAbsTol(core, 1e-10);
  braid_SetPrintLevel(core, 0);
  int error = braid_Drive(core);
  braid_Destroy(core);
  MPI_Finalize();
  return error;
}
