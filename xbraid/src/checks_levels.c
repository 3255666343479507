/* The checks of the optional callbacks that coarse levels use. */
#include "checks_vectors.h"

/* SCoarsen and SRefine have one type. */
static braid_Vector transferred(const Check *check, braid_PtFcnSCoarsen transfer, braid_Vector u,
                                const Neighbours *neighbours) {
  Status status = xb_check_status(check);
  status.neighbours = neighbours;
  braid_Vector result = NULL;
  XB_GUARDED(true, transfer(check->user.app, u, &result, (braid_CoarsenRefStatus)&status));
  return result;
}

/* Whether transferring a copy of u gives `result` again. */
static bool repeats(const Check *check, braid_PtFcnSCoarsen transfer, braid_Vector u,
                    braid_Vector result, const Neighbours *neighbours) {
  braid_Vector copy = xb_check_clone(check, u);
  double change = xb_check_distance(check, result, transferred(check, transfer, copy, neighbours));
  xb_check_free(check, copy);
  xb_comment(check, "Two results for one vector differ by %1.2e, which should be 0", change);
  return change <= XB_CHECK_TOLERANCE;
}

static void check_transfers(Check *check, braid_PtFcnSCoarsen coarsen, braid_PtFcnSRefine refine,
                            const Neighbours *neighbours) {
  braid_Vector u = xb_check_init(check, check->t);
  braid_Vector coarse = transferred(check, coarsen, u, neighbours);
  Status on_level_1 = xb_check_status(check);
  on_level_1.level = 1;
  xb_check_show(check, "coarsen(u)", coarse, on_level_1);
  xb_check_show(check, "u", u, xb_check_status(check));
  xb_verdict(check, 2, repeats(check, coarsen, u, coarse, neighbours));
  braid_Vector fine = transferred(check, refine, coarse, neighbours);
  xb_verdict(check, 3, repeats(check, refine, coarse, fine, neighbours));
  xb_comment(check, "|| u - refine(coarsen(u)) || = %1.2e", xb_check_distance(check, u, fine));
  xb_check_free(check, coarse);
  xb_check_free(check, u);
}

braid_Int braid_TestCoarsenRefine(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                                  braid_Real fdt, braid_Real cdt, braid_PtFcnInit init,
                                  braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                                  braid_PtFcnClone clone, braid_PtFcnSum sum,
                                  braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnSCoarsen coarsen,
                                  braid_PtFcnSRefine refine) {
  Callbacks user = {.app = app,
                    .init = init,
                    .access = access,
                    .free = free_vector,
                    .clone = clone,
                    .sum = sum,
                    .norm = spatial_norm};
  Check check = xb_begin_check("CoarsenRefine", comm_x, fp, t, user);
  Neighbours neighbours = {
      .fine_prior = t - fdt, .fine_stop = t + fdt, .coarse_prior = t - cdt, .coarse_stop = t + cdt};
  bool complete = init && free_vector && clone && sum && spatial_norm && coarsen && refine;
  if (xb_check_needs(&check, complete, XB_CALLBACKS))
    check_transfers(&check, coarsen, refine, &neighbours);
  return xb_end_judging(&check);
}

static void show_residual(const Check *check, double dt) {
  const Callbacks *user = &check->user;
  Status status = xb_check_status(check);
  status.tstop = check->t + dt;
  braid_Vector r = xb_check_init(check, check->t), guess = xb_check_clone(check, r);
  braid_Vector next = xb_check_clone(check, r), fstop = xb_check_clone(check, r);
  xb_check_sum(check, 1, r, 1, fstop);
  XB_GUARDED(false, user->step(user->app, guess, fstop, next, (braid_StepStatus)&status));
  XB_GUARDED(false, user->residual(user->app, next, r, (braid_StepStatus)&status));
  xb_check_sum(check, 1, fstop, -1, r);
  xb_check_show(check, "fstop - A(step(u), u)", r, xb_check_status(check));
  xb_comment(check,
             "|| fstop - A(step(u), u) || = %1.2e, which should be as small as Step's own "
             "tolerance",
             xb_check_norm(check, r));
  braid_Vector used[] = {r, guess, next, fstop};
  for (size_t i = 0; i < sizeof used / sizeof *used; i++) xb_check_free(check, used[i]);
}

braid_Int braid_TestResidual(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real dt,
                             braid_PtFcnInit init, braid_PtFcnAccess access,
                             braid_PtFcnFree free_vector, braid_PtFcnClone clone,
                             braid_PtFcnSum sum, braid_PtFcnSpatialNorm spatial_norm,
                             braid_PtFcnResidual residual, braid_PtFcnStep step) {
  Callbacks user = {.app = app,
                    .init = init,
                    .access = access,
                    .free = free_vector,
                    .clone = clone,
                    .sum = sum,
                    .norm = spatial_norm,
                    .residual = residual,
                    .step = step};
  Check check = xb_begin_check("Residual", comm_x, fp, t, user);
  bool complete = init && free_vector && clone && sum && spatial_norm && residual && step;
  if (xb_check_needs(&check, complete, XB_CALLBACKS)) show_residual(&check, dt);
  return xb_end_showing(&check);
}
