#include "modes.h"

#include <math.h>

int runs(const App *app, const char *scenario) { return !strcmp(app->scenario, scenario); }

void record(const App *app, const char *kind, int count, const double *numbers) {
  fprintf(app->log, "%s %s", app->scenario, kind);
  for (int i = 0; i < count; i++) fprintf(app->log, " %.17g", numbers[i]);
  fprintf(app->log, "\n");
}

static double damping(int k, double dt) { return 1 + dt * 2 * (k + 1) * (k + 1); }
static double forcing(double t) { return cos(8 * atan(1) * t); }

/* As in ARKODE, every step sets a factor, whether or not refinement is on. */
static void ask_for_refinement(const App *app, double tstart, double dt, braid_StepStatus status) {
  double first_part = dt / 4;
  if (runs(app, "uneven") && tstart < 0.5)
    braid_StatusSetRefinementDtValues((braid_Status)status, 2, &first_part);
  else braid_StepStatusSetRFactor(status, tstart < 0.5 ? 3 : 1);
}

static void step_basis(double dt, braid_StepStatus status) {
  int rank;
  braid_StepStatusGetDeltaRank(status, &rank);
  for (int i = 0; i < rank; i++) {
    Vector *psi;
    braid_StepStatusGetBasisVec(status, &psi, i);
    for (int k = 0; k < psi->size; k++) psi->u[k] /= damping(k, dt);
  }
}

int step(App *app, Vector *ustop, Vector *fstop, Vector *u, braid_StepStatus status) {
  double tstart, tstop, accuracy;
  braid_StepStatusGetTstartTstop(status, &tstart, &tstop);
  double dt = tstop - tstart;
  braid_GetSpatialAccuracy(status, 1e-2, 1e-8, &accuracy);
  if (runs(app, "plain")) record(app, "accuracy", 1, &accuracy);
  app->coarse_mesh_steps += u->size < MODES;
  app->shells += ustop->size == 0 && ustop->t == tstop;
  for (int k = 0; k < u->size; k++)
    u->u[k] = (u->u[k] + dt * forcing(tstop) + (fstop ? fstop->u[k] : 0)) / damping(k, dt);
  u->t = tstop;
  step_basis(dt, status);
  ask_for_refinement(app, tstart, dt, status);
  return 0;
}

int residual(App *app, Vector *ustop, Vector *r, braid_StepStatus status) {
  (void)app;
  double tstart, tstop;
  braid_StepStatusGetTstartTstop(status, &tstart, &tstop);
  double dt = tstop - tstart;
  for (int k = 0; k < r->size; k++)
    r->u[k] = damping(k, dt) * ustop->u[k] - r->u[k] - dt * forcing(tstop);
  return 0;
}

int clone_vector(App *app, Vector *u, Vector **copy) {
  app->vectors++;
  *copy = malloc(sizeof *u);
  **copy = *u;
  return 0;
}

int init(App *app, double t, Vector **u) {
  Vector value = {.size = MODES, .t = t};
  for (int k = 0; k < MODES; k++) value.u[k] = t == 0 ? 1 : 1 + braid_Rand() % 8;
  return clone_vector(app, &value, u);
}

int init_basis(App *app, double t, int index, Vector **u) {
  Vector value = {.size = MODES, .t = t};
  value.u[index] = 1;
  return clone_vector(app, &value, u);
}

int free_vector(App *app, Vector *u) {
  app->vectors--;
  free(u);
  return 0;
}

int sum(App *app, double alpha, Vector *x, double beta, Vector *y) {
  (void)app;
  for (int k = 0; k < y->size; k++) y->u[k] = alpha * x->u[k] + beta * y->u[k];
  return 0;
}

int inner_product(App *app, Vector *u, Vector *v, double *result) {
  (void)app;
  double total = 0;
  for (int k = 0; k < u->size; k++) total += u->u[k] * v->u[k];
  *result = total;
  return 0;
}

int norm(App *app, Vector *u, double *result) {
  inner_product(app, u, u, result);
  *result = sqrt(*result);
  return 0;
}

/* Like ARKODE's, it returns something other than 0 in normal use. */
int show(App *app, Vector *u, braid_AccessStatus status) {
  int in_check, count = MODES;
  double t, estimate, exponents[MODES];
  braid_AccessStatusGetWrapperTest(status, &in_check);
  braid_AccessStatusGetT(status, &t);
  braid_AccessStatusGetSingleErrorEstAccess(status, &estimate);
  braid_AccessStatusGetLocalLyapExponents(status, exponents, &count);
  double point[] = {t, estimate, u->u[0], u->u[1], u->u[2], u->u[3]};
  record(app, in_check ? "shown" : "point", 2 + MODES, point);
  if (count && t > 0) record(app, "exponents", count, exponents);
  return 1;
}

int buffer_size(App *app, int *size, braid_BufferStatus status) {
  (void)app, (void)status;
  *size = sizeof(Vector);
  return 0;
}

/* Like ARKODE's, it sets no size. */
int pack(App *app, Vector *u, void *buffer, braid_BufferStatus status) {
  (void)app, (void)status;
  *(Vector *)buffer = *u;
  return 0;
}

int unpack(App *app, void *buffer, Vector **u, braid_BufferStatus status) {
  (void)status;
  return clone_vector(app, buffer, u);
}

int coarsen(App *app, Vector *fine, Vector **coarse, braid_CoarsenRefStatus status) {
  (void)status;
  Vector value = {MODES / 2, fine->t, {fine->u[0], fine->u[1]}};
  return clone_vector(app, &value, coarse);
}

int refine(App *app, Vector *coarse, Vector **fine, braid_CoarsenRefStatus status) {
  int level;
  braid_CoarsenRefStatusGetLevel(status, &level);
  clone_vector(app, coarse, fine);
  if (level == 0) (*fine)->size = MODES;
  return 0;
}
