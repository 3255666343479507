#include "transfer.h"

static void transfer(Core *core, braid_PtFcnSCoarsen callback, TimerName timer, Status *status,
                     int count, const braid_Vector *from, braid_Vector *to) {
  for (int k = 0; k < count; k++) {
    braid_Vector result = NULL;
    XB_TIMED(&core->timers, timer,
             callback(core->user.app, from[k], &result, (braid_CoarsenRefStatus)status));
    xb_free_run(&core->space, 1, &to[k]);
    to[k] = result;
  }
}

static Status status_at(Core *core, const Level *coarse, int j, const Neighbours *neighbours) {
  return (Status){.core = core,
                  .caller = -1,
                  .level = coarse->index - 1,
                  .index = j,
                  .t = xb_time(coarse, j),
                  .neighbours = neighbours};
}

static Neighbours neighbours_of(const Level *coarse, int j) {
  const Level *fine = coarse - 1;
  int i = j * fine->factor;
  return (Neighbours){xb_time_before(fine, i), xb_time_after(fine, i), xb_time_before(coarse, j),
                      xb_time_after(coarse, j)};
}

void xb_coarsen(Core *core, const Level *coarse, int j, int count, const braid_Vector *from,
                braid_Vector *to) {
  Neighbours neighbours = neighbours_of(coarse, j);
  Status status = status_at(core, coarse, j, &neighbours);
  transfer(core, core->user.coarsen, XB_TIME_COARSEN, &status, count, from, to);
}

void xb_refine_correction(Core *core, const Level *coarse, int j, int count, braid_Vector *run) {
  Neighbours neighbours = neighbours_of(coarse, j);
  Status status = status_at(core, coarse, j, &neighbours);
  transfer(core, core->user.refine, XB_TIME_REFINE, &status, count, run, run);
}

void xb_refine_beyond(Core *core, int i, double prior, double stop, int count,
                      const braid_Vector *from, braid_Vector *to) {
  const Level *old = core->grids.levels;
  Neighbours neighbours = {prior, stop, xb_time_before(old, i), xb_time_after(old, i)};
  Status status = status_at(core, old, i, &neighbours);
  if (core->user.refine)
    transfer(core, core->user.refine, XB_TIME_REFINE, &status, count, from, to);
  else xb_copy(&core->space, count, from, to);
}

/* Column q = alpha column p + beta column q, in the Gram matrix and in Delta alike. */
static void mix_columns(const Space *space, double *gram, const braid_Vector *delta, double alpha,
                        int p, double beta, int q) {
  int rank = space->rank;
  for (int row = 0; row < rank; row++)
    gram[q * rank + row] = alpha * gram[p * rank + row] + beta * gram[q * rank + row];
  xb_sum(space, 1, alpha, &delta[p], beta, &delta[q]);
}

/* Gauss-Jordan elimination by columns. A vector that the coarser mesh cannot tell from those before
 * it is left out, since its correction would be all rounding. */
void xb_allow_for_skew(Core *core, const braid_Vector *basis, const braid_Vector *delta) {
  const Space *space = &core->space;
  int rank = space->rank;
  double *gram = core->scratch.products, *squares = gram + rank * rank;
  xb_project(space, basis, rank, basis, gram);
  for (int p = 0; p < rank; p++) squares[p] = gram[p * rank + p];
  for (int p = 0; p < rank; p++) {
    double pivot = gram[p * rank + p];
    mix_columns(space, gram, delta, 0, p, pivot > 1e-8 * squares[p] ? 1 / pivot : 0, p);
    for (int q = 0; q < rank; q++)
      if (q != p) mix_columns(space, gram, delta, -gram[q * rank + p], p, 1, q);
  }
}
