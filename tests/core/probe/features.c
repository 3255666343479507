#include "features.h"

#include "settings.h"
#include "trace.h"

static double unit(int component) { return 2 + component / 8.; }

int coarsen_mesh(App *app, Vector *fine, Vector **coarse, braid_CoarsenRefStatus status) {
  trace_transfer("coarsen", fine, status);
  *coarse = new_vector(app);
  for (int c = 0; c < app->width; c++) (*coarse)->v[c] = fine->v[c] * unit(c);
  return 1;
}

int refine_mesh(App *app, Vector *coarse, Vector **fine, braid_CoarsenRefStatus status) {
  trace_transfer("refine", coarse, status);
  *fine = new_vector(app);
  for (int c = 0; c < app->width; c++) (*fine)->v[c] = coarse->v[c] / unit(c);
  return 1;
}

int init_shell(App *app, double t, Vector **shell) {
  (*shell = new_vector(app))->v[0] = 200 + t;
  return 1;
}

int clone_shell(App *app, Vector *u, Vector **shell) {
  *(*shell = new_vector(app)) = *u;
  return strip_to_shell(app, *shell);
}

int strip_to_shell(App *app, Vector *u) {
  (void)app;
  *u = (Vector){{100 + u->v[0]}};
  return 1;
}

int describe_wish(Wishes *wishes, const char *name, double value) {
  if (IS("rounds")) wishes->rounds = value;
  else if (IS("splits")) wishes->splits = value;
  else if (IS("uneven")) wishes->uneven = value;
  else if (IS("rspace")) wishes->rspace = value;
  else return 0;
  return 1;
}

static int factor_onto(const Wishes *wishes, int point) {
  char digits[16];
  int count = snprintf(digits, sizeof digits, "%d", wishes->splits ? wishes->splits : 1);
  return digits[abs(point) % count] - '0';
}

static void give_sizes(const Wishes *wishes, int factor, braid_StepStatus status) {
  double start, stop, sizes[9];
  braid_StepStatusGetTstartTstop(status, &start, &stop);
  for (int k = 0; k < factor - 1; k++) start += sizes[k] = (stop - start) * wishes->uneven / 100;
  braid_StatusSetRefinementDtValues((braid_Status)status, factor, sizes);
}

void ask_for_refinement(const Wishes *wishes, braid_StepStatus status) {
  int level, index, caller, refinements;
  braid_StepStatusGetLevel(status, &level);
  braid_StepStatusGetTIndex(status, &index);
  braid_StepStatusGetCallingFunction(status, &caller);
  braid_StepStatusGetNRefine(status, &refinements);
  /* None of this may count: refinement is off, or only a coarse level or an access pass asks. */
  if (!wishes->rounds) braid_StepStatusSetRSpace(status, 1);
  if (!wishes->rounds || level > 0 || caller == braid_ASCaller_FAccess) {
    braid_StepStatusSetRFactor(status, 7);
    return;
  }
  if (refinements >= wishes->rounds) return;
  int factor = factor_onto(wishes, index + 1);
  if (wishes->uneven) give_sizes(wishes, factor, status);
  braid_StepStatusSetRFactor(status, factor + 0.75);
  braid_StepStatusSetRSpace(status, wishes->rspace && index + 1 == wishes->rspace);
}
