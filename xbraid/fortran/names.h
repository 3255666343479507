/* The conventions of the Fortran interface. Every argument comes by reference; that of an app, a
 * vector or a status is its C handle. No routine has an error argument. */
#ifndef XB_FORTRAN_NAMES_H
#define XB_FORTRAN_NAMES_H

#include "braid_test.h"

/* The symbol of the subroutine braid_<name>_f90, given the name in both cases. */
#if braid_FMANGLE == 1
#define F90(lower, UPPER) braid_##lower##_f90_
#elif braid_FMANGLE == 3
#define F90(lower, UPPER) braid_##lower##_f90__
#elif braid_FMANGLE == 4
#define F90(lower, UPPER) BRAID_##UPPER##_F90
#else
#define F90(lower, UPPER) braid_##lower##_f90
#endif

/* Defines a subroutine that makes one call. */
#define SUBROUTINE(lower, UPPER, parameters, call) \
  braid_Int F90(lower, UPPER) parameters {         \
    call;                                          \
    return 0;                                      \
  }

#ifdef braid_SEQUENTIAL
typedef int MPI_Fint;
#define MPI_Comm_f2c(comm) (comm)
#define MPI_Comm_c2f(comm) (comm)
#endif

#endif
