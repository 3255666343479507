/* Arithmetic on runs of the user's vectors: fused where offered, one by one otherwise.
 * A run is an array of slots, which are either all filled or all NULL. */
#ifndef XB_VECTORS_H
#define XB_VECTORS_H

#include <math.h>

#include "options.h"
#include "timers.h"

typedef struct {
  const Callbacks *user; /* with an adjoint, those of tape.h stand in for them */
  Timers *timers;
  int rank; /* basis vectors that travel with each state */
} Space;

/* The state in slot 0, and its basis in the `rank` slots after it. */
typedef braid_Vector *Point;

void xb_free_run(const Space *space, size_t count, braid_Vector *run);
void xb_clone_run(const Space *space, int count, const braid_Vector *from, braid_Vector *to);
void xb_sum_each(const Space *space, int count, double alpha, const braid_Vector *x, double beta,
                 const braid_Vector *y);

static inline void xb_copy(const Space *space, int count, const braid_Vector *from,
                           braid_Vector *to) {
  const Callbacks *user = space->user;
  if (count == 0 || from == to) return;
  if (user->fused.copy && to[0])
    XB_TIMED(space->timers, XB_TIME_CLONE, user->fused.copy(user->app, count, from, to));
  else xb_clone_run(space, count, from, to);
}

/* y = alpha x + beta y */
static inline void xb_sum(const Space *space, int count, double alpha, const braid_Vector *x,
                          double beta, const braid_Vector *y) {
  const Callbacks *user = space->user;
  if (count == 0) return;
  if (user->fused.sum)
    XB_TIMED(space->timers, XB_TIME_SUM, user->fused.sum(user->app, count, alpha, x, beta, y));
  else xb_sum_each(space, count, alpha, x, beta, y);
}

/* Hands vectors over without copying them. */
static inline void xb_swap(int count, braid_Vector *a, braid_Vector *b) {
  for (int i = 0; i < count; i++) {
    braid_Vector held = a[i];
    a[i] = b[i];
    b[i] = held;
  }
}

double xb_norm(const Space *space, braid_Vector u);

static inline bool xb_is_finite(const Space *space, braid_Vector u) {
  return isfinite(xb_norm(space, u));
}

/* The next three act on `rank` columns, as braid_FusedOps describes. */
void xb_project(const Space *space, const braid_Vector *basis, int count, const braid_Vector *x,
                double *products);
void xb_combine(const Space *space, const braid_Vector *columns, int count, const double *weights,
                const braid_Vector *y);
void xb_gram_schmidt(const Space *space, const braid_Vector *basis, double *norms);
/* The same, but a vector that has vanished is an error. */
void xb_orthonormalize(const Space *space, const braid_Vector *basis, double *norms);

#endif
