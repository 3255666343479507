/* u' = -u by forward Euler, for the programs of this folder. */
#include <math.h>

#include "braid.h"

struct _braid_Vector_struct {
  double x;
};
struct _braid_App_struct {
  int unused;
};

static inline int start(braid_App a, double t, braid_Vector *u) {
  *u = malloc(sizeof **u);
  (*u)->x = t == 0 ? 1 : 0.25;
  return 0;
}

static inline int copy(braid_App a, braid_Vector u, braid_Vector *v) {
  *v = malloc(sizeof **v);
  **v = *u;
  return 0;
}

static inline int drop(braid_App a, braid_Vector u) {
  free(u);
  return 0;
}

static inline int axpby(braid_App a, double p, braid_Vector u, double q, braid_Vector v) {
  v->x = p * u->x + q * v->x;
  return 0;
}

static inline int magnitude(braid_App a, braid_Vector u, double *n) {
  *n = fabs(u->x);
  return 0;
}

static inline int bytes(braid_App a, int *n, braid_BufferStatus s) {
  *n = sizeof(double);
  return 0;
}

static inline int pack(braid_App a, braid_Vector u, void *b, braid_BufferStatus s) {
  memcpy(b, u, sizeof *u);
  braid_BufferStatusSetSize(s, sizeof *u);
  return 0;
}

static inline int unpack(braid_App a, void *b, braid_Vector *u, braid_BufferStatus s) {
  return copy(a, b, u);
}

static inline void decay(braid_Vector u, braid_StepStatus s) {
  double from, to;
  braid_StepStatusGetTstartTstop(s, &from, &to);
  u->x *= 1 - (to - from);
}

static inline braid_Core make(int steps, braid_PtFcnStep step, braid_PtFcnAccess look) {
  static struct _braid_App_struct app;
  braid_Core core;
  braid_Init(MPI_COMM_WORLD, MPI_COMM_WORLD, 0, 1, steps, &app, step, start, copy, drop, axpby,
             magnitude, look, bytes, pack, unpack, &core);
  braid_SetPrintLevel(core, 0);
  braid_SetFileIOLevel(core, 0);
  braid_SetAccessLevel(core, look != NULL);
  return core;
}
