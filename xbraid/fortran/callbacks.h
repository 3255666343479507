/* The subroutines that a Fortran program supplies, as C callbacks. One that is missing is fatal. */
#ifndef XB_FORTRAN_CALLBACKS_H
#define XB_FORTRAN_CALLBACKS_H

#include <stdbool.h>

#include "names.h"

int xb_fortran_step(braid_App app, braid_Vector ustop, braid_Vector fstop, braid_Vector u,
                    braid_StepStatus status);
int xb_fortran_init(braid_App app, double t, braid_Vector *u);
int xb_fortran_clone(braid_App app, braid_Vector u, braid_Vector *copy);
int xb_fortran_free(braid_App app, braid_Vector u);
int xb_fortran_sum(braid_App app, double alpha, braid_Vector x, double beta, braid_Vector y);
int xb_fortran_norm(braid_App app, braid_Vector u, double *norm);
int xb_fortran_access(braid_App app, braid_Vector u, braid_AccessStatus status);
int xb_fortran_buf_size(braid_App app, int *size, braid_BufferStatus status);
int xb_fortran_buf_pack(braid_App app, braid_Vector u, void *buffer, braid_BufferStatus status);
int xb_fortran_buf_unpack(braid_App app, void *buffer, braid_Vector *u, braid_BufferStatus status);
int xb_fortran_residual(braid_App app, braid_Vector ustop, braid_Vector r, braid_StepStatus status);
int xb_fortran_time_grid(braid_App app, double *times, int *lower, int *upper);
int xb_fortran_sync(braid_App app, braid_SyncStatus status);
int xb_fortran_coarsen(braid_App app, braid_Vector fine, braid_Vector *coarse,
                       braid_CoarsenRefStatus status);
int xb_fortran_refine(braid_App app, braid_Vector coarse, braid_Vector *fine,
                      braid_CoarsenRefStatus status);

bool xb_fortran_has_residual(void);
bool xb_fortran_has_transfers(void);

#endif
