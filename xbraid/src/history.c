#include "history.h"

#include <math.h>

#include "errors.h"

double xb_norm_at(const History *history, int iteration) {
  return iteration >= 0 && iteration < history->count ? history->norms[iteration] : XB_NO_NORM;
}

void xb_record_norm(History *history, int iteration, double norm) {
  if (iteration >= history->count)
    history->norms = xb_resize(history->norms, (size_t)iteration + 1, sizeof(double));
  while (history->count <= iteration) history->norms[history->count++] = XB_NO_NORM;
  history->norms[iteration] = norm;
  if (history->reference == XB_NO_NORM && isfinite(norm)) history->reference = norm;
}

int xb_select_range(int available, int *n) {
  bool from_end = *n < 0;
  *n = *n > available || *n < -available ? available : abs(*n);
  return from_end ? available - *n : 0;
}

void xb_copy_norms(const History *history, int iteration, int *n, double *norms) {
  int first = xb_select_range(iteration + 1, n);
  if (*n == 0) norms[0] = XB_NO_NORM;
  for (int i = 0; i < *n; i++) norms[i] = xb_norm_at(history, first + i);
}

double xb_accumulate_norm(TemporalNorm kind, double total, double norm) {
  if (kind == XB_NORM_SUM) return total + norm;
  if (kind == XB_NORM_EUCLIDEAN) return total + norm * norm;
  return norm > total || isnan(norm) ? norm : total;
}

double xb_reduce_norm(TemporalNorm kind, double total, MPI_Comm comm) {
  if (kind == XB_NORM_MAXIMUM) {
    /* MPI_MAX may drop a NaN, so it travels as a flag. */
    double mine[2] = {total, isnan(total) ? 1 : 0}, all[2];
    MPI_Allreduce(mine, all, 2, MPI_DOUBLE, MPI_MAX, comm);
    return all[1] ? NAN : all[0];
  }
  double sum;
  MPI_Allreduce(&total, &sum, 1, MPI_DOUBLE, MPI_SUM, comm);
  return kind == XB_NORM_EUCLIDEAN ? sqrt(sum) : sum;
}
