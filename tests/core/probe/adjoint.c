#include "adjoint.h"

#include <math.h>

#include "settings.h"
#include "trace.h"

static void trace_term(const char *kind, const Vector *u, braid_ObjectiveStatus status) {
  int index, iteration;
  double t;
  braid_ObjectiveStatusGetTIndex(status, &index);
  braid_ObjectiveStatusGetIter(status, &iteration);
  braid_ObjectiveStatusGetT(status, &t);
  trace(kind, "'TIndex': %d, 'Iter': %d, 'T': %.17g, 'u': %.17g", index, iteration, t, u->v[0]);
}

static int objective(App *app, Vector *u, braid_ObjectiveStatus status, double *term) {
  if (!app->brief) trace_term("term", u, status);
  return decay_dot(app, u, u, term);
}

/* It adds, so that u_bar must have come as 0. */
static int objective_diff(App *app, Vector *u, Vector *u_bar, double f_bar,
                          braid_ObjectiveStatus status) {
  if (!app->brief) trace_term("term_diff", u, status);
  return decay_sum(app, 2 * f_bar, u, 1, u_bar);
}

static int step_diff(App *app, Vector *ustop, Vector *u, Vector *ustop_bar, Vector *u_bar,
                     braid_StepStatus status) {
  double start, stop, *w = u_bar->v;
  if (!app->brief) {
    trace_step(app, "step_diff", ustop, NULL, u, status);
    trace("aliases", "'inputs': %d, 'adjoints': %d", ustop == u, ustop_bar == u_bar);
  }
  braid_StepStatusGetTstartTstop(status, &start, &stop);
  double h = stop - start;
  for (int c = 0; c < app->width; c++) w[c] /= 1 + h * (c + 1);
  app->gradient += w[0] * h * (1 + cos(2 * acos(-1) * stop / app->stop));
  for (int c = 1; c < app->width; c++) w[c - 1] += h * w[c];
  return 0;
}

static int reset_gradient(App *app) {
  trace("reset", "'was': 0");
  app->gradient = 0;
  return 0;
}

static int postprocess(App *app, double sum, double *value) {
  trace("post", "'sum': %.17g", sum);
  *value = sum / 4 + app->source * app->source;
  return 0;
}

static int postprocess_diff(App *app, double sum, double *f_bar) {
  trace("post_diff", "'sum': %.17g", sum);
  *f_bar = app->poisons_adjoint ? NAN : 0.25;
  app->gradient += 2 * app->source;
  return 0;
}

int apply_adjoint_word(App *app, const char *name, double value) {
  braid_Core core = app->core;
  if (IS("adjoint"))
    return braid_InitAdjoint(objective, objective_diff, step_diff, reset_gradient, &core);
  if (IS("underived")) return braid_InitAdjoint(objective, NULL, NULL, NULL, &core);
  if (IS("post"))
    return braid_SetPostprocessObjective(core, postprocess) |
           braid_SetPostprocessObjective_diff(core, postprocess_diff);
  if (IS("from")) return braid_SetTStartObjective(core, value);
  if (IS("to")) return braid_SetTStopObjective(core, value);
  if (IS("adjtol")) return braid_SetAbsTolAdjoint(core, value);
  if (IS("adjrtol")) return braid_SetRelTolAdjoint(core, value);
  if (IS("only")) return braid_SetObjectiveOnly(core, value);
  if (IS("design")) return app->source = value, 0;
  if (IS("poison_adjoint")) return app->poisons_adjoint = 1, 0;
  return UNKNOWN_WORD;
}

void trace_adjoint(const App *app) {
  double value, norm = -99;
  braid_GetObjective(app->core, &value);
  braid_GetRNormAdjoint(app->core, &norm);
  trace_number("objective", value);
  trace_number("adjoint_norm", norm);
  trace_number("gradient", app->gradient);
}
