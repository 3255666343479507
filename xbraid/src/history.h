/* Residual norms: combining them over time, and keeping one for each iteration. */
#ifndef XB_HISTORY_H
#define XB_HISTORY_H

#include "options.h"

typedef struct {
  double *norms;
  int count;
  double reference; /* the first finite norm ever computed, which scales a relative tolerance */
} History;

#define XB_NO_NORM ((double)braid_INVALID_RNORM)

/* XB_NO_NORM for an iteration that has none. */
double xb_norm_at(const History *history, int iteration);
void xb_record_norm(History *history, int iteration, double norm);
/* braid_GetRNorms, on the entries 0..iteration. */
void xb_copy_norms(const History *history, int iteration, int *n, double *norms);
/* Turns a request for the first *n or last -*n of `available` items into a count, and returns
 * the first of them. */
int xb_select_range(int available, int *n);

/* Adds one point's spatial norm to a running total that starts at 0. */
double xb_accumulate_norm(TemporalNorm kind, double total, double norm);
/* Joins the totals of all ranks. A NaN on any rank gives NaN. */
double xb_reduce_norm(TemporalNorm kind, double total, MPI_Comm comm);

#endif
