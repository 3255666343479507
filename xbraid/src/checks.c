/* The checks of the callbacks that every program has. */
#include "checks_vectors.h"

braid_Int braid_TestInitAccess(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                               braid_PtFcnInit init, braid_PtFcnAccess access,
                               braid_PtFcnFree free_vector) {
  Callbacks user = {.app = app, .init = init, .access = access, .free = free_vector};
  Check check = xb_begin_check("InitAccess", comm_x, fp, t, user);
  if (!xb_check_needs(&check, init && free_vector, XB_CALLBACKS)) return xb_end_showing(&check);
  braid_Vector u = xb_check_init(&check, t);
  xb_check_show(&check, "u, from Init", u, xb_check_status(&check));
  xb_check_free(&check, u);
  return xb_end_showing(&check);
}

braid_Int braid_TestClone(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                          braid_PtFcnInit init, braid_PtFcnAccess access,
                          braid_PtFcnFree free_vector, braid_PtFcnClone clone) {
  Callbacks user = {
      .app = app, .init = init, .access = access, .free = free_vector, .clone = clone};
  Check check = xb_begin_check("Clone", comm_x, fp, t, user);
  if (!xb_check_needs(&check, init && free_vector && clone, XB_CALLBACKS))
    return xb_end_showing(&check);
  braid_Vector u = xb_check_init(&check, t), copy = xb_check_clone(&check, u);
  xb_check_show(&check, "u", u, xb_check_status(&check));
  xb_check_show(&check, "its copy, which should be the same", copy, xb_check_status(&check));
  xb_check_free(&check, u);
  xb_check_free(&check, copy);
  return xb_end_showing(&check);
}

braid_Int braid_TestSum(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                        braid_PtFcnInit init, braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                        braid_PtFcnClone clone, braid_PtFcnSum sum) {
  Callbacks user = {
      .app = app, .init = init, .access = access, .free = free_vector, .clone = clone, .sum = sum};
  Check check = xb_begin_check("Sum", comm_x, fp, t, user);
  if (!xb_check_needs(&check, init && free_vector && clone && sum, XB_CALLBACKS))
    return xb_end_showing(&check);
  braid_Vector u = xb_check_init(&check, t), v = xb_check_clone(&check, u);
  xb_check_sum(&check, 1, u, -1, v);
  xb_check_show(&check, "u - u, which should be 0", v, xb_check_status(&check));
  xb_check_sum(&check, 2, u, 1, v);
  xb_check_show(&check, "2 u", v, xb_check_status(&check));
  xb_check_show(&check, "u", u, xb_check_status(&check));
  xb_check_free(&check, u);
  xb_check_free(&check, v);
  return xb_end_showing(&check);
}

/* Whether the norm of alpha u + beta u is alpha + beta times that of u. */
static bool norm_scales(const Check *check, braid_Vector u, double alpha, double beta) {
  braid_Vector v = xb_check_clone(check, u);
  xb_check_sum(check, alpha, u, beta, v);
  double before = xb_check_norm(check, u), after = xb_check_norm(check, v), factor = alpha + beta;
  xb_check_free(check, v);
  if (before == 0) return xb_comment(check, "|| u || is 0, so try another time"), false;
  xb_comment(check, "|| %g u || / || u || = %1.2e", factor, after / before);
  return fabs(after / before - factor) <= XB_CHECK_TOLERANCE;
}

braid_Int braid_TestSpatialNorm(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                                braid_PtFcnInit init, braid_PtFcnFree free_vector,
                                braid_PtFcnClone clone, braid_PtFcnSum sum,
                                braid_PtFcnSpatialNorm spatial_norm) {
  Callbacks user = {.app = app,
                    .init = init,
                    .free = free_vector,
                    .clone = clone,
                    .sum = sum,
                    .norm = spatial_norm};
  Check check = xb_begin_check("SpatialNorm", comm_x, fp, t, user);
  if (!xb_check_needs(&check, init && free_vector && clone && sum && spatial_norm, XB_CALLBACKS))
    return xb_end_judging(&check);
  braid_Vector u = xb_check_init(&check, t);
  double zero = xb_check_distance(&check, u, xb_check_clone(&check, u));
  xb_comment(&check, "|| u - u || = %1.2e", zero);
  xb_verdict(&check, 1, zero <= XB_CHECK_TOLERANCE);
  xb_verdict(&check, 2, norm_scales(&check, u, 1, 1));
  xb_verdict(&check, 3, norm_scales(&check, u, 0, 0.5));
  xb_check_free(&check, u);
  return xb_end_judging(&check);
}

braid_Int braid_TestBuf(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t,
                        braid_PtFcnInit init, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                        braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnBufSize buf_size,
                        braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack) {
  Callbacks user = {.app = app,
                    .init = init,
                    .free = free_vector,
                    .sum = sum,
                    .norm = spatial_norm,
                    .buf_size = buf_size,
                    .buf_pack = buf_pack,
                    .buf_unpack = buf_unpack};
  Check check = xb_begin_check("Buf", comm_x, fp, t, user);
  bool complete = init && free_vector && sum && spatial_norm && buf_size && buf_pack && buf_unpack;
  if (!xb_check_needs(&check, complete, XB_CALLBACKS)) return xb_end_judging(&check);
  braid_Vector u = xb_check_init(&check, t);
  xb_verdict(&check, 1, xb_check_round_trip(&check, u, false));
  xb_check_free(&check, u);
  return xb_end_judging(&check);
}

static int end_all(const Check *check) {
  if (check->failed) return xb_end_judging(check);
  if (!check->report) return 1;
  fputs("\nFinished braid_TestAll: no fails detected, however some results must be\n"
        "judged by eye, from Access and the residual printed above.\n",
        check->report);
  fflush(check->report);
  return 1;
}

braid_Int braid_TestAll(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real fdt,
                        braid_Real cdt, braid_PtFcnInit init, braid_PtFcnFree free_vector,
                        braid_PtFcnClone clone, braid_PtFcnSum sum,
                        braid_PtFcnSpatialNorm spatial_norm, braid_PtFcnBufSize buf_size,
                        braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack,
                        braid_PtFcnSCoarsen coarsen, braid_PtFcnSRefine refine,
                        braid_PtFcnResidual residual, braid_PtFcnStep step) {
  Check check = xb_begin_check("All", comm_x, fp, t, (Callbacks){.app = app});
  const double at[2] = {t, fdt};
  for (int i = 0; i < 2; i++) braid_TestInitAccess(app, comm_x, fp, at[i], init, NULL, free_vector);
  for (int i = 0; i < 2; i++)
    braid_TestClone(app, comm_x, fp, at[i], init, NULL, free_vector, clone);
  for (int i = 0; i < 2; i++)
    braid_TestSum(app, comm_x, fp, at[i], init, NULL, free_vector, clone, sum);
  for (int i = 0; i < 2; i++)
    check.failed |=
        !braid_TestSpatialNorm(app, comm_x, fp, at[i], init, free_vector, clone, sum, spatial_norm);
  for (int i = 0; i < 2; i++)
    check.failed |= !braid_TestBuf(app, comm_x, fp, at[i], init, free_vector, sum, spatial_norm,
                                   buf_size, buf_pack, buf_unpack);
  if (coarsen && refine)
    check.failed |= !braid_TestCoarsenRefine(app, comm_x, fp, t, fdt, cdt, init, NULL, free_vector,
                                             clone, sum, spatial_norm, coarsen, refine);
  if (residual && step)
    braid_TestResidual(app, comm_x, fp, t, fdt, init, NULL, free_vector, clone, sum, spatial_norm,
                       residual, step);
  return end_all(&check);
}
