#include "callbacks.h"

#include "../src/errors.h"

/* So a C program links without them, also with the whole library, and a Fortran program may leave
 * out those that it never turns on. */
#define WEAK __attribute__((weak))

WEAK void F90(step, STEP)(braid_App, braid_Vector, braid_Vector, int *, braid_Vector,
                          braid_StepStatus);
WEAK void F90(init_vec, INIT_VEC)(braid_App, double *, braid_Vector *);
WEAK void F90(clone, CLONE)(braid_App, braid_Vector, braid_Vector *);
WEAK void F90(free, FREE)(braid_App, braid_Vector *);
WEAK void F90(sum, SUM)(braid_App, double *, braid_Vector, double *, braid_Vector);
WEAK void F90(spatialnorm, SPATIALNORM)(braid_App, braid_Vector, double *);
WEAK void F90(access, ACCESS)(braid_App, braid_Vector, braid_AccessStatus);
WEAK void F90(bufsize, BUFSIZE)(braid_App, int *, braid_BufferStatus);
WEAK void F90(bufpack, BUFPACK)(braid_App, braid_Vector, void *, braid_BufferStatus);
WEAK void F90(bufunpack, BUFUNPACK)(braid_App, void *, braid_Vector *, braid_BufferStatus);
WEAK void F90(residual, RESIDUAL)(braid_App, braid_Vector, braid_Vector, braid_StepStatus);
WEAK void F90(timegrid, TIMEGRID)(braid_App, double *, int *, int *);
WEAK void F90(sync, SYNC)(braid_App, braid_SyncStatus);
WEAK void F90(coarsen, COARSEN)(braid_App, braid_Vector, braid_Vector *, braid_CoarsenRefStatus);
WEAK void F90(refine, REFINE)(braid_App, braid_Vector, braid_Vector *, braid_CoarsenRefStatus);

#define CALL(lower, UPPER, ...)                                                    \
  __typeof__(&F90(lower, UPPER)) routine = F90(lower, UPPER);                      \
  if (!routine) xb_fatal("the program lacks the subroutine braid_" #lower "_f90"); \
  routine(__VA_ARGS__);                                                            \
  return 0

int xb_fortran_step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                    braid_StepStatus status) {
  CALL(step, STEP, app, ustop, fstop, &(int){fstop != NULL}, u, status);
}

int xb_fortran_init(braid_App app, double t, braid_Vector *u) {
  CALL(init_vec, INIT_VEC, app, &t, u);
}

int xb_fortran_clone(braid_App app, braid_Vector u, braid_Vector *copy) {
  CALL(clone, CLONE, app, u, copy);
}

int xb_fortran_free(braid_App app, braid_Vector u) { CALL(free, FREE, app, &u); }

int xb_fortran_sum(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y) {
  CALL(sum, SUM, app, &alpha, x, &beta, y);
}

int xb_fortran_norm(braid_App app, braid_Vector u, double *norm) {
  CALL(spatialnorm, SPATIALNORM, app, u, norm);
}

int xb_fortran_access(braid_App app, braid_Vector u, braid_AccessStatus status) {
  CALL(access, ACCESS, app, u, status);
}

int xb_fortran_buf_size(braid_App app, int *size, braid_BufferStatus status) {
  CALL(bufsize, BUFSIZE, app, size, status);
}

int xb_fortran_buf_pack(braid_App app, braid_Vector u, void *buffer, braid_BufferStatus status) {
  CALL(bufpack, BUFPACK, app, u, buffer, status);
}

int xb_fortran_buf_unpack(braid_App app, void *buffer, braid_Vector *u, braid_BufferStatus status) {
  CALL(bufunpack, BUFUNPACK, app, buffer, u, status);
}

int xb_fortran_residual(braid_App app, braid_Vector ustop, braid_Vector r,
                        braid_StepStatus status) {
  CALL(residual, RESIDUAL, app, ustop, r, status);
}

int xb_fortran_time_grid(braid_App app, double *times, int *lower, int *upper) {
  CALL(timegrid, TIMEGRID, app, times, lower, upper);
}

int xb_fortran_sync(braid_App app, braid_SyncStatus status) { CALL(sync, SYNC, app, status); }

int xb_fortran_coarsen(braid_App app, braid_Vector fine, braid_Vector *coarse,
                       braid_CoarsenRefStatus status) {
  CALL(coarsen, COARSEN, app, fine, coarse, status);
}

int xb_fortran_refine(braid_App app, braid_Vector coarse, braid_Vector *fine,
                      braid_CoarsenRefStatus status) {
  CALL(refine, REFINE, app, coarse, fine, status);
}

bool xb_fortran_has_residual(void) { return F90(residual, RESIDUAL); }

bool xb_fortran_has_transfers(void) { return F90(coarsen, COARSEN) && F90(refine, REFINE); }
