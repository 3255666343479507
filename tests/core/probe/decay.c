#include "decay.h"

#include <math.h>
#include <stdint.h>

#include "features.h"
#include "hazards.h"
#include "trace.h"

/* The library must ignore what callbacks return. */
enum { IGNORED = 7 };

Vector *new_vector(App *app) {
  if (++app->live > app->peak) app->peak = app->live;
  return calloc(1, sizeof(Vector));
}

static double supply(const App *app, double start, double stop) {
  return (stop - start) * app->source * (1 + cos(2 * acos(-1) * stop / app->stop));
}

static void advance(const App *app, Vector *u, const Vector *forcing, double h) {
  for (int c = app->width - 1; c >= 0; c--) {
    double known = u->v[c] + (c ? h * u->v[c - 1] : 0) + (forcing ? forcing->v[c] : 0);
    u->v[c] = known / (1 + h * (c + 1));
  }
}

static void misbehave(const App *app, Vector *u, braid_StepStatus status) {
  int level, index, iteration;
  braid_StepStatusGetLevel(status, &level);
  braid_StepStatusGetTIndex(status, &index);
  braid_StepStatusGetIter(status, &iteration);
  if (level > 0 || index < app->steps - 1) return;
  if (app->poison != 0) u->v[0] = app->poison;
  if (app->loose_until) braid_StepStatusSetTightFineTolx(status, iteration >= app->loose_until);
}

static void step_linear(const App *app, const Vector *fstop, Vector *u, braid_StepStatus status) {
  double start, stop;
  int rank;
  braid_StepStatusGetTstartTstop(status, &start, &stop);
  braid_StepStatusGetDeltaRank(status, &rank);
  Vector forcing = fstop ? *fstop : (Vector){{0}};
  forcing.v[0] += supply(app, start, stop);
  advance(app, u, &forcing, stop - start);
  for (int k = 0; k < rank; k++) {
    Vector *column;
    braid_StepStatusGetBasisVec(status, &column, k);
    advance(app, column, NULL, stop - start);
  }
}

int decay_step(App *app, Vector *ustop, Vector *fstop, Vector *u, braid_StepStatus status) {
  if (!app->brief) trace_step(app, "step", ustop, fstop, u, status);
  int fails = meets_hazard(app, ustop, u, status);
  if (!step_nonlinear(app, u, status)) step_linear(app, fstop, u, status);
  if (fails) u->v[0] = app->hazards.failure;
  app->failures += fails;
  misbehave(app, u, status);
  ask_for_refinement(&app->wishes, status);
  return IGNORED;
}

int decay_residual(App *app, Vector *ustop, Vector *r, braid_StepStatus status) {
  double start, stop;
  trace_step(app, "residual", ustop, NULL, r, status);
  braid_StepStatusGetTstartTstop(status, &start, &stop);
  double h = stop - start;
  for (int c = app->width - 1; c >= 0; c--)
    r->v[c] = (1 + h * (c + 1)) * ustop->v[c] - r->v[c] - (c ? h * r->v[c - 1] : 0);
  r->v[0] -= supply(app, start, stop);
  return IGNORED;
}

int decay_grid(App *app, double *t, int *lower, int *upper) {
  trace("grid", "'lower': %d, 'upper': %d", *lower, *upper);
  for (int i = *lower; i <= *upper; i++)
    t[i - *lower] =
        app->stop * (i - (i && i == app->flat) - 2 * (i && i == -app->flat)) / app->steps;
  return IGNORED;
}

int decay_init(App *app, double t, Vector **u) {
  trace("init", "'t': %.17g", t);
  *u = new_vector(app);
  for (int c = 0; c < app->width; c++) (*u)->v[c] = t == 0 ? 1 : app->hazards.guess;
  if (app->hazards.lorenz) **u = LORENZ_START;
  return IGNORED;
}

/* Neither orthogonal nor of unit length; Gram-Schmidt turns these into the axes. */
int decay_init_basis(App *app, double t, int index, Vector **u) {
  trace("init_basis", "'t': %.17g, 'index': %d", t, index);
  *u = new_vector(app);
  for (int c = 0; c <= (app->flat_basis ? 0 : index); c++) (*u)->v[c] = 2;
  return IGNORED;
}

int decay_clone(App *app, Vector *u, Vector **copy) {
  app->clones++;
  *(*copy = new_vector(app)) = *u;
  return IGNORED;
}

int decay_free(App *app, Vector *u) {
  app->live--;
  free(u);
  return IGNORED;
}

int decay_sum(App *app, double alpha, Vector *x, double beta, Vector *y) {
  /* No 0 * x, which would turn an infinite residual into NaN. */
  for (int c = 0; c < app->width; c++) y->v[c] = (alpha ? alpha * x->v[c] : 0) + beta * y->v[c];
  return IGNORED;
}

int decay_dot(App *app, Vector *u, Vector *v, double *product) {
  *product = 0;
  for (int c = 0; c < app->width; c++) *product += u->v[c] * v->v[c];
  return IGNORED;
}

int decay_norm(App *app, Vector *u, double *norm) {
  decay_dot(app, u, u, norm);
  *norm = sqrt(*norm);
  return IGNORED;
}

/* Bounds that are no multiple of 8, so that alignment is up to the library. */
int decay_size(App *app, int *size, braid_BufferStatus status) {
  trace_buffer("size", status, 0);
  *size = sizeof(Vector) + 3;
  if (app->set_size) braid_BufferStatusSetBasisSize(status, sizeof(Vector) + 1);
  return IGNORED;
}

int decay_pack(App *app, Vector *u, void *buffer, braid_BufferStatus status) {
  trace_buffer("pack", status, 0);
  app->misaligned += (uintptr_t)buffer % _Alignof(double) != 0;
  memcpy(buffer, u, app->width * sizeof(double));
  if (app->set_size) braid_BufferStatusSetSize(status, app->width * sizeof(double));
  return IGNORED;
}

int decay_unpack(App *app, void *buffer, Vector **u, braid_BufferStatus status) {
  trace_buffer("unpack", status, 0);
  app->misaligned += (uintptr_t)buffer % _Alignof(double) != 0;
  memcpy(*u = new_vector(app), buffer, app->width * sizeof(double));
  return IGNORED;
}

/* The offset makes a plain free() of this buffer, or BufFree of any other, a sanitizer error. */
int decay_buffer_alloc(App *app, void **buffer, int bytes, braid_BufferStatus status) {
  (void)app;
  trace_buffer("alloc", status, bytes);
  *buffer = (char *)malloc(bytes + 16) + 16;
  return IGNORED;
}

int decay_buffer_free(App *app, void **buffer) {
  (void)app;
  trace("release", "'bytes': 0");
  free((char *)*buffer - 16);
  *buffer = NULL;
  return IGNORED;
}
