/* The checks of the callbacks that the Delta correction needs. */
#include "checks_vectors.h"
#include "errors.h"

#define DIFFERENCE_STEP 1e-7 /* relative to the state */

static double dot(const Check *check, braid_Vector u, braid_Vector v) {
  double product = NAN;
  XB_GUARDED(false, check->user.inner_prod(check->user.app, u, v, &product));
  return product;
}

/* Returns the length that u had. */
static double normalise(const Check *check, braid_Vector u) {
  double length = xb_check_norm(check, u);
  if (length > 0) xb_check_sum(check, 0, u, 1 / length, u);
  return length;
}

static void remove_component(const Check *check, braid_Vector unit, braid_Vector v) {
  xb_check_sum(check, -dot(check, unit, v), unit, 1, v);
}

/* Frees both vectors. */
static void judge_inner_product(Check *check, braid_Vector u, braid_Vector v) {
  if (normalise(check, u) == 0) xb_comment(check, "<u, u> is 0, so try another time");
  double square = dot(check, u, u);
  xb_comment(check, "Once u is normalised, <u, u> = %1.2e", square);
  xb_verdict(check, 1, fabs(square - 1) <= XB_CHECK_TOLERANCE);
  normalise(check, v);
  remove_component(check, u, v);
  double overlap = dot(check, u, v);
  xb_comment(check, "Once v is made orthogonal to it, <u, v> = %1.2e", overlap);
  xb_verdict(check, 2, fabs(overlap) <= XB_CHECK_TOLERANCE);
  xb_check_free(check, u);
  xb_check_free(check, v);
}

braid_Int braid_TestInnerProd(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real t2,
                              braid_PtFcnInit init, braid_PtFcnFree free_vector, braid_PtFcnSum sum,
                              braid_PtFcnInnerProd inner_prod) {
  Callbacks user = {
      .app = app, .init = init, .free = free_vector, .sum = sum, .inner_prod = inner_prod};
  Check check = xb_begin_check("InnerProd", comm_x, fp, t, user);
  if (!xb_check_needs(&check, init && free_vector && sum && inner_prod, XB_CALLBACKS))
    return xb_end_judging(&check);
  braid_Vector u = xb_check_init(&check, t), v = xb_check_init(&check, t2);
  judge_inner_product(&check, u, v);
  return xb_end_judging(&check);
}

static braid_Vector new_column(const Check *check, int index) {
  braid_Vector column = NULL;
  XB_GUARDED(true, check->user.init_basis(check->user.app, check->t, index, &column));
  return column;
}

static braid_Vector *new_basis(const Check *check, int rank) {
  braid_Vector *basis = xb_resize(NULL, rank, sizeof *basis);
  for (int i = 0; i < rank; i++) basis[i] = new_column(check, i);
  return basis;
}

static void free_basis(const Check *check, int rank, braid_Vector *basis) {
  for (int i = 0; i < rank; i++) xb_check_free(check, basis[i]);
  free(basis);
}

/* The parts of braid_TestDelta number their verdicts, and end, as scripts expect of XBraid. */
static int end_part(const Check *part) {
  xb_end_showing(part);
  return !part->failed;
}

static int check_inner_product(const Check *whole, int rank) {
  Check check = xb_begin_part(whole, "InnerProd");
  braid_Vector u = new_column(&check, 0), v = new_column(&check, rank - 1);
  judge_inner_product(&check, u, v);
  return end_part(&check);
}

static int check_independence(const Check *whole, int rank) {
  Check check = xb_begin_part(whole, "InitBasis");
  braid_Vector *basis = new_basis(&check, rank);
  bool independent = true;
  for (int i = 0; i < rank && independent; i++) {
    normalise(&check, basis[i]);
    for (int j = 0; j < i; j++) remove_component(&check, basis[j], basis[i]);
    independent = normalise(&check, basis[i]) > XB_CHECK_TOLERANCE;
    if (!independent) xb_comment(&check, "Vector %d is 0, or depends on those before it", i);
  }
  xb_verdict(&check, 2, independent);
  free_basis(&check, rank, basis);
  return end_part(&check);
}

