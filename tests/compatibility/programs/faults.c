/* Runs each braid_Test* check on the callbacks of modes.h, with the fault named by the argument. */
#include "braid_test.h"
#include "modes.h"

static int my_norm(App *app, Vector *u, double *result) {
  norm(app, u, result);
  if (runs(app, "squared-norm")) *result *= *result;
  if (runs(app, "nan-norm")) *result = NAN;
  return 0;
}

static int my_product(App *app, Vector *u, Vector *v, double *result) {
  inner_product(app, u, v, result);
  if (runs(app, "shifted-product")) *result += 1;
  return 0;
}

static int my_size(App *app, int *size, braid_BufferStatus status) {
  buffer_size(app, size, status);
  if (runs(app, "small-buffer")) *size -= sizeof(double);
  if (runs(app, "small-basis-buffer")) braid_BufferStatusSetBasisSize(status, *size - 8);
  return 0;
}

static int my_unpack(App *app, void *buffer, Vector **u, braid_BufferStatus status) {
  unpack(app, buffer, u, status);
  if (runs(app, "lossy-buffer")) (*u)->u[MODES - 1] = 0;
  return 0;
}

static int my_coarsen(App *app, Vector *u, Vector **v, braid_CoarsenRefStatus status) {
  double at[5];
  braid_CoarsenRefStatusGetTpriorTstop(status, at, at + 1, at + 2, at + 3, at + 4);
  record(app, "neighbours", 5, at);
  coarsen(app, u, v, status);
  if (runs(app, "random-coarsen")) (*v)->u[0] += braid_Rand();
  return 0;
}

static int my_refine(App *app, Vector *u, Vector **v, braid_CoarsenRefStatus status) {
  refine(app, u, v, status);
  if (runs(app, "random-refine")) (*v)->u[0] += braid_Rand();
  return 0;
}

static int my_basis(App *app, double t, int index, Vector **u) {
  return init_basis(app, t, runs(app, "dependent-basis") ? 0 : index, u);
}

static int my_step(App *app, Vector *ustop, Vector *fstop, Vector *u, braid_StepStatus status) {
  Vector *psi;
  braid_StepStatusGetBasisVec(status, &psi, 0);
  if (psi && runs(app, "wrong-tangent")) psi->u[0] *= 2;
  int upper, lower, code = braid_StepStatusGetTIUL(status, &upper, &lower, 0);
  record(app, "owned", 3, (double[]){code, lower, upper});
  return step(app, ustop, runs(app, "ignored-fstop") ? NULL : fstop, u, status);
}

static int my_show(App *app, Vector *u, braid_AccessStatus status) {
  int caller, in_check;
  braid_AccessStatusGetCallingFunction(status, &caller);
  braid_AccessStatusGetWrapperTest(status, &in_check);
  record(app, "access", 3, (double[]){caller, in_check, u->u[0]});
  return 0;
}

#define CHECK(Name, ...) \
  printf("%s returns %d\n", #Name, braid_Test##Name(&app, MPI_COMM_WORLD, stdout, 0, __VA_ARGS__))

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  App app = {.scenario = argv[1], .log = stdout};
  braid_PtFcnAccess access = runs(&app, "no-access") ? NULL : my_show;
  braid_PtFcnFree drop = runs(&app, "no-free") ? NULL : free_vector;
  CHECK(InitAccess, init, access, drop);
  CHECK(Clone, init, access, drop, clone_vector);
  CHECK(Sum, init, access, drop, clone_vector, sum);
  CHECK(SpatialNorm, init, drop, clone_vector, sum, my_norm);
  CHECK(Buf, init, drop, sum, my_norm, my_size, pack, my_unpack);
  CHECK(CoarsenRefine, 0.25, 0.5, init, access, drop, clone_vector, sum, my_norm, my_coarsen,
        my_refine);
  CHECK(Residual, 0.25, init, access, drop, clone_vector, sum, my_norm, residual, my_step);
  CHECK(InnerProd, 0.25, init, drop, sum, my_product);
  CHECK(Delta, 0.25, 2, init, my_basis, access, drop, clone_vector, sum, my_size, pack, my_unpack,
        my_product, my_step);
  int optional = !runs(&app, "no-optional");
  CHECK(All, 0.25, 0.5, init, drop, clone_vector, sum, my_norm, my_size, pack, my_unpack,
        optional ? my_coarsen : NULL, optional ? my_refine : NULL, optional ? residual : NULL,
        my_step);
  printf("%d vectors in use\n", app.vectors);
  MPI_Finalize();
  return 0;
}
