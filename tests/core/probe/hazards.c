#include "hazards.h"

#include <math.h>

#include "settings.h"

const Vector LORENZ_START = {{-5.789, -9.434, 15.962}};

int describe_hazard(Hazards *hazards, const char *name, double value) {
  if (IS("lorenz")) hazards->lorenz = 1;
  else if (IS("square")) hazards->square = 1;
  else if (IS("guess")) hazards->guess = value;
  else if (IS("fragile")) hazards->fragile = value;
  else if (IS("margin")) hazards->margin = value;
  else if (IS("newton")) hazards->newton = value;
  else if (IS("wall")) hazards->wall = value;
  else if (IS("failure")) hazards->failure = value;
  else return 0;
  return 1;
}

/* The rate at u or, given a direction, its derivative along that. */
static Vector lorenz_rate(const Vector *u, const Vector *direction) {
  double x = u->v[0], y = u->v[1], z = u->v[2];
  if (!direction) return (Vector){{10 * (y - x), x * (28 - z) - y, x * y - 8. / 3 * z}};
  double a = direction->v[0], b = direction->v[1], c = direction->v[2];
  return (Vector){{10 * (b - a), a * (28 - z) - x * c - b, a * y + x * b - 8. / 3 * c}};
}

static Vector moved(const Vector *u, double h, Vector rate) {
  for (int c = 0; c < MAX_WIDTH; c++) rate.v[c] = u->v[c] + h * rate.v[c];
  return rate;
}

/* The rate is taken a little ahead, so that a step agrees with the fine Euler steps that it spans
 * to second order. On level 0 it is one of them. */
static void step_lorenz(Vector *u, Vector **basis, int rank, double h, double fine_h) {
  double lead = h > 1.5 * fine_h ? (h - fine_h) / 2 : 0;
  Vector ahead = moved(u, lead, lorenz_rate(u, NULL));
  for (int k = 0; k < rank; k++) {
    Vector direction = moved(basis[k], lead, lorenz_rate(u, basis[k]));
    *basis[k] = moved(basis[k], h, lorenz_rate(&ahead, &direction));
  }
  *u = moved(u, h, lorenz_rate(&ahead, NULL));
}

static void step_square(Vector *u, Vector **basis, int rank, double h) {
  if (rank) basis[0]->v[0] *= 1 + 2 * h * u->v[0];
  u->v[0] += h * u->v[0] * u->v[0];
}

int step_nonlinear(const App *app, Vector *u, braid_StepStatus status) {
  double start, stop;
  int rank;
  Vector *basis[MAX_WIDTH];
  braid_StepStatusGetTstartTstop(status, &start, &stop);
  braid_StepStatusGetDeltaRank(status, &rank);
  for (int k = 0; k < rank; k++) braid_StepStatusGetBasisVec(status, &basis[k], k);
  if (app->hazards.lorenz) step_lorenz(u, basis, rank, stop - start, app->stop / app->steps);
  if (app->hazards.square) step_square(u, basis, rank, stop - start);
  return app->hazards.lorenz || app->hazards.square;
}

int meets_hazard(const App *app, const Vector *ustop, const Vector *u, braid_StepStatus status) {
  const Hazards *hazards = &app->hazards;
  double start, h = app->stop / app->steps;
  int level, index;
  braid_StepStatusGetT(status, &start);
  braid_StepStatusGetLevel(status, &level);
  braid_StepStatusGetTIndex(status, &index);
  if (hazards->wall && level == 0 && index + 1 == hazards->wall) return 1;
  if (hazards->newton && !(fabs(ustop->v[0] - u->v[0]) <= hazards->newton)) return 1;
  return hazards->fragile >> level & 1 && fabs(u->v[0] - pow(1 + h, -start / h)) >= hazards->margin;
}