/* The step from u + shift psi, without tangents. */
static braid_Vector step_shifted(const Check *check, braid_Vector u, double shift, braid_Vector psi,
                                 double dt) {
  Status status = xb_check_status(check);
  status.tstop = check->t + dt;
  braid_Vector next = xb_check_clone(check, u);
  xb_check_sum(check, shift, psi, 1, next);
  XB_GUARDED(false, check->user.step(check->user.app, u, NULL, next, (braid_StepStatus)&status));
  return next;
}

static double tangent_error(const Check *check, braid_Vector u, int index, braid_Vector tangent,
                            double dt) {
  braid_Vector psi = new_column(check, index);
  double shift = DIFFERENCE_STEP * (1 + xb_check_norm(check, u)) / xb_check_norm(check, psi);
  if (!isfinite(shift)) shift = DIFFERENCE_STEP;
  braid_Vector ahead = step_shifted(check, u, shift, psi, dt);
  braid_Vector behind = step_shifted(check, u, -shift, psi, dt);
  xb_check_sum(check, 0.5 / shift, ahead, -0.5 / shift, behind);
  xb_check_free(check, ahead);
  xb_check_free(check, psi);
  return xb_check_distance(check, tangent, behind);
}

static void show_tangents(const Check *whole, int rank, double dt) {
  Check check = xb_begin_part(whole, "StepDiff");
  braid_Vector u = xb_check_init(&check, check.t), next = xb_check_clone(&check, u);
  braid_Vector *basis = new_basis(&check, rank);
  Status status = xb_check_status(&check);
  status.rank = rank, status.basis = basis;
  xb_check_show(&check, "u and the basis", u, status);
  status.tstop = check.t + dt;
  XB_GUARDED(false, check.user.step(check.user.app, u, NULL, next, (braid_StepStatus)&status));
  for (int i = 0; i < rank; i++)
    xb_comment(&check, "|| tangent %d - finite difference || = %1.2e, which should be small", i,
               tangent_error(&check, u, i, basis[i], dt));
  free_basis(&check, rank, basis);
  xb_check_free(&check, next);
  xb_check_free(&check, u);
  xb_end_showing(&check);
}

static int check_basis_buffers(const Check *whole, int rank) {
  Check check = xb_begin_part(whole, "BufBasis");
  braid_Vector u = xb_check_init(&check, check.t), *basis = new_basis(&check, rank);
  xb_verdict(&check, 1, xb_check_round_trip(&check, u, false));
  bool returned = true;
  for (int i = 0; i < rank; i++) returned &= xb_check_round_trip(&check, basis[i], true);
  xb_verdict(&check, 2, returned);
  free_basis(&check, rank, basis);
  xb_check_free(&check, u);
  return end_part(&check);
}

braid_Int braid_TestDelta(braid_App app, MPI_Comm comm_x, FILE *fp, braid_Real t, braid_Real dt,
                          braid_Int rank, braid_PtFcnInit init, braid_PtFcnInitBasis init_basis,
                          braid_PtFcnAccess access, braid_PtFcnFree free_vector,
                          braid_PtFcnClone clone, braid_PtFcnSum sum, braid_PtFcnBufSize buf_size,
                          braid_PtFcnBufPack buf_pack, braid_PtFcnBufUnpack buf_unpack,
                          braid_PtFcnInnerProd inner_prod, braid_PtFcnStep step) {
  Callbacks user = {.app = app,
                    .init = init,
                    .init_basis = init_basis,
                    .access = access,
                    .free = free_vector,
                    .clone = clone,
                    .sum = sum,
                    .buf_size = buf_size,
                    .buf_pack = buf_pack,
                    .buf_unpack = buf_unpack,
                    .inner_prod = inner_prod,
                    .step = step};
  Check check = xb_begin_check("Delta", comm_x, fp, t, user);
  bool complete = init && init_basis && free_vector && clone && sum && buf_size && buf_pack &&
                  buf_unpack && inner_prod && step;
  if (!xb_check_needs(&check, complete, XB_CALLBACKS) ||
      !xb_check_needs(&check, rank > 0, "a rank above 0"))
    return xb_end_judging(&check);
  check.failed |= !check_inner_product(&check, rank);
  check.failed |= !check_independence(&check, rank);
  show_tangents(&check, rank, dt);
  check.failed |= !check_basis_buffers(&check, rank);
  xb_end_showing(&check); /* the verdicts are those of its parts */
  return !check.failed;
}
