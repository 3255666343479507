/* Scalar types and constants of the braid_* API. */
#ifndef BRAID_DEFS_H
#define BRAID_DEFS_H

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int braid_Int;
typedef double braid_Real;
typedef char braid_Byte;

/* The user's program defines both structs. */
typedef struct _braid_App_struct *braid_App;
typedef struct _braid_Vector_struct _braid_Vector;
typedef _braid_Vector *braid_Vector;

#define braid_Int_Max INT_MAX
#define braid_Int_Min INT_MIN

#define braid_MPI_REAL MPI_DOUBLE
#define braid_MPI_INT MPI_INT
#define braid_MPI_Comm MPI_Comm

#ifndef braid_RAND_MAX
#define braid_RAND_MAX 32768
#endif

#define braid_INVALID_RNORM (-1)

#define braid_ERROR_GENERIC 1
#define braid_ERROR_MEMORY 2
#define braid_ERROR_ARG 4

#endif
